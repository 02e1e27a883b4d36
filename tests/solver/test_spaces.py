import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, splu

from lyapbench.problems import load
from lyapbench.solver import ConvergenceWarning, solve
from lyapbench.solver.spaces.rational import RationalKrylov


def test_extended_space_is_the_span_of_positive_and_negative_powers(reference):
    A, C, _ = reference.system(40)
    with pytest.warns(ConvergenceWarning):
        p = reference.projections(A, C, space="extended", max_iter=5)[-1]
    V = np.linalg.qr(np.hstack([np.linalg.matrix_power(A, k) @ C for k in range(-2, 3)]))[0]
    assert np.allclose(np.linalg.svd(p.H)[1], np.linalg.svd(V.T @ A @ V)[1])
    assert np.allclose(np.linalg.svd(p.H_next)[1], np.linalg.svd(A @ V - V @ V.T @ A @ V)[1][:2])


@pytest.mark.parametrize("space", ["extended", "rational", "auto"])
@pytest.mark.filterwarnings("ignore:.*badly scaled")
@pytest.mark.parametrize("name", ["iss", "CDplayer", "build"])
def test_lightly_damped_models_converge_in_real_arithmetic(reference, data, name, space):
    problem = load(f"slicot:{name}")
    s = solve(problem.A, problem.C, space=space, strategy="pmr")
    assert s.Z.dtype == float
    assert reference.residual(s, problem.A, problem.C) <= 1e-6


def test_complex_poles_find_a_few_resonances_among_many(reference):
    frequencies = np.geomspace(1, 1000, 200)
    A = sparse.block_diag(
        [[[-w * d, w], [-w, -w * d]] for w, d in zip(frequencies, [0.002, *[1] * 39] * 5, strict=True)]
    )
    C = np.ones((400, 1))
    s = solve(A, C, space="rational")
    assert reference.residual(s, A, C) <= 1e-6
    assert s.iterations < 60


@pytest.mark.parametrize("space", ["extended", "rational", "auto"])
def test_a_users_shifted_solver_replaces_factorisation(reference, space):
    problem = load("laplacian_2d:N=30", rank=2)
    A, E = problem.A, sparse.diags_array(np.linspace(1, 2, 900))
    shifts = []

    def shifted_solver(sigma):
        shifts.append(sigma)
        return splu(sparse.csc_array(A - sigma * E)).solve

    s = solve(aslinearoperator(A), problem.C, E=E, space=space, shifted_solver=shifted_solver)
    assert reference.residual(s, A, problem.C, E) <= 1e-6
    assert 1 <= len(shifts) == len(set(shifts)) <= 5


@pytest.mark.parametrize("with_mass", [False, True])
def test_chained_solves_keep_the_estimate_true(reference, monkeypatch, with_mass):
    taken, steps_with = [], RationalKrylov.steps_with
    monkeypatch.setattr(RationalKrylov, "steps_with", lambda *args: taken.append(steps_with(*args)) or taken[-1])
    problem = load("laplacian_2d:N=30", rank=2)
    E = sparse.diags_array(np.linspace(1, 5, 900)) if with_mass else None
    with pytest.warns(ConvergenceWarning):
        s = solve(problem.A, problem.C, E=E, space="rational", tol=1e-12, max_iter=12)
    assert any(taken)
    assert s.trace.residual.min() == pytest.approx(reference.residual(s, problem.A, problem.C, E), rel=1e-4)


def test_auto_counts_the_solves_with_e(data):
    problem = load("suitesparse:Oberwolfach/rail_1357")
    assert solve(problem.A, problem.C, E=problem.E).space == "rational"


def test_auto_weighs_fill_against_steps():
    def chosen(A):
        return solve(A, np.random.default_rng(0).random((A.shape[0], 2))).space

    plane = load("laplacian_2d:N=120").A
    assert chosen(plane) == "rational"
    assert chosen(plane - 2e5 * sparse.eye_array(120**2)) == "polynomial"
    assert chosen(load("conv_diff_3d:N=20,eps=0.02").A) == "polynomial"
    assert chosen(load("conv_diff_3d:N=26").A) == "sketched"
    assert chosen(load("conv_diff_3d:N=26,shift=200").A) == "polynomial"
    assert chosen(aslinearoperator(load("laplacian_1d:n=200").A)) == "polynomial"


@pytest.mark.slow
def test_auto_leaves_the_sketch_for_poles_when_its_forecast_was_wrong():
    """A slow slab makes the polynomial steps far slower than the graph suggests."""
    problem = load("conv_diff_3d:N=22,eps=0.1", rank=1)
    roots = sparse.diags_array(np.where(np.arange(22**3) < 2500, 0.01, 1))
    s = solve(roots @ problem.A @ roots, problem.C)
    assert (s.status, s.space) == ("converged", "rational")
    assert s.applications > 100
