"""Slow modes, small inputs and far outputs, all of which a residual overlooks."""

import gc
import warnings
from functools import reduce

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, spsolve

from lyapbench.problems import load
from lyapbench.solver import ConvergenceWarning, InputError, hankel_singular_values, solve, solve_riccati
from lyapbench.solver.clock import Clock
from lyapbench.solver.system.factorization import Factorizer
from lyapbench.solver.system.pencil import Pencil
from lyapbench.solver.system.products import random_probes
from lyapbench.solver.system.system import System
from lyapbench.solver.verdict.slow_modes import Residual

pytestmark = pytest.mark.filterwarnings("error")


def ladder(n, shift=0.0):
    diagonal = np.append(np.full(n - 1, -2.0), -1) + shift
    return sparse.diags_array([np.ones(n - 1), diagonal, np.ones(n - 1)], offsets=[-1, 0, 1], format="csr")


def grid(line, dimensions):
    return sparse.csr_array(reduce(sparse.kronsum, [line] * dimensions))


def unit(n, *places):
    return sparse.eye_array(n, format="csc")[:, list(places)].toarray()


def variances(s, outputs=None):
    return np.abs(s.Z if outputs is None else outputs @ s.Z) ** 2 @ s.D


def with_slow_node():
    A = sparse.block_diag([ladder(300, -1), [[0.0]]], format="lil")
    A[np.ix_([0, 300], [0, 300])] += 1e-6 * np.array([[-1, 1], [1, -1]])
    return A.tocsr(), sparse.diags_array(np.append(np.ones(300), 1e3))


def far_end_of_leaky_ladder(n, place):
    """The variance at a node, from the closed form of the frequency response."""
    w = np.exp(np.arange(-25, 25, 0.1))
    half_trace = (3 + 1j * w) / 2
    decay = 1 / (half_trace + np.sqrt(half_trace - 1) * np.sqrt(half_trace + 1))
    assert place < n - 50  # so that the reflection is negligible
    return 0.1 / np.pi * np.sum(w * np.abs(decay ** (place + 1)) ** 2)


@pytest.mark.parametrize("options", [{}, {"callback": lambda step: None}, {"max_iter": 5000}], ids=list)
def test_the_defaults_reach_the_far_end_of_a_ladder(options):
    assert variances(solve(ladder(500), unit(500, 0), **options))[-1] == pytest.approx(4.3681e-6, rel=1e-3)


def test_a_named_space_stays_as_defined():
    assert variances(solve(ladder(500), unit(500, 0), space="polynomial"))[-1] < 0.9 * 4.3681e-6


@pytest.mark.parametrize("divided", [False, True])
def test_the_defaults_see_a_slow_node(divided):
    A, E = with_slow_node()
    expected = scipy.linalg.solve_continuous_lyapunov(
        (A / E.diagonal()[:, None]).toarray(), -unit(301, 0) @ unit(301, 0).T
    )
    if divided:
        s = solve(sparse.diags_array(1 / E.diagonal()) @ A, unit(301, 0))
    else:
        s = solve(A, unit(301, 0), E=E)
    assert variances(s)[-1] == pytest.approx(expected[-1, -1], rel=1e-3, abs=0)


@pytest.mark.parametrize("size", [1e-2, 1e-4, 1e-12])
def test_each_input_gets_the_tolerance(size):
    s = solve(ladder(300, -1), unit(300, 0, -1) * [1, size])
    assert variances(s)[-1] == pytest.approx(0.28209 * size**2, rel=1e-4, abs=0)


def test_an_operator_serves_small_inputs_as_far_as_rounding_allows():
    A = aslinearoperator(ladder(300, -1))
    assert variances(solve(A, unit(300, 0, -1) * [1, 1e-4]))[-1] == pytest.approx(2.8209e-9, rel=1e-3, abs=0)
    with pytest.warns(ConvergenceWarning, match="too large to resolve column 2 of C"):
        assert not solve(A, unit(300, 0, -1) * [1, 1e-12]).accurate


def test_a_small_input_of_a_riccati_equation():
    s = solve_riccati(ladder(300, -1), unit(300, 0, -1) * [1, 1e-4], unit(300, 0, -1) * [10, 1e5])
    assert variances(s)[-1] == pytest.approx(8.2605e-10, rel=1e-4, abs=0)


def test_hankel_values_include_a_slow_node():
    A, E = with_slow_node()
    values = hankel_singular_values(A, unit(301, 0), unit(301, 0, -1).T, E, count=3)
    assert values == pytest.approx([0.19098, 0.18400, 0.0067282], rel=1e-4)


@pytest.mark.parametrize("place", [10, 30, 60])
def test_an_output_far_below_rounding_of_x_settles(place):
    s = solve(ladder(400, -1), unit(400, 0), outputs=unit(400, place).T)
    assert s.accurate
    assert variances(s)[place] == pytest.approx(far_end_of_leaky_ladder(400, place), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "options", [{"space": "polynomial"}, {"space": "rational"}, {"strategy": "galerkin"}, {"method": "adi"}], ids=str
)
def test_a_named_method_goes_on_until_the_outputs_settle(options):
    s = solve(ladder(500), unit(500, 0), outputs=unit(500, -1).T, **options)
    assert (s.method, s.accurate) == (options.get("method", "projection"), True)
    assert variances(s)[-1] == pytest.approx(4.3681e-6, rel=1e-3)


