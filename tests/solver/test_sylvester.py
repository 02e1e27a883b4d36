"""A X + X B* + C F* = 0, against SciPy's dense solver and a method that keeps the sides apart."""

import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from lyapbench.problems import load
from lyapbench.problems.generators import conv_diff_3d, conv_diff_sylvester, laplacian_1d, laplacian_2d
from lyapbench.solver import ConvergenceWarning, InputError, solve_sylvester
from lyapbench.solver.sylvester.separation import separate
from lyapbench.solver.system.forecast import Forecast

sys.path.append(str(Path(__file__).parents[2]))
from benchmarks.sylvester import two_sided

LARGE, SMALL = laplacian_2d(18), laplacian_2d(7)
WINDY = conv_diff_sylvester(18, 7, 0.05)


def shifted(X, by):
    return X + by * sparse.eye_array(X.shape[0])


def factors_for(A, B, seed=0):
    rng = np.random.default_rng(seed)
    return 1e9 * rng.random((A.shape[0], 2)), 1e-7 * rng.random((B.shape[0], 2))


def X_of(Z, D, W):
    return (Z * D) @ W.conj().T


def residual(A, B, C, F, s):
    X, constant = X_of(s.Z, s.D, s.W), C @ F.conj().T
    return np.linalg.norm(A @ X + (B @ X.conj().T).conj().T + constant) / np.linalg.norm(constant)


def solved(A, B, **options):
    C, F = factors_for(A, B)
    s = solve_sylvester(A, B, C, F, **options)
    assert s.converged
    assert residual(A, B, C, F, s) == pytest.approx(s.residual, rel=1e-3, abs=1e-11)
    assert s.residual <= 1e-6
    return s


@settings(max_examples=25)
@given(st.integers(1, 12), st.integers(1, 12), st.integers(1, 3), st.booleans(), st.floats(-9, 9), st.integers(0, 99))
def test_any_small_equation_has_scipys_solution(n, m, rank, is_complex, offset, seed):
    rng = np.random.default_rng(seed)
    A, B, C, F = (
        rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)
        for shape in ((n, n), (m, m), (n, rank), (m, rank))
    )
    A += offset * np.eye(n)
    s = solve_sylvester(A, B, C, F, tol=1e-9)
    expected = scipy.linalg.solve_sylvester(A, B.conj().T, -C @ F.conj().T)
    assert np.linalg.norm(X_of(s.Z, s.D, s.W) - expected) <= 1e-7 * np.linalg.norm(expected)
    assert len(s.D) <= min(n, m)
    assert np.iscomplexobj(s.Z) == is_complex


@pytest.mark.parametrize("strategy", ["galerkin", "pmr"])
def test_the_trace_is_that_of_the_two_sided_method(strategy):
    problem = load("conv_diff_sylvester:N=16,M=13", rank=2)
    s = solve_sylvester(
        problem.A, problem.B, problem.C, problem.F, strategy=strategy, space="polynomial", check="every"
    )
    assert s.trace.residual[:25] == pytest.approx(two_sided(problem, strategy, 25), rel=1e-5)


@pytest.mark.parametrize("space", ["polynomial", "extended", "rational", "sketched"])
@pytest.mark.parametrize("strategy", ["galerkin", "pmr", "mr", "shifted", "radau"])
def test_every_strategy_and_space(strategy, space):
    sides = (laplacian_2d(10), SMALL) if strategy == "mr" else conv_diff_sylvester(10, 8, 0.05).values()
    assert solved(*sides, strategy=strategy, space=space).iterations < 40


def test_the_cost_of_factorising_is_forecast_from_the_dearer_side():
    cube, line = conv_diff_3d(12), laplacian_1d(4000)
    for sides in ((cube, line), (conv_diff_3d(6), cube)):
        assert Forecast(sparse.block_diag(sides), None, False).flops >= 0.5 * Forecast(cube, None, False).flops


