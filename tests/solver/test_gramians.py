"""The H2 norm and balanced truncation, against frequency responses and python-control."""

import gc
from copy import deepcopy
from functools import cache

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, sparse
from scipy.sparse.linalg import aslinearoperator

from lyapbench.problems.stokes import stokes_2d
from lyapbench.solver import ConvergenceWarning, InputError, balanced_truncation, h2_norm, hankel_singular_values
from lyapbench.solver.kernels.hammarling import hammarling
from lyapbench.solver.system.factorization import Factorizer
from lyapbench.solver.system.system import System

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


def test_a_zero_that_nearly_cancels_a_pole_stays_inside_the_bound():
    model = signal.ZerosPolesGain([-6.06, -8.8, -10.1, -16.5, -110], [-2, -6, -8, -10, -15, -100], 1).to_ss()
    rom = balanced_truncation(model)
    assert rom.hsv[5] == pytest.approx(4.3796e-9, rel=1e-4)
    assert worst_error(rom, model.A, model.B, model.C) <= rom.bound < 1e-8


def test_narrow_digital_filters_keep_their_order():
    low_pass = signal.dlti(*signal.butter(8, 0.03)).to_ss()
    band_pass = signal.dlti(*signal.butter(4, [0.01, 0.02], "bandpass")).to_ss()
    assert hankel_singular_values(low_pass, count=4) == pytest.approx([0.981, 0.844, 0.528, 0.210], abs=5e-4)
    assert [balanced_truncation(each).order for each in (low_pass, band_pass)] == [8, 8]
    response = signal.sosfilt(signal.butter(8, 0.03, output="sos"), signal.unit_impulse(5000))
    assert h2_norm(low_pass) == pytest.approx(np.linalg.norm(response), rel=1e-4)


def test_a_default_tolerance_that_is_missed_is_said():
    """Two equal branches cancel, so that rounding is all that is left of the gain."""
    A = np.kron(np.eye(2), [[-1, 3], [-3, -1.0]])
    with pytest.warns(ConvergenceWarning, match="above the default"):
        balanced_truncation(A, np.ones(4), [1, 1, -1, -1 + 1e-12])


@given(seed=st.integers(0, 1000), n=st.integers(1, 12), inputs=st.integers(1, 3), discrete=st.booleans())
def test_hammarlings_factor_solves_the_equation(seed, n, inputs, discrete):
    T, B = (np.random.default_rng(seed).normal(size=(n, columns, 2)) @ [1, 1j] for columns in (n, inputs))
    values = T.diagonal() / (1 + np.abs(T.diagonal())) - (not discrete)
    T = np.triu(T, 1) / n + np.diag(values)
    L, Q = hammarling(T, B, discrete), B @ B.conj().T
    X = scipy.linalg.solve_discrete_lyapunov(T, Q) if discrete else scipy.linalg.solve_continuous_lyapunov(T, -Q)
    assert np.abs(L @ L.conj().T - X).max() < 1e-11 * np.abs(X).max()