@pytest.mark.parametrize("options", [{"space": "polynomial"}, {"method": "dense"}, {"max_iter": 12}], ids=str)
def test_outputs_that_have_not_settled_are_named(options):
    outputs = np.vstack([unit(300, 0).T, unit(300, 200, 210, 220).T])
    with pytest.warns(ConvergenceWarning, match=r"outputs [12] to 4 has not settled"):
        s = solve(ladder(300, -1), unit(300, 0), outputs=outputs, **options)
    assert not s.accurate


def test_two_solves_that_miss_the_same_mode_settle_nothing():
    A, E = with_slow_node()
    outputs = unit(301, 0).T + 1e6 * unit(301, -1).T
    expected = variances(solve(A, unit(301, 0), E=E, method="dense"), outputs)
    with pytest.warns(ConvergenceWarning, match="output 1 has not settled"):
        s = solve(A, unit(301, 0), E=E, outputs=outputs, space="polynomial", tol=1e-4, max_iter=12)
    assert variances(s, outputs) < 0.9 * expected
    assert variances(solve(A, unit(301, 0), E=E, outputs=outputs), outputs) == pytest.approx(expected, rel=1e-3)


def test_an_output_that_no_input_reaches_is_zero_without_a_word():
    s = solve(sparse.block_diag([ladder(200), ladder(200)]), unit(400, 0), outputs=unit(400, 0, -1).T)
    assert (variances(s)[-1], s.message) == (0, "")


def test_an_output_that_cancels_is_named():
    A = sparse.block_diag([ladder(200), ladder(200)])
    with pytest.warns(ConvergenceWarning, match="output 1 has not settled.*rounding"):
        solve(A, unit(400, 0, 200) @ [1, 3], outputs=unit(400, 5, 205) @ [3, -1])


def test_outputs_that_are_right_silence_the_alarm_about_small_states():
    A, source = load("conv_diff_3d:N=9").A, unit(729, 364)
    with pytest.warns(ConvergenceWarning, match="many states"):
        solve(A - 100 * sparse.eye_array(729), source)
    assert solve(A - 100 * sparse.eye_array(729), source, outputs=source.T).message == ""


@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    complex_data=st.booleans(),
    mass=st.sampled_from([None, "definite", "general"]),
    S=st.sampled_from([None, np.diag([1.0, -0.01])]),
    discrete=st.booleans(),
)
def test_adi_settles_outputs_of_any_linear_equation(reference, seed, complex_data, mass, S, discrete):
    A, C, E = reference.system(20, seed=seed, complex_data=complex_data, mass=mass)
    X = reference.kronecker_solution(A, C @ (np.eye(2) if S is None else S) @ C.conj().T, E)
    if discrete:
        M = np.eye(20) if E is None else E
        A, E, C = M + A, M - A, np.sqrt(2) * C
    outputs = np.random.default_rng(seed).standard_normal((3, 20))
    s = solve(A, C, E=E, S=S, discrete=discrete, outputs=outputs, method="adi", tol=0.1)
    assert variances(s, outputs) == pytest.approx((outputs @ X @ outputs.T).diagonal().real, rel=1e-3)


def test_outputs_of_an_anti_stable_model():
    s = solve(-ladder(500), unit(500, 0), outputs=unit(500, -1).T)
    assert variances(s)[-1] == pytest.approx(-4.3681e-6, rel=1e-3)


@pytest.mark.parametrize(("outputs", "message"), [(np.ones((3, 1)), "3 columns.*transpose"), ([1, np.nan, 0], "NaN")])
def test_bad_outputs_name_their_cause(outputs, message):
    with pytest.raises(InputError, match=message):
        solve(-np.eye(3), np.ones(3), outputs=outputs)


def unstable_models():
    A, rng = ladder(300, 6e-5), np.random.default_rng(0)
    speeds = sparse.diags_array(rng.uniform(0.5, 2, 300))
    yield "hermitian", A, {}, 3.27e-5
    yield "named", A, {"space": "rational"}, 3.27e-5
    yield "outputs", A, {"outputs": unit(300, 0).T}, 3.27e-5
    yield "mass", A, {"E": 2 * sparse.eye_array(300)}, 1.63e-5
    yield "discrete", sparse.eye_array(300) + A / 4, {"discrete": True}, 1
    yield "rows", speeds @ A, {}, np.linalg.eigvals((speeds @ A).toarray()).real.max()
    yield "unreached", sparse.block_diag([speeds @ ladder(300, -1), [[0.5, 3], [-3, 0.5]]]), {}, 0.5 + 3j
    turned = sparse.block_diag([ladder(300, -1), [[-1 + 3j]]])
    yield "complex mass", turned, {"E": sparse.diags_array(np.append(np.ones(300), 1 + 1j))}, 1 + 2j
    # The wind blows from the hot spot's corner past the source, which is at the first node.
    windy = grid(ladder(18, -0.3) + 1.5 * (sparse.eye_array(18, k=1) - sparse.eye_array(18, k=-1)), 3).tolil()
    windy[-1, -1] = 3
    yield "upwind", windy.tocsr(), {}, 2.5388


