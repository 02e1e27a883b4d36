import numpy as np
import pytest
import scipy.linalg
from scipy import sparse
from scipy.io import loadmat

from lyapbench.problems import load
from lyapbench.solver import ConvergenceWarning, InputError, hankel_singular_values, solve, solve_riccati

pytestmark = pytest.mark.filterwarnings("error", "ignore:The default value for `spmatrix`")

SPACES = ["auto", "polynomial", "extended", "rational"]


def descriptor(reference, index, n=24, extra=7, seed=0, **options):
    """With rows and columns in unrelated orders."""
    A11, _, E1 = reference.system(n, seed=seed, **options)
    rng = np.random.default_rng(seed)
    A12 = rng.standard_normal((n, extra)) / 4
    A21 = A12.T + (0 if options.get("hermitian") else 0.05 * rng.standard_normal((extra, n)))
    A = np.block([[A11, A12], [A21, -np.diag(np.arange(4.0, extra + 4)) * (index == 1)]])
    E = scipy.linalg.block_diag(np.eye(n) if E1 is None else E1, np.zeros((extra, extra)))
    rows, columns = rng.permutation(n + extra), rng.permutation(n + extra)
    return A[rows][:, columns], rng.standard_normal((n + extra, 2)), E[rows][:, columns]


def finite_part(A, E):
    """Eigenvalues λ with right and left eigenvectors, W* E V = I: then P_r = V W* E and P_l = E V W*."""
    values, W, V = scipy.linalg.eig(A, E, left=True)
    finite = np.abs(values) < 1e4
    V, W = V[:, finite], W[:, finite]
    return values[finite], V, W @ np.linalg.inv(W.conj().T @ E @ V).conj().T


def proper_gramian(A, C, E, discrete=False):
    values, V, W = finite_part(A, E)
    core = W.conj().T @ C @ C.conj().T @ W
    core = core / (1 - values[:, None] * values.conj() if discrete else -values[:, None] - values.conj())
    return V @ core @ V.conj().T, E @ V @ W.conj().T @ C


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    "kind", [{"hermitian": True}, {"mass": "definite"}, {"mass": "general", "complex_data": True}], ids=str
)
@pytest.mark.parametrize("index", [1, 2])
def test_matches_the_proper_gramian(reference, index, kind, space):
    A, C, E = descriptor(reference, index, **kind)
    X, _ = proper_gramian(A, C, E)
    s = solve(sparse.csr_array(A), C, E=sparse.csr_array(E), space=space, tol=1e-10)
    assert np.linalg.norm(reference.X(s) - X) < 1e-7 * np.linalg.norm(X)


@pytest.mark.parametrize("options", [{"strategy": "mr"}, {"strategy": "galerkin", "mem_max": 70}], ids=str)
@pytest.mark.parametrize("index", [1, 2])
def test_the_residual_is_that_of_the_projected_equation(reference, index, options):
    A, C, E = descriptor(reference, index, n=120, mass="definite")
    s = solve(A, C, E=E, space="polynomial", **options)
    assert s.converged
    assert s.residual == pytest.approx(reference.residual(s, A, proper_gramian(A, C, E)[1], E), rel=1e-3)


@pytest.mark.parametrize("space", ["auto", "rational"])
@pytest.mark.parametrize("index", [1, 2])
def test_discrete_time_and_riccati(reference, index, space):
    A, C, E = descriptor(reference, index)
    X, _ = proper_gramian(E + A / 50, C, E, discrete=True)
    s = solve(E + A / 50, C, E=E, discrete=True, space=space, tol=1e-10)
    assert np.linalg.norm(reference.X(s) - X) < 1e-7 * np.linalg.norm(X)

    values, V, W = finite_part(A, E)
    G, c = np.random.default_rng(1).standard_normal((len(A), 1)), W.conj().T @ C
    Y = scipy.linalg.solve_continuous_are(np.diag(values.conj()), V.conj().T @ G, c @ c.conj().T, np.eye(1))
    s = solve_riccati(A, C, G, E, space=space, tol=1e-10)
    assert np.allclose(reference.X(s), V @ Y @ V.conj().T, rtol=0, atol=1e-7 * np.abs(reference.X(s)).max())


