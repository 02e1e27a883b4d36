"""What each built-in strategy promises."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from lyapbench.problems import load
from lyapbench.solver import solve
from lyapbench.strategies import mr as mr_module
from lyapbench.strategies.least_squares import dual, subspace
from lyapbench.strategies.least_squares.dual import by_dual
from lyapbench.strategies.least_squares.eigenvectors import by_eigenvectors
from lyapbench.strategies.least_squares.normal_equations import by_normal_equations
from lyapbench.strategies.least_squares.problem import LeastSquares
from lyapbench.strategies.nks import nks, squared_residual
from lyapbench.strategies.pmr import pmr
from lyapbench.strategies.radau import radau

pytestmark = pytest.mark.filterwarnings("ignore::lyapbench.solver.ConvergenceWarning")

any_system = given(seed=st.integers(0, 1000), hermitian=st.booleans(), complex_data=st.booleans())


def trace(A, C, strategy, **options):
    return solve(A, C, strategy=strategy, **{"space": "polynomial", "check": "every", **options}).trace.residual


def fourth_step(reference, **kind):
    A, C, _ = reference.system(30, **kind)
    return reference.projections(A, C, max_iter=4)[-1]


def kronecker_minimiser(p):
    N = len(p.H)
    H = np.vstack([p.H, p.H_next @ p.last_block.T])
    identity = np.eye(len(H), N)
    operator = np.kron(H, identity) + np.kron(identity, H.conj())
    return np.linalg.lstsq(operator, -(identity @ p.rhs @ identity.T).ravel(), rcond=None)[0].reshape(N, N)


def test_galerkin_residual_is_orthogonal_to_the_space(reference):
    A, C, _ = reference.system(30, complex_data=True)
    s = solve(A, C, strategy="galerkin", space="polynomial", max_iter=4, tol=1e-14)
    V = np.linalg.qr(np.hstack([np.linalg.matrix_power(A, k) @ C for k in range(4)]))[0]
    half = A @ reference.X(s)
    R = half + half.conj().T + C @ C.conj().T
    assert np.linalg.norm(V.conj().T @ R @ V) < 1e-10 * np.linalg.norm(R)


@any_system
def test_pmr_gives_stable_harmonic_ritz_values_and_a_semidefinite_y(reference, seed, hermitian, complex_data):
    p = fourth_step(reference, seed=seed, hermitian=hermitian, complex_data=complex_data)
    H = np.vstack([p.H, p.H_next @ p.last_block.T])
    harmonic = scipy.linalg.eigvals(H.conj().T @ H, p.H.conj().T)
    values = np.linalg.eigvals(p.H + pmr(p) @ p.last_block.T)
    assert np.abs(values[:, None] - harmonic).min(axis=0).max() < 1e-8
    assert values.real.max() < 0
    assert np.linalg.eigvalsh(p.solution(pmr(p))).min() > -1e-12


@any_system
def test_each_way_to_mr_matches_kronecker_least_squares(reference, seed, hermitian, complex_data):
    p = fourth_step(reference, seed=seed, hermitian=hermitian, complex_data=complex_data)
    expected = kronecker_minimiser(p)
    found = [by_dual(p), by_normal_equations(LeastSquares.of(p), 0 * p.H, 500)[0]]
    for Y in found + ([by_eigenvectors(p)] if hermitian else []):
        assert np.linalg.norm(Y - expected) < 1e-4 * np.linalg.norm(expected)


@pytest.mark.parametrize("space", ["polynomial", "extended", "rational"])
@pytest.mark.parametrize("complex_data", [False, True])
@pytest.mark.parametrize("hermitian", [False, True])
def test_mr_never_rises_and_bounds_nks_which_bounds_pmr(reference, hermitian, complex_data, space):
    A, C, _ = reference.system(50, hermitian=hermitian, complex_data=complex_data)
    mr, nks, *others = (
        trace(A, C, name, max_iter=6, space=space, tol=1e-12) for name in ("mr", "nks", "pmr", "galerkin")
    )
    assert (np.diff(mr) < 0).all()
    assert (mr <= nks * (1 + 1e-7)).all()
    assert (nks <= np.minimum(*others) * (1 + 1e-7)).all()


class FromScratch:
    """MR to rounding by SciPy's CG, on the dual form with dense solves, and with no memory."""

    def __init__(self, steps):
        self.steps = steps

    def projected_solution(self, p):
        if p.iteration not in self.steps:
            return np.zeros_like(p.H)
        F, operator = p.H_next @ p.last_block.T, p.lyapunov(0 * p.last_block)

        def as_block(x):
            return np.ascontiguousarray(x).view(F.dtype).reshape(F.shape)

        def correction(x):
            W = F.conj().T @ as_block(x)
            return operator.solve(operator.solve(W + W.conj().T, adjoint=True))

        galerkin = operator.solve(p.rhs)
        b = (F @ galerkin).ravel().view(float)
        matrix = LinearOperator((len(b), len(b)), lambda x: x + (F @ correction(x)).ravel().view(float), dtype=float)
        return galerkin - correction(cg(matrix, b, rtol=1e-11)[0])