@cache
def large_model(is_complex, discrete):
    n, rng = 210, np.random.default_rng(0)
    K = sparse.diags_array([1.3, -2.05, 0.7], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    K = K + 0.2j * sparse.diags_array(rng.random(n)) if is_complex else K
    K = sparse.eye_array(n) + K / 4 if discrete else K
    b, C = rng.random((n, 2)), rng.standard_normal((1, n))
    lyapunov = scipy.linalg.solve_discrete_lyapunov if discrete else scipy.linalg.solve_continuous_lyapunov
    P, Q = (
        lyapunov(X.toarray(), (1 if discrete else -1) * W @ W.T + 0 * X[0, 0]) for X, W in ((K, b), (K.conj().T, C.T))
    )
    expected = np.sqrt(np.sort(np.linalg.eigvals(P @ Q).real)[:-5:-1])
    return K, b, C, expected


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", ["plain", "general mass", "singular mass", "complex", "operator", "other units"])
def test_a_large_model_has_the_values_of_a_dense_solve(form, discrete):
    K, b, C, expected = deepcopy(large_model(form == "complex", discrete))
    n, rng = len(b), np.random.default_rng(1)
    A, B, E = K, b, None
    if form == "general mass":
        E = sparse.diags_array([0.3, 1, -0.1], offsets=[-1, 0, 1], shape=(n, n))
        A, B = E @ K, E @ b
    elif form == "singular mass":  # x' = y, 0 = K x − y + b u
        identity, rows = sparse.eye_array(n), rng.permutation(2 * n)
        A, E = sparse.block_array([[None, identity], [K, -identity]]), sparse.block_diag([identity, 0 * identity])
        A, E, B, C = A.tocsr()[rows], E.tocsr()[rows], np.vstack([0 * b, b])[rows], np.hstack([C, 0 * C])
    elif form == "operator" and not discrete:
        A = aslinearoperator(K)
    elif form == "other units":
        units = 10 ** rng.uniform(-6, 6, n)
        A, B, C = sparse.diags_array(1 / units) @ K @ sparse.diags_array(units), b / units[:, None], C * units
    assert hankel_singular_values(A, B, C, E, count=4, discrete=discrete) == pytest.approx(expected, rel=1e-3)
    rom, s = balanced_truncation(A, B, C, E, order=3, discrete=discrete), np.exp(0.02j) if discrete else 0.02j
    full = C[:, :n] / (units if form == "other units" else 1) @ np.linalg.solve(s * np.eye(n) - K.toarray(), b)
    assert np.linalg.norm(full - rom.C @ np.linalg.solve(s * np.eye(3) - rom.A, rom.B) - rom.D) <= rom.bound


def test_both_gramians_share_their_factorisations(monkeypatch):
    A, calls = sparse.diags_array([1.3, -2.05, 0.7], offsets=[-1, 0, 1], shape=(3000, 3000)), []
    general = Factorizer.general
    monkeypatch.setattr(Factorizer, "general", lambda self, X, *rest: calls.append(X[0, 0]) or general(self, X, *rest))
    hankel_singular_values(A, np.eye(3000, 1), np.eye(1, 3000, 5), count=4)
    assert 2 < len(calls) <= len(set(calls)) + 1  # each side factorises A itself


def test_a_dlti_without_a_sample_time_is_discrete():
    model = signal.dlti(np.diag([-0.5, -0.2]), np.ones((2, 1)), np.ones((1, 2)), 0, dt=None)
    assert h2_norm(model) == pytest.approx(np.sqrt(1 / 0.75 + 2 / 0.9 + 1 / 0.96))


def test_a_static_gain():
    gain = pytest.importorskip("control").ss([], [], [], [[3, 4]], True)
    rom = balanced_truncation(gain)
    assert (h2_norm(gain), len(hankel_singular_values(gain))) == (5, 0)
    assert (rom.order, rom.D.tolist(), rom.bound) == (0, [[3, 4]], 0)
    assert balanced_truncation(signal.TransferFunction([2], [1]).to_ss()).D.tolist() == [[2]]


@pytest.mark.parametrize("function", [h2_norm, hankel_singular_values, balanced_truncation])
@pytest.mark.parametrize("n", [2, 300])
def test_an_unstable_mode_that_no_input_reaches_is_refused(function, n):
    with pytest.raises(InputError, match="not stable"):
        function(sparse.diags_array(np.append(-np.ones(n - 1), 1)), np.eye(n, 1), np.ones(n))


@pytest.mark.parametrize("function", [h2_norm, hankel_singular_values, balanced_truncation])
def test_a_feed_through_with_nan_and_a_gain_out_of_range_are_refused(function):
    with pytest.raises(InputError, match="D contains NaN"):
        function(signal.StateSpace(-1, 1, 1, np.nan))
    with pytest.raises(InputError, match="gain is too large"):
        function([[-1]], [1e200], [1e200])


@pytest.mark.parametrize(("b", "c"), [(1e-200, 1e200), (1e-170, 1), (1e140, 1e140)])
def test_inputs_and_outputs_of_any_size(b, c):
    A, ones = np.diag([-1.0, -2]), np.ones(2)
    assert h2_norm(A, b * ones, c * ones) == pytest.approx(np.sqrt(17 / 12) * b * c, rel=1e-9, abs=0)
    rom = balanced_truncation(A, b * ones, c * ones, order=1)
    assert rom.bound == pytest.approx((0.75 - np.sqrt(73) / 12) * b * c, rel=1e-9, abs=0)


def test_no_factorisation_of_a_reduction_waits_for_the_garbage_collector():
    A = sparse.diags_array([1.0, -2.05, 1], offsets=[-1, 0, 1], shape=(701, 701))
    gc.collect()
    gc.disable()
    try:
        balanced_truncation(A, np.eye(701, 1), np.eye(1, 701, 5), order=3)
        assert not [each for each in gc.get_objects() if type(each) is System and each.n == 701]
    finally:
        gc.enable()
