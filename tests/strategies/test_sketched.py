import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from lyapbench.problems import load
from lyapbench.solver import solve, solve_riccati
from lyapbench.strategies.sketched import sketched

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*nks stopped short")

MILD = load("conv_diff_3d:N=11,eps=0.05", rank=2)


@pytest.mark.parametrize("strategy", ["galerkin", "pmr", "mr", "nks:max_evaluations=5", "radau", "shifted"])
def test_every_strategy_takes_about_the_steps_of_the_full_basis(reference, strategy):
    full, ours = (solve(MILD.A, MILD.C, space=s, strategy=strategy, check="every") for s in ("polynomial", "sketched"))
    assert reference.residual(ours, MILD.A, MILD.C) <= 1e-6
    assert abs(ours.iterations - full.iterations) <= 3
    assert pytest.approx(np.eye(len(ours.D)), abs=1e-10) == ours.Z.T @ ours.Z
    assert len(ours.D) <= len(full.D) + 4


def test_it_is_repeatable():
    first, second = (solve(MILD.A, MILD.C, space="sketched") for _ in range(2))
    assert np.array_equal(first.Z, second.Z)


@pytest.mark.parametrize("tol", [1e-6, 1e-11])
def test_strong_convection_makes_it_orthogonalise_before_the_basis_is_spoilt(reference, tol):
    problem, conditions = load("conv_diff_3d:N=11,eps=0.002", rank=2), []

    def watched(op, V):
        for U, H, T in sketched(op, V):
            conditions[:] = [T]
            yield U, H, T

    s = solve(problem.A, problem.C, space=watched, tol=tol)
    assert reference.residual(s, problem.A, problem.C) <= tol
    assert 10 < np.linalg.cond(conditions[0]) < tol / np.finfo(float).eps


@given(st.integers(0, 999), st.sampled_from([5, 40, 400, 1500]), st.booleans(), st.booleans(), st.integers(1, 5))
def test_the_relation_holds_and_the_whitened_basis_is_well_conditioned(seed, n, is_complex, deflates, rank):
    rng = np.random.default_rng(seed)
    diagonal = -rng.integers(1, 4, n) if deflates else -3 - rng.random(n) * (1 + 1j if is_complex else 1)
    A = sparse.diags_array(diagonal * 1.0) + (not deflates) * sparse.diags_array(rng.random(n - 1), offsets=1)
    seen = []

    def watched(op, V):
        for seen[:] in sketched(op, V):
            yield tuple(seen)

    assert solve(A, rng.random((n, rank)), space=watched, tol=1e-9).converged
    V, H, T = seen
    assert A @ V[:, : H.shape[1]] == pytest.approx(V @ H, abs=1e-9)
    assert np.linalg.cond(V @ np.linalg.inv(T)) < 4


@pytest.mark.parametrize("kind", ["restarts", "definite mass", "general mass", "riccati"])
def test_it_serves_restarts_and_the_other_equations(reference, kind):
    A, C, options = MILD.A, MILD.C, {"mem_max": 48} if kind == "restarts" else {}
    if "mass" in kind:
        below = 0.2 if kind == "definite mass" else 0.1
        options["E"] = sparse.diags_array([below, 1, 0.2], offsets=[-1, 0, 1], shape=A.shape)
    function, arguments = (solve_riccati, (A, C, C[::-1] / 30)) if kind == "riccati" else (solve, (A, C))
    ours, full = (reference.X(function(*arguments, space=space, **options)) for space in ("sketched", "polynomial"))
    assert np.linalg.norm(ours - full) < 1e-5 * np.linalg.norm(full)