def variant(spec, kind):
    problem = load(spec, rank=2)
    A, C, n = problem.A, problem.C, len(problem.C)
    if kind == "complex":
        phases = sparse.diags_array(np.exp(1j * np.arange(n)))
        return phases @ A @ phases.conj(), C + 1j * C[::-1] ** 2, None
    return -A if kind == "anti-stable" else A, C, sparse.diags_array(np.linspace(1, 3, n)) if kind == "mass" else None


@pytest.mark.parametrize("kind", ["complex", "anti-stable", "mass"])
@pytest.mark.parametrize(("spec", "last"), [("laplacian_2d:N=40", 62), ("conv_diff_3d:N=8,eps=0.01", 24)])
def test_what_mr_carries_over_leaves_its_trace_right(spec, last, kind):
    A, C, E = variant(spec, kind)
    found, expected = (trace(A, C, how, E=E, max_iter=last, tol=1e-12) for how in ("mr", FromScratch([last])))
    assert found[-1] == pytest.approx(expected[-1], rel=1e-6)


def test_one_subspace_serves_many_checks(monkeypatch):
    built, full = [], []
    build = subspace._Subspace
    monkeypatch.setattr(subspace, "_Subspace", lambda p, U: built.append(p.iteration) or build(p, U))
    monkeypatch.setattr(mr_module, "by_eigenvectors", lambda p: full.append(p.iteration) or by_eigenvectors(p))
    problem = load("laplacian_2d:N=50", rank=2)
    steps = len(trace(problem.A, problem.C, "mr"))
    assert max(full) < steps / 2
    assert 1 <= len(built) <= (steps - max(full)) / 6


def test_mr_reaches_its_minimum_far_from_normal_in_few_steps(data, monkeypatch):
    applications, iterate = [], dual.dual_cg
    monkeypatch.setattr(
        dual, "dual_cg", lambda apply, *rest: iterate(lambda w: applications.append(w) or apply(w), *rest)
    )
    problem = load("slicot:iss")
    s = solve(problem.A, problem.C, strategy="mr", space="polynomial", check="every", max_iter=20)
    assert "stopped short" not in s.message
    assert 10 < len(applications) < 40
    assert (np.diff(s.trace.residual) < 0).all()


@pytest.mark.parametrize(("spec", "steps"), [("laplacian_2d:N=24", 30), ("conv_diff_3d:N=8,eps=0.05", 17)])
def test_nks_needs_no_schur_form_where_a_fast_kernel_applies(reference, spec, steps, monkeypatch):
    problem = load(spec, rank=2)
    fast, dense = (
        reference.projections(problem.A, problem.C, max_iter=steps, tol=1e-12, kernel=kernel)[-1]
        for kernel in ("auto", "dense")
    )
    expected = dense.residual(nks(dense, max_evaluations=10))
    monkeypatch.setattr(scipy.linalg, "schur", None)
    assert fast.residual(nks(fast, max_evaluations=10)) == pytest.approx(expected, rel=1e-6)


