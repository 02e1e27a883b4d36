"""The H2 norm and balanced truncation, against frequency responses and python-control."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, sparse

from lyapbench.problems.stokes import stokes_2d
from lyapbench.solver import ConvergenceWarning, InputError, balanced_truncation, h2_norm, hankel_singular_values

pytestmark = pytest.mark.filterwarnings("error")

AXIS = 1j * np.append(0, np.geomspace(1e-3, 1e5, 25))


def dense(X):
    return X.toarray() if sparse.issparse(X) else X


def worst_error(rom, A, B, C, E=None, points=AXIS):
    A, E = dense(A), np.eye(len(B)) if E is None else dense(E)
    differences = [
        C @ np.linalg.solve(s * E - A, B) - rom.C @ np.linalg.solve(s * np.eye(rom.order) - rom.A, rom.B) - rom.D
        for s in points
    ]
    return np.linalg.norm(differences, 2, axis=(1, 2)).max()


def small_model(reference):
    A, B, _ = reference.system(12)
    return A, B, np.random.default_rng(1).standard_normal((3, 12))


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    order=st.integers(1, 8),
    complex_data=st.booleans(),
    mass=st.sampled_from([None, "definite", "general"]),
    discrete=st.booleans(),
)
def test_the_error_lies_between_the_next_value_and_the_bound(reference, seed, order, complex_data, mass, discrete):
    A, B, E = reference.system(16, seed=seed, complex_data=complex_data, mass=mass)
    C, M = np.random.default_rng(seed).standard_normal((2, 16)), np.eye(16) if E is None else E
    norm = np.sqrt(np.trace(C @ reference.kronecker_solution(A, B @ B.conj().T, M) @ C.T).real)
    points = np.append(AXIS, -AXIS)
    if discrete:
        A, B, E, points = M + A, np.sqrt(2) * B, M - A, (1 + points) / (1 - points)
    assert h2_norm(A, B, C, E, discrete=discrete) == pytest.approx(norm, rel=1e-8)
    rom = balanced_truncation(A, B, C, E, order=order, discrete=discrete)
    poles = np.linalg.eigvals(rom.A)
    assert (np.abs(poles) < 1).all() if discrete else (poles.real < 0).all()
    assert 0.8 * rom.hsv[order] < worst_error(rom, A, B, C, E, points) <= rom.bound
    assert rom.bound == pytest.approx(2 * rom.hsv[order:].sum(), rel=1e-3)


def test_a_slow_node_is_inside_the_bound():
    A = sparse.diags_array([1.0, -3, 1], offsets=[-1, 0, 1], shape=(301, 301)).tolil()
    A[299, 300] = A[300, 299] = A[300, 300] = 0
    A[np.ix_([0, 300], [0, 300])] += 1e-6 * np.array([[-1, 1], [1, -1]])
    E, ports = sparse.diags_array(np.append(np.ones(300), 1e3)), np.eye(301)[[0, -1]]
    rom = balanced_truncation(A, ports[:1].T, ports, E, tol=1e-5)
    assert worst_error(rom, A, ports[:1].T, ports, E, points=[0, 1e-9j, 1e-3j, 1j, 5j]) <= rom.bound <= 1e-5
    assert rom.order == np.sum(2 * np.cumsum(rom.hsv[::-1]) > 1e-5)


def test_the_h2_norm_of_a_long_ladder_to_a_tight_tolerance():
    A = sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(400, 400))
    values, V = scipy.linalg.eigh_tridiagonal(A.diagonal(), A.diagonal(1))
    weights = V[0] * V[200]
    expected = np.sqrt(weights @ (-1 / (values[:, None] + values)) @ weights)
    assert h2_norm(A, np.eye(400, 1), np.eye(400)[200], rtol=1e-7) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("library", ["control", "scipy"])
def test_state_space_objects(reference, library, discrete):
    control = pytest.importorskip("control")
    A, B, C = small_model(reference)
    A, D = (scipy.linalg.expm(A / 10), np.ones((3, 2))) if discrete else (A, np.zeros((3, 2)))
    theirs = control.ss(A, B, C, D, 0.1 if discrete else 0)
    system = theirs if library == "control" else signal.StateSpace(A, B, C, D, **({"dt": 0.1} if discrete else {}))
    assert h2_norm(system) == pytest.approx(control.norm(theirs, 2, print_warning=False), rel=1e-8)
    assert hankel_singular_values(system, count=3) == pytest.approx(
        hankel_singular_values(A, B, C, count=3, discrete=discrete)
    )
    assert np.array_equal(balanced_truncation(system, order=3).D, D)


def test_a_feed_through_makes_the_continuous_norm_infinite():
    with pytest.warns(ConvergenceWarning, match="feed-through"):
        assert h2_norm(signal.StateSpace(-1, 1, 1, 0.5)) == np.inf


def test_algebraic_states_of_index_one_give_a_feed_through(reference):
    rng, (S, _, _) = np.random.default_rng(0), reference.system(10)
    A = np.block([[S, 0.1 * rng.standard_normal((10, 3))], [rng.standard_normal((3, 10)), -np.diag([1.0, 2, 3])]])
    E, B, C, rows = np.diag(1.0 * (np.arange(13) < 10)), rng.random((13, 2)), rng.random((2, 13)), rng.permutation(13)
    rom = balanced_truncation(A[rows], B[rows], C, E[rows], order=5)
    assert worst_error(rom, A, B, C, E) <= rom.bound < np.linalg.norm(rom.D, 2) / 10


@pytest.mark.parametrize(
    ("forces_constraints", "reads_pressure"), [(False, False), (True, False), (False, True), (True, True)]
)
def test_stokes_flow_keeps_its_feed_through_or_is_refused(forces_constraints, reads_pressure):
    (A, _, E), rng = stokes_2d(5), np.random.default_rng(0)
    moves = E.diagonal() > 0
    B, C = (
        rng.random((len(moves), 1)) * (moves | forces_constraints)[:, None],
        rng.random((1, len(moves))) * (moves | reads_pressure),
    )
    if forces_constraints and reads_pressure:
        with pytest.raises(InputError, match="derivatives"):
            balanced_truncation(A, B, C, E, order=3)
    else:
        rom = balanced_truncation(A, B, C, E, order=3)
        assert worst_error(rom, A, B, C, E) <= rom.bound


def test_what_cannot_be_had_is_said(reference):
    A, B, C = small_model(reference)
    with pytest.warns(ConvergenceWarning, match="order 12, not 30"):
        assert worst_error(rom := balanced_truncation(A, B, C, order=30), A, B, C) <= rom.bound < 1e-9
    with pytest.warns(ConvergenceWarning, match="above tol=1e-06: order=2 allows no more"):
        assert balanced_truncation(A, B, C, order=2, tol=1e-6).order == 2
    with pytest.warns(ConvergenceWarning, match="above tol=1e-30: the Gramians"):
        balanced_truncation(A, B, C, tol=1e-30)


def test_a_model_that_passes_nothing(reference):
    A, B, C = small_model(reference)
    assert (h2_norm(A, 0 * B, C), h2_norm(A, B, 0 * C), balanced_truncation(A, 0 * B, C).order) == (0, 0, 0)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([[1.0, 0], [0, -2]], [1, 1], [1, 1]), {}, "not stable"),
        (([[-1.0]], [1], [1]), {"order": 0}, "order must"),
        (([[-1.0]], [1], [1]), {"tol": -1}, "tol must"),
        (([[-1.0]],), {}, "pass A, B and C"),
        ((signal.TransferFunction([1], [1, 1]),), {}, "convert a transfer function"),
        ((signal.StateSpace(-1, 1, 1, 0), [1]), {}, "leave out B"),
        ((signal.StateSpace(-1, 1, 1, 0),), {"discrete": True}, "continuous time"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, message):
    with pytest.raises(InputError, match=message):
        balanced_truncation(*arguments, **options)