def test_units_do_not_mislead_the_search_for_a_line():
    units = 10 ** np.random.default_rng(0).uniform(-4, 4, 900)
    A = sparse.csr_array(sparse.diags_array(units) @ laplacian_2d(30) @ sparse.diags_array(1 / units))
    assert separate(A, SMALL) == (1, 0, "")


def test_restarts():
    assert solved(*WINDY.values(), space="polynomial", mem_max=64).cycles > 1


@pytest.mark.parametrize("options", [{}, {"space": "polynomial"}])
@pytest.mark.parametrize(
    "sides",
    [
        pytest.param((1e8 * LARGE, SMALL), id="scales"),
        pytest.param((-LARGE, -SMALL), id="anti-stable"),
        pytest.param((shifted(LARGE, 500), shifted(SMALL, -490)), id="one unstable"),
        pytest.param((shifted(WINDY["A"], 30), shifted(WINDY["B"], -30)), id="one unstable and windy"),
        pytest.param((LARGE - sparse.diags_array(LARGE.sum(axis=1)), SMALL), id="one singular"),
        pytest.param((shifted(LARGE, 50j), (1 + 0.2j) * WINDY["B"]), id="complex"),
        pytest.param((LARGE, np.diag([0.0, 5, 12])), id="thin"),
        pytest.param((aslinearoperator(LARGE), aslinearoperator(shifted(SMALL, 25))), id="operators"),
    ],
)
def test_spectra_that_a_line_separates(sides, options):
    s = solved(*sides, **options)
    assert s.method != "dense"
    assert s.iterations < 100


def test_spectra_that_no_line_separates():
    A = shifted(LARGE, 100)
    assert solved(A, SMALL).method == "dense"
    with pytest.raises(InputError, match=r"no vertical line.*right to 80\.3.*leave out strategy"):
        solved(A, SMALL, strategy="pmr")
    with pytest.raises(InputError, match=r"no vertical line.*up to 2,000"):
        solved(shifted(laplacian_1d(3000), 100), SMALL)
    with pytest.raises(InputError, match="share the eigenvalue"):
        solved(SMALL, -SMALL)


def test_a_solve_that_ends_early_has_its_own_residual():
    C, F = factors_for(LARGE, SMALL)
    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        s = solve_sylvester(LARGE, SMALL, C, F, strategy="pmr", space="polynomial", max_iter=6)
    assert s.residual == pytest.approx(residual(LARGE, SMALL, C, F, s))
    assert len(caught) == 1
    assert f"{s.residual:.2e}" in s.message


def test_the_error_and_the_iterates_are_those_of_x():
    exact, iterates = solved(*WINDY.values(), tol=1e-11), []
    s = solved(*WINDY.values(), space="extended", exact=exact, callback=lambda step: iterates.append(step.factors()))
    X = X_of(exact.Z, exact.D, exact.W)
    errors = [np.linalg.norm(X_of(*factors) - X) / np.linalg.norm(X) for factors in iterates]
    assert s.diagnostics["error"] == pytest.approx(errors, rel=1e-3)


def test_a_zero_constant_term():
    s = solve_sylvester(SMALL, -np.eye(3), np.ones(49), np.zeros(3))
    assert (s.converged, s.residual, s.Z.shape, s.W.shape) == (True, 0, (49, 0), (3, 0))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"B": np.ones((3, 2))}, "B must be a square"),
        ({"F": np.ones(4)}, "F must have 3 rows, as B has"),
        ({"F": np.ones((3, 2))}, "as many columns"),
        ({"E": np.eye(2)}, "takes no E"),
        ({"exact": (np.ones(2), [1])}, "triple"),
        ({"tol": -1}, "tol"),
        ({"tol": "small", "B": np.diag([3.0, 0, -3])}, "tol"),
        ({"speed": 1}, "speed"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises((InputError, TypeError), match=message):
        solve_sylvester(**{"A": -np.eye(2), "B": -np.eye(3), "C": np.ones(2), "F": np.ones(3)} | mistake)