def test_mr_says_when_its_inner_solve_stops_short(reference, monkeypatch):
    monkeypatch.setattr(mr_module, "by_dual", lambda p: None)
    monkeypatch.setattr(mr_module, "by_normal_equations", lambda p, start, max_steps: (start, False))
    assert "stopped short" in solve(*reference.system()[:2], strategy="mr").message


@any_system
def test_nks_gradient_matches_finite_differences(reference, seed, hermitian, complex_data):
    p = fourth_step(reference, seed=seed, hermitian=hermitian, complex_data=complex_data)
    M, direction = pmr(p), reference.system(8, 2, seed=seed, complex_data=complex_data)[1]
    ahead, behind = ((p.residual(M + h * direction) * np.linalg.norm(p.rhs)) ** 2 for h in (1e-5, -1e-5))
    gradient = squared_residual(p, M)[1]
    assert np.vdot(gradient, direction).real == pytest.approx((ahead - behind) / 2e-5, rel=1e-4)


def test_nks_follows_mr_on_the_laplacian():
    problem = load("laplacian_1d:n=100", rank=2)
    assert trace(problem.A, problem.C, "nks") == pytest.approx(trace(problem.A, problem.C, "mr"), rel=2e-3)


def test_mr_stays_below_nks_where_they_nearly_meet():
    problem = load("laplacian_2d:N=24", rank=2)
    gaps = trace(problem.A, problem.C, "nks") / trace(problem.A, problem.C, "mr") - 1
    assert -1e-8 < gaps[40:].min() < 1e-7


def test_nks_is_far_below_pmr_on_iss(reference, data):
    problem = load("slicot:iss")
    p = reference.projections(problem.A, problem.C, max_iter=5)[-1]
    assert trace(problem.A, problem.C, "mr", max_iter=5)[-1] <= p.residual(nks(p)) < p.residual(pmr(p)) / 60


@any_system
def test_radau_puts_r_ritz_values_at_sigma(reference, seed, hermitian, complex_data):
    p = fourth_step(reference, seed=seed, hermitian=hermitian, complex_data=complex_data)
    values = np.linalg.eigvals(p.H + radau(p, sigma=-75.0) @ p.last_block.T)
    assert np.isclose(values, -75).sum() == 2
    assert not hermitian or np.linalg.eigvals(p.H + radau(p) @ p.last_block.T).real.max() < 0


def test_switch_is_pmr_then_galerkin():
    problem = load("laplacian_2d:N=16", rank=2)
    switch, before, after = (trace(problem.A, problem.C, name) for name in ("switch", "pmr", "galerkin"))
    turn = np.argmax(before <= 1e-4) + 1
    assert switch == pytest.approx([*before[:turn], *after[turn:]], rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_alternate_leaves_pmr_in_the_second_cycle_and_never_rises(seed):
    problem = load("laplacian_2d:N=30", rank=1, seed=seed)
    alternate, harmonic, galerkin = (
        trace(problem.A, problem.C, name, mem_max=32) for name in ("alternate", "pmr", "galerkin")
    )
    assert alternate[:31] == pytest.approx(harmonic[:31])
    assert alternate[31:46] != pytest.approx(harmonic[31:46], rel=1e-2)
    assert (np.diff(galerkin) > 0).any()
    assert (np.diff(alternate) < 0).all()


@pytest.mark.parametrize(("space", "steps"), [("polynomial", 62), ("rational", 5)])
def test_mr_finds_its_minimum_for_an_indefinite_right_hand_side(space, steps):
    A, C, _ = variant("laplacian_2d:N=40", "plain")
    options = {"S": [[0, 1], [1, 0]], "space": space, "max_iter": steps, "tol": 1e-12}
    found, expected = (trace(A, C, how, **options) for how in ("mr", FromScratch([steps])))
    assert found[-1] == pytest.approx(expected[-1], rel=1e-6)