@pytest.mark.parametrize("index", [1, 2])
def test_hankel_singular_values(reference, index):
    A, B, E = descriptor(reference, index)
    C = np.random.default_rng(1).standard_normal((1, len(A)))
    product = proper_gramian(A, B, E)[0] @ E.T @ proper_gramian(A.T, C.T, E.T)[0] @ E
    expected = np.sqrt(np.sort(np.linalg.eigvals(product).real)[:-4:-1])
    assert hankel_singular_values(A, B, C, E, count=3) == pytest.approx(expected, rel=1e-6)


def test_the_smallest_example(reference):
    assert np.allclose(reference.X(solve([[-2, 1], [1, -1]], [1, 0], E=np.diag([1, 0]))), 0.5)


@pytest.mark.parametrize("options", [{}, {"space": "polynomial"}, {"space": "polynomial", "mem_max": 96}], ids=str)
def test_stokes_flow_stays_free_of_divergence(reference, options):
    problem = load("stokes_2d:N=16", rank=2)
    s = solve(problem.A, problem.C, E=problem.E, tol=1e-9, **options)
    divergence = problem.A[2 * 16 * 15 :]
    assert s.converged
    assert np.abs(divergence @ s.Z).max() < 1e-10


def test_the_stokes_generator_has_the_squares_first_eigenvalue():
    problem = load("stokes_2d:N=16")
    free = scipy.linalg.null_space(problem.A[480:, :480].toarray())
    assert np.linalg.eigvalsh(free.T @ problem.A[:480, :480] @ free)[-1] == pytest.approx(-52.3447, rel=0.02)


def test_a_power_system(data):
    model = loadmat(data / "power" / "bips98_606.mat")
    A, b, c, E = (model[name] for name in "AbcE")
    s = solve(A - 0.05 * E, b, E=E)
    assert np.sum((c @ s.Z) ** 2 @ s.D) == pytest.approx(31260.5, rel=1e-4)
    with pytest.warns(ConvergenceWarning, match="not stable"):
        solve(A, b, E=E)


def test_a_circuit_is_refused(data):
    problem = load("slicot:MNA_1")
    with pytest.raises(InputError, match="E is singular"):
        solve(problem.A, problem.C, E=problem.E)


@pytest.mark.parametrize(
    ("A", "E", "finding"),
    [
        # A mass held by a constraint on its position.
        ([[0, 1, 0], [-1, -1, 1], [1, 0, 0]], np.diag([1, 1, 0]), "index is 3 or more"),
        ([[-1, 0, 0], [0, -1, 0], [0, 0, 0]], np.diag([1, 1, 0]), "pencil is singular"),
        ([[-1, 1, 0], [1, 1, 0], [1, 0, 0]], np.diag([1, 0, 0]), "has rank 1 at most"),
        ([[-1, 1, 0], [1, 0.1, 0.3], [0, 0.7, 2.1]], np.diag([1, 0, 0]), "singular to rounding"),
        (-np.eye(3), [[1, 1, 0], [0, 0, 0], [0, 0, 1]], "1 zero rows but 0 zero columns"),
        (-np.eye(3), [[1, 1, 0], [1, 1, 0], [0, 0, 0]], "without its zero rows and columns"),
        (-np.eye(3), np.zeros((3, 3)), "E is zero"),
    ],
)
@pytest.mark.parametrize("space", ["auto", "rational"])
def test_other_structures_are_refused_with_what_was_found(A, E, finding, space):
    with pytest.raises(InputError, match=finding):
        solve(A, np.ones(3), E=E, space=space)


def test_matrices_with_wide_indices(reference):
    A, C, E = descriptor(reference, 1)
    wide = [sparse.csr_array(X) for X in (A, E)]
    for X in wide:
        X.indices, X.indptr = X.indices.astype(np.int64), X.indptr.astype(np.int64)
    assert np.allclose(reference.X(solve(wide[0], C, E=wide[1])), proper_gramian(A, C, E)[0])
