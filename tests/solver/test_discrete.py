import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat
from scipy.sparse.linalg import aslinearoperator

from lyapbench.solver import ConvergenceWarning, InputError, hankel_singular_values, solve

pytestmark = pytest.mark.filterwarnings("error", "ignore:The default value for `spmatrix`")


def sampled(reference, n, **options):
    A, C, E = reference.system(n, **options)
    M = np.eye(n) if E is None else E
    return M + A / 40, C, E


def stein(A, C, E):
    E = np.eye(len(A)) if E is None else E
    return np.linalg.solve(np.kron(E, E.conj()) - np.kron(A, A.conj()), (C @ C.conj().T).ravel()).reshape(A.shape)


@pytest.mark.parametrize("mass", [None, "definite", "general"])
@pytest.mark.parametrize(("hermitian", "complex_data"), [(True, False), (False, False), (False, True)])
@pytest.mark.parametrize("space", ["auto", "polynomial", "extended", "rational"])
def test_matches_a_kronecker_solve(reference, space, hermitian, complex_data, mass):
    A, C, E = sampled(reference, 20, hermitian=hermitian, complex_data=complex_data, mass=mass)
    s = solve(sparse.csr_array(A), C, E=E, discrete=True, space=space, tol=1e-10)
    assert np.allclose(reference.X(s), stein(A, C, E), rtol=0, atol=1e-8 * s.D[0])


@pytest.mark.parametrize("strategy", ["galerkin", "pmr", "radau"])
@pytest.mark.parametrize(("space", "mem_max"), [("polynomial", 60), ("extended", 30)])
def test_restarts_and_the_residual_as_posed(reference, space, mem_max, strategy):
    A, C, E = sampled(reference, 150, rank=1, mass="definite")
    s = solve(A, C, E=E, discrete=True, space=space, mem_max=mem_max, strategy=strategy, tol=1e-9)
    X = reference.X(s)
    assert s.cycles > 1
    assert s.residual == pytest.approx(np.linalg.norm(A @ X @ A.T - E @ X @ E.T + C @ C.T) / np.sum(C * C), rel=1e-3)


def test_an_operator_needs_its_shifted_solver(reference):
    A, C, _ = sampled(reference, 20)
    with pytest.raises(InputError, match="shifted_solver"):
        solve(aslinearoperator(A), C, discrete=True)
    s = solve(
        aslinearoperator(A), C, discrete=True, shifted_solver=lambda z: np.linalg.inv(A - z * np.eye(20)).__matmul__
    )
    assert np.allclose(reference.X(s), stein(A, C, None), rtol=0, atol=1e-5 * s.D[0])


@pytest.mark.parametrize("options", [{}, {"space": "rational"}], ids=str)
def test_a_delay_line(reference, options):
    assert np.allclose(reference.X(solve(np.eye(12, k=-1), np.eye(12, 1), discrete=True, **options)), np.eye(12))


def test_slicots_discrete_model(data):
    model = loadmat(data / "slicot" / "heat-disc.mat")
    A, B, C, E = (model[name] for name in "ABCE")
    s = solve(A, B, E=E, discrete=True)
    assert np.sum(s.Z**2 @ s.D) == pytest.approx(0.0552792, rel=1e-5)
    assert hankel_singular_values(A, B, C, E, count=1, discrete=True) == pytest.approx([0.0333974], rel=1e-5)
    with pytest.warns(ConvergenceWarning, match="pass discrete=True"):
        solve(A, B, E=E)


@pytest.mark.parametrize("options", [{}, {"space": "rational"}], ids=str)
@pytest.mark.parametrize(
    ("eigenvalues", "discrete", "words"),
    [
        ([0.5, 0.1, 1.5], True, "not stable.* 1.5, outside the unit circle"),
        ([0.5, 0.1, 1.0], True, "eigenvalue 1, on the unit circle"),
        ([0.5, 0.1, -1.0], True, r"on the unit circle \(-1\)"),
        ([-0.5, -2.5, -30], True, "unit circle.*leave out discrete=True"),
        ([0.9, 0.5, -0.3], False, "not stable.*pass discrete=True"),
        ([0.9, 0.5, 0.3], False, "pass discrete=True"),
    ],
)
def test_messages_speak_of_the_right_kind_of_time(eigenvalues, discrete, words, options):
    with pytest.warns(ConvergenceWarning, match=words):
        solve(np.diag(eigenvalues), np.ones(3), discrete=discrete, **options)
