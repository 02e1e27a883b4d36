import warnings

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import loadmat

from lyapbench.problems import load
from lyapbench.solver import ConvergenceWarning, InputError, hankel_singular_values

pytestmark = pytest.mark.filterwarnings("error", "ignore:The default value for `spmatrix`")


@pytest.mark.parametrize("name", ["heat-cont", "CDplayer", "build", "iss", "pde"])
def test_the_values_stored_with_slicots_models(data, name):
    model = loadmat(data / "slicot" / f"{name}.mat")
    stored = np.sort(model["hsv"].ravel())[::-1][:10]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        values = hankel_singular_values(model["A"], model["B"], model["C"])
    above_rounding = stored > 1e-8 * stored[0]
    assert values[above_rounding] == pytest.approx(stored[above_rounding], rel=1e-3, abs=0)


@given(
    seed=st.integers(0, 1000), n=st.integers(4, 25), complex_data=st.booleans(), mass=st.sampled_from([None, "general"])
)
def test_a_change_of_units_changes_no_value(reference, seed, n, complex_data, mass):
    A, B, E = reference.system(n, seed=seed, complex_data=complex_data, mass=mass)
    rng = np.random.default_rng(seed)
    C, M = rng.standard_normal((3, n)), np.eye(n) if E is None else E
    P, Q = (
        reference.kronecker_solution(A, B @ B.conj().T, M),
        reference.kronecker_solution(A.conj().T, C.T @ C, M.conj().T),
    )
    expected = np.sqrt(np.sort(np.linalg.eigvals(P @ M.conj().T @ Q @ M).real)[:-5:-1])
    t = 10 ** rng.uniform(-8, 8, n)
    left = 1 / t[:, None] if E is None else 10 ** rng.uniform(-8, 8, (n, 1))
    values = hankel_singular_values(left * A * t, left * B, C * t, None if E is None else left * E * t, count=4)
    assert values == pytest.approx(expected, rel=1e-6)


def test_a_sparse_model_is_tightened_until_its_values_settle():
    A, rng = load("laplacian_2d:N=25").A, np.random.default_rng(0)
    b = rng.random((625, 1))
    # With C = B* and a Hermitian A, the values are the eigenvalues of the Gramian.
    values, V = np.linalg.eigh(A.toarray())
    expected = np.linalg.eigvalsh(V.T @ b @ b.T @ V / -(values[:, None] + values))[:-11:-1]
    T = sparse.diags_array(10 ** rng.uniform(-5, 5, 625))
    inverse = sparse.diags_array(1 / T.diagonal())
    assert hankel_singular_values(inverse @ A @ T, inverse @ b, b.T @ T, rtol=1e-5) == pytest.approx(
        expected, rel=1e-5, abs=0
    )


def test_discrete_time_against_the_hankel_matrix():
    rng = np.random.default_rng(0)
    A, B, C = 0.2 * rng.standard_normal((8, 8)), rng.standard_normal((8, 1)), rng.standard_normal((1, 8))
    response = [(C @ np.linalg.matrix_power(A, k) @ B).item() for k in range(200)]
    expected = scipy.linalg.svdvals(scipy.linalg.hankel(response))[:4]
    assert hankel_singular_values(A, B, C, count=4, discrete=True) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("n", [60, 700])
def test_values_that_rounding_hides_are_named(n):
    rates = np.linspace(1, 2, n)
    with pytest.warns(ConvergenceWarning, match=r"values [5-9] to 12 out of reach"):
        values = hankel_singular_values(sparse.diags_array(-rates), np.ones(n), np.ones(n), count=12)
    assert values[:4] == pytest.approx(np.linalg.eigvalsh(1 / (rates[:, None] + rates))[:-5:-1], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": np.diag([-1.0, 3])}, "not stable"),
        ({"A": np.diag([2.0, 3])}, "anti-stable"),
        ({"A": np.array([[0.0, 1], [-1, 0]])}, "imaginary axis"),
        ({"B": np.ones((3, 1))}, "B must have 2 rows"),
        ({"C": np.ones((2, 1))}, "C must have 2 columns.*transpose"),
        ({"count": 0}, "count must be"),
        ({"rtol": 2}, "rtol must"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        hankel_singular_values(**{"A": -np.eye(2), "B": np.ones((2, 1)), "C": np.ones((1, 2)), **changes})
