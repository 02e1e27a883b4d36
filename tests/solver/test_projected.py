"""The small kernels, against SciPy's dense solver."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from lyapbench.problems import load
from lyapbench.solver import solve
from lyapbench.solver.kernels import equation, kernels, modified, shifted
from lyapbench.solver.kernels.adi import BandedResolvents
from lyapbench.solver.kernels.schur import LyapunovOperator
from lyapbench.strategies.pmr import pmr
from lyapbench.strategies.radau import radau

pytestmark = pytest.mark.filterwarnings("ignore::lyapbench.solver.ConvergenceWarning")


@pytest.fixture(
    scope="module",
    params=[
        (spec, complex_data, sign)
        for spec in ("laplacian_2d:N=30", "conv_diff_3d:N=10,eps=0.01")
        for complex_data, sign in ((False, 1), (True, 1), (False, -1))
    ],
    ids=str,
)
def p(request, reference):
    spec, complex_data, sign = request.param
    problem = load(spec, rank=4)
    A = sign * problem.A
    if complex_data:
        phases = sparse.diags_array(np.exp(1j * np.arange(A.shape[0])))
        A = phases @ A @ phases.conj()
    return reference.projections(A, problem.C, max_iter=36, tol=1e-12)[-1]


def dense_solution(p, M):
    K = p.H + M @ p.last_block.T
    return scipy.linalg.solve_continuous_lyapunov(K, -p.rhs)


def dense_residual(p, Y):
    half = p.H @ Y
    outside = p.H_next @ p.last_block.T @ Y
    norms = np.linalg.norm(half + half.conj().T + p.rhs), np.sqrt(2) * np.linalg.norm(outside)
    return np.hypot(*norms) / np.linalg.norm(p.rhs)


def random_block(p, size):
    rng = np.random.default_rng(1)
    M = rng.standard_normal(p.last_block.shape) * (1 + 1j if np.iscomplexobj(p.H) else 1)
    return M * size * np.linalg.norm(p.H_next) / np.linalg.norm(M)


@pytest.mark.parametrize("size", [0, 0.01])
def test_fast_kernels_serve_any_stable_m(p, size, monkeypatch):
    monkeypatch.setattr(equation, "LyapunovOperator", None)
    if p.hermitian:
        monkeypatch.setattr(kernels, "SmithSeries", None)
    M = random_block(p, size)
    Y = dense_solution(p, M)
    assert p.residual(M) == pytest.approx(dense_residual(p, Y), rel=1e-5)
    assert np.linalg.norm(p.solution(M) - Y) < 1e-9 * np.linalg.norm(Y)


def harmonic(p, G, shift=0.0):
    """Formed as a plugin might, without `p.solve`."""
    return np.linalg.solve(p.H - shift * np.sign(p.H[0, 0].real) * np.eye(len(p.H)), p.last_block @ G)


def gram(p):
    return p.H_next.conj().T @ p.H_next


STRUCTURED = {
    "pmr": pmr,
    "radau": radau,
    "own solve": lambda p: harmonic(p, 0.3 * gram(p)),
    "shifted": lambda p: harmonic(p, gram(p), shift=-500),
}

ALMOST_STRUCTURED = {
    "triangular weight": lambda p: harmonic(p, np.triu(gram(p))),
    "triangular corner": lambda p: p.last_block @ np.triu(radau(p)[-4:]),
    "perturbed": lambda p: pmr(p) + random_block(p, 1e-3),
    "indefinite": lambda p: -3 * pmr(p),
}


@pytest.mark.parametrize("name", [*STRUCTURED, *ALMOST_STRUCTURED])
def test_only_an_unstructured_m_pays_for_a_correction(p, name, monkeypatch):
    M = (STRUCTURED | ALMOST_STRUCTURED)[name](p)
    if name in STRUCTURED and p.hermitian:
        monkeypatch.delattr(BandedResolvents, "last_rows")
        monkeypatch.setattr(kernels, "SmithSeries", None)
        monkeypatch.setattr(equation, "LyapunovOperator", None)
    assert p.residual(M) == pytest.approx(dense_residual(p, dense_solution(p, M)), rel=1e-6)


def test_a_structured_m_after_deflation(reference):
    A = sparse.diags_array(-np.linspace(1, 400, 300))
    C = np.random.default_rng(0).random((300, 3))
    C[2:, 0] = C[:2, 1:] = 0
    p = reference.projections(A, C, max_iter=40, tol=1e-14)[-1]
    assert p.last_block.shape == (82, 2)
    for M in (pmr(p), radau(p)):
        assert p.residual(M) == pytest.approx(dense_residual(p, dense_solution(p, M)), rel=1e-6)


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("size", [0, 0.01, 30])
def test_products_with_a_solution(p, size, adjoint, monkeypatch):
    if size < 1:
        monkeypatch.setattr(modified, "LyapunovOperator", None)
    M, X, left = random_block(p, size), random_block(p, 1)[::-1, :3], random_block(p, 1e6)
    K = p.H + M @ p.last_block.T
    for pair, W in ((None, p.rhs), ((left, p.last_block), left @ p.last_block.T + p.last_block @ left.conj().T)):
        expected = scipy.linalg.solve_continuous_lyapunov(K.conj().T if adjoint else K, -W) @ X
        assert np.linalg.norm(p.lyapunov(M).times(X, pair, adjoint) - expected) < 1e-6 * np.linalg.norm(expected)


def test_a_product_refuses_blocks_that_do_not_fit(reference):
    p = reference.projections(*reference.system()[:2], max_iter=3)[-1]
    operator = p.lyapunov(pmr(p))
    with pytest.raises(ValueError, match=r"6 rows, not of shape \(5, 2\)"):
        operator.times(p.last_block[1:])
    with pytest.raises(ValueError, match="complex"):
        operator.times(p.last_block, (1j * p.last_block, p.last_block))


def test_the_residual_of_any_y(p):
    block = random_block(p, 1)
    Y = block @ block.conj().T
    assert p._equation.residual_of_solution(Y) == pytest.approx(dense_residual(p, Y), rel=1e-10)


def test_the_dense_kernel_takes_one_schur_form_a_check_and_nothing_faster(monkeypatch):
    problem, options = load("laplacian_2d:N=16", rank=3), {"strategy": "pmr", "space": "polynomial", "check": "every"}
    fast = solve(problem.A, problem.C, **options)
    sizes, schur = [], scipy.linalg.schur
    monkeypatch.setattr(scipy.linalg, "schur", lambda K, **given: sizes.append(len(K)) or schur(K, **given))
    for name in ("Band", "SmithSeries", "DiagonalResolvents"):
        monkeypatch.setattr(kernels, name, None)
    dense = solve(problem.A, problem.C, kernel="dense", **options)
    assert sizes == list(3 * dense.trace.iteration)
    assert dense.trace.residual == pytest.approx(fast.trace.residual, rel=1e-6)


@given(st.integers(1, 200), st.integers(1, 20), st.sampled_from([0, 1e-13, 1]))
def test_a_hessenberg_inverse_survives_a_singular_leading_block(size, lower, first_column):
    X = np.triu(np.random.default_rng(size).standard_normal((size, size)), -lower) + 3 * np.sqrt(size) * np.eye(size)
    if (k := size // 2) > 0:
        X[:, [k - 1, k]] = X[:, [k, k - 1]]
        X = np.triu(X, -lower)
        X[:k, k - 1] *= first_column
    assert np.abs(shifted.inverse(X, lower) @ X - np.eye(size)).max() < 1e-11


@given(st.integers(0, 1000), st.booleans())
def test_eigenvalues_are_read_off_the_schur_form(reference, seed, complex_data):
    K = reference.system(12, seed=seed, complex_data=complex_data)[0]
    distances = np.abs(LyapunovOperator(K).eigenvalues[:, None] - np.linalg.eigvals(K))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-9


def test_an_unstable_m_falls_back_to_schur(p):
    M = -3 * np.sign(p.H[0, 0].real) * np.linalg.norm(p.H, 2) * p.last_block
    assert np.ptp(np.sign(np.linalg.eigvals(p.H + M @ p.last_block.T).real)) == 2
    assert p.residual(M) == pytest.approx(dense_residual(p, dense_solution(p, M)), rel=1e-5)


@pytest.mark.parametrize("adjoint", [False, True])
def test_lyapunov_operator(p, adjoint):
    M = random_block(p, 0.5)
    K = p.H + M @ p.last_block.T
    K = K.conj().T if adjoint else K
    W = M @ M.conj().T
    Y = p.lyapunov(M).solve(W, adjoint=adjoint)
    assert np.linalg.norm(K @ Y + Y @ K.conj().T + W) < 1e-12 * np.linalg.norm(K) * np.linalg.norm(Y)


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("shift", [0, 0.3, 1 - 2j])
def test_shifted_solve(p, shift, adjoint):
    B = random_block(p, 1) * (1 + 2j)
    shifted = p.H - shift * np.eye(len(p.H))
    expected = np.linalg.solve(shifted.conj().T if adjoint else shifted, B)
    assert np.allclose(p.solve(B, shift, adjoint), expected, rtol=1e-9)
    assert np.allclose(p.solve(B[:, 0], shift, adjoint), expected[:, 0], rtol=1e-9)