@pytest.mark.parametrize(
    ("A", "options", "eigenvalue"), [pytest.param(*rest, id=name) for name, *rest in unstable_models()]
)
def test_an_unstable_mode_is_found_though_x_is_positive(A, options, eigenvalue):
    with pytest.warns(ConvergenceWarning, match="A is not stable") as caught:
        solve(A, unit(A.shape[0], 0), **options)
    named = complex(str(caught[0].message).partition("near ")[2].partition(",")[0].replace("i", "j"))
    assert complex(named.real, abs(named.imag)) == pytest.approx(eigenvalue, rel=0.01)


@pytest.fixture
def factorizations(monkeypatch):
    calls = []
    for name in ("general", "definite"):
        original = getattr(Factorizer, name)
        monkeypatch.setattr(Factorizer, name, lambda *each, original=original: calls.append(1) or original(*each))
    return calls


@pytest.mark.parametrize("spec", ["laplacian_2d:N=40", "conv_diff_3d:N=12", "log_diag:n=900", "stokes_2d:N=24"])
def test_an_ordinary_problem_takes_no_further_factorisation(spec, factorizations):
    problem = load(spec)
    s = solve(problem.A, problem.C, E=problem.E)
    assert len(factorizations) <= s.factorizations + 2 * spec.startswith("stokes")  # the constraints take two


@pytest.mark.parametrize(("side", "dimensions", "wind"), [(60, 2, 0), (100, 2, 0.05), (12, 3, 0), (18, 3, 1.5)])
def test_nor_does_a_point_source(side, dimensions, wind, factorizations):
    line = sparse.diags_array([1.0 + wind, -2, 1 - wind], offsets=[-1, 0, 1], shape=(side, side))
    source = np.ravel_multi_index((side // 3,) * dimensions, (side,) * dimensions)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # about the states upwind
        s = solve(grid(line, dimensions), unit(side**dimensions, source))
    assert (s.converged, len(factorizations)) == (True, s.factorizations)


@pytest.mark.parametrize("options", [{}, {"E": 2 * sparse.eye_array(3600), "outputs": unit(3600, 9).T}], ids=list)
def test_no_factorisation_waits_for_the_garbage_collector(options):
    gc.collect()
    gc.disable()
    try:
        solve(grid(ladder(60), 2), unit(3600, 1830), **options)
        assert not [each for each in gc.get_objects() if type(each) is System and each.n == 3600]
    finally:
        gc.enable()


@pytest.mark.parametrize("wind", [0, 0.002])
def test_a_long_strip_with_even_entries_keeps_its_slow_modes(wind):
    across = ladder(20) + sparse.diags_array(unit(20, 0)[:, 0])
    A, B = (
        sparse.kronsum(across, ladder(300) + wind * (sparse.eye_array(300, k=-1) - sparse.eye_array(300))),
        unit(6000, 0),
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        s = solve(A, B)
    FZ, b = spsolve(A.tocsc(), s.Z), spsolve(A.tocsc(), B)[:, None]
    left, right, constant = np.hsplit(np.linalg.qr(np.hstack([FZ * s.D, s.Z, b]), mode="r"), [len(s.D), -1])
    assert np.linalg.norm(left @ right.T + right @ left.T + constant @ constant.T) < 1e-4 * np.sum(b**2)


@given(
    seed=st.integers(0, 1000), mass=st.sampled_from([None, "definite"]), hermitian=st.booleans(), pole=st.floats(0, 9)
)
def test_the_estimate_of_a_shifted_reciprocal_residual(reference, seed, mass, hermitian, pole):
    A, C, E = reference.system(12, seed=seed, mass=mass)
    A, rng = A + A.T if hermitian else A, np.random.default_rng(seed)
    system = System(Pencil(A, E, Factorizer()), C, np.ones(C.shape[1]), Clock())
    Z, D, K, M = (
        rng.standard_normal((12, 3)),
        np.array([2, 1, -0.5]),
        rng.random((12, 1)),
        np.eye(12) if E is None else E,
    )
    half, weights = A @ (Z * D) @ Z.T @ M.T, np.sqrt(M.diagonal())[:, None]
    T = weights * np.linalg.inv(A - pole * M)
    expected = np.linalg.norm(T @ (half + half.T + C @ C.T - K @ K.T) @ T.T @ random_probes(12)) / np.sqrt(3)
    assert Residual(system, Z, D, K).reciprocal(system.shifted_solver(pole), pole).residual == pytest.approx(expected)
