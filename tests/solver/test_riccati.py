import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from lyapbench.problems import load
from lyapbench.solver import ConvergenceWarning, InputError, solve_riccati

pytestmark = pytest.mark.filterwarnings("error")

SPACES = ["auto", "polynomial", "extended", "rational"]


def scipys(A, C, G, E=None):
    e = None if E is None else E.conj().T
    return scipy.linalg.solve_continuous_are(A.conj().T, G, C @ C.conj().T, np.eye(G.shape[1]), e=e, balanced=E is None)


def residual(X, A, C, G, E=None):
    EX = X if E is None else E @ X
    half, gain = A @ EX.conj().T, EX @ G
    return np.linalg.norm(half + half.conj().T - gain @ gain.conj().T + C @ C.conj().T) / np.linalg.norm(C.conj().T @ C)


@pytest.mark.parametrize("mass", [None, "definite", "general"])
@pytest.mark.parametrize(("hermitian", "complex_data"), [(True, False), (False, False), (False, True)])
@pytest.mark.parametrize("space", SPACES)
def test_matches_scipy(reference, space, hermitian, complex_data, mass):
    A, C, E = reference.system(30, hermitian=hermitian, complex_data=complex_data, mass=mass)
    G = reference.system(30, 3, seed=1, complex_data=complex_data)[1]
    s = solve_riccati(sparse.csr_array(A), C, G, E, space=space, tol=1e-10)
    X = scipys(A, C, G, E)
    assert np.linalg.norm(reference.X(s) - X) < 1e-8 * np.linalg.norm(X)


@pytest.mark.parametrize("space", SPACES[1:])
@pytest.mark.parametrize("strategy", ["galerkin", "pmr", "radau", "alternate"])
@pytest.mark.parametrize("mass", [None, "definite", "general"])
def test_the_trace_is_the_residual_as_posed(reference, strategy, space, mass):
    A, C, E = reference.system(60, mass=mass)
    G = reference.system(60, seed=1)[1]
    with pytest.warns(ConvergenceWarning, match="limit of 5 steps"):
        s = solve_riccati(A, C, G, E, strategy=strategy, space=space, check="every", max_iter=5, tol=1e-12)
    assert residual(reference.X(s), A, C, G, E) == pytest.approx(s.trace.residual.min(), rel=1e-6)
    assert s.residual == pytest.approx(s.trace.residual.min(), rel=1e-6)


@given(seed=st.integers(0, 1000), n=st.integers(3, 40), space=st.sampled_from(SPACES), shift=st.floats(0, 1.5))
def test_the_closed_loop_is_stable(reference, seed, n, space, shift):
    A, C, _ = reference.system(n, 3, seed=seed, hermitian=True)
    A, G = A + shift * np.eye(n), reference.system(n, 4, seed=seed + 1)[1]
    X = reference.X(solve_riccati(A, C, G, space=space))
    assert np.linalg.eigvals(A - X @ G @ G.T).real.max() < 0
    assert residual(X, A, C, G) <= 1e-6


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    "spec", ["laplacian_2d:N=18,shift=-60", "conv_diff_3d:N=7,eps=0.3,shift=-12", "laplacian_2d:N=18"]
)
def test_a_sparse_model_with_unstable_eigenvalues(reference, spec, space):
    problem = load(spec, rank=3)
    A, G = problem.A.toarray(), np.random.default_rng(5).standard_normal((len(problem.C), 3))
    s = solve_riccati(problem.A, problem.C, G, space=space)
    assert s.space != "dense"
    assert residual(reference.X(s), A, problem.C, G) <= 1e-6
    assert np.linalg.eigvals(A - reference.X(s) @ G @ G.T).real.max() < 0


@pytest.mark.parametrize("n", [20, 2000])
def test_an_unstable_mode_that_c_misses_is_not_passed_off(n):
    A, C = sparse.diags_array(np.append(-np.linspace(1, 50, n - 1), 2.0)), np.append(np.ones(n - 1), 0)
    with pytest.warns(ConvergenceWarning, match="not the stabilising solution"):
        assert solve_riccati(A, C, np.ones(n), space="rational").status == "unusable"


@pytest.mark.parametrize("may_factorize", [True, False])
def test_an_ordinary_stable_model_is_vouched_for(monkeypatch, may_factorize):
    monkeypatch.setattr("lyapbench.solver.spaces.costs.Costs.factorization_is_negligible", lambda *_: may_factorize)
    problem = load("conv_diff_3d:N=12,eps=0.01")
    assert not solve_riccati(
        problem.A, problem.C, np.random.default_rng(1).random((12**3, 2)) / 50, space="polynomial"
    ).message


def test_the_dense_path_stabilises_a_mode_that_c_misses(reference):
    A, C, G = np.diag([-1.0, 2]), np.eye(2, 1), np.ones((2, 1))
    assert np.allclose(reference.X(solve_riccati(A, C, G)), scipys(A, C, G))
    with pytest.warns(ConvergenceWarning, match="no stabilising solution"):
        assert solve_riccati(A, G, C).status == "breakdown"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"strategy": "mr"}, "mr solves a projected Lyapunov equation itself"),
        ({"strategy": "nks"}, "nks.*Riccati equation is quadratic"),
        ({"mem_max": 20}, "cannot restart"),
        ({"G": np.ones((1, 12))}, "G must have 12 rows.*transpose"),
        ({"discrete": True}, "continuous time only"),
    ],
)
def test_what_cannot_apply_is_refused_with_its_reason(reference, options, reason):
    A, C, _ = reference.system(12)
    with pytest.raises(InputError, match=reason):
        solve_riccati(**{"A": A, "C": C, "G": C, **options})
