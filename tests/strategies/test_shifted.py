import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lyapbench.problems import load
from lyapbench.solver import Projection, solve
from lyapbench.strategies.pmr import pmr
from lyapbench.strategies.shifted import Shifted

pytestmark = pytest.mark.filterwarnings("ignore::lyapbench.solver.ConvergenceWarning")


def trace(problem, strategy, **options):
    return solve(problem.A, problem.C, strategy=strategy, space="polynomial", check="every", **options).trace.residual


@settings(max_examples=12)
@given(st.integers(0, 1000), st.booleans(), st.booleans(), st.sampled_from([1, -1e6]))
def test_it_gives_stable_harmonic_ritz_values_and_is_never_above_pmr(reference, seed, hermitian, complex_data, scale):
    A, C, _ = reference.system(30, seed=seed, hermitian=hermitian, complex_data=complex_data)
    strategy = Shifted()
    for p in reference.projections(scale * A, C, max_iter=4):
        M = strategy.modification(p)
        assert p.residual(M) <= p.residual(pmr(p))
        assert (scale * np.linalg.eigvals(p.H + M @ p.last_block.T).real).max() < 0
        sigma_M = p.H.conj().T @ M - p.last_block @ p.H_next.conj().T @ p.H_next
        sigma = np.vdot(M, sigma_M).real / np.vdot(M, M).real
        assert np.allclose(sigma_M / scale**2, sigma * M / scale**2)
        assert sigma / scale > -1e-10


def test_it_follows_mr_on_a_laplacian_for_three_residuals_a_check(monkeypatch):
    problem, calls, residual = load("laplacian_2d:N=30", rank=2, seed=5), [], Projection.residual
    monkeypatch.setattr(Projection, "residual", lambda p, M: calls.append(M) or residual(p, M))
    shifted = trace(problem, "shifted")
    assert len(calls) <= 3 * len(shifted)
    mr, harmonic = (trace(problem, name)[: len(shifted)] for name in ("mr", "pmr"))
    assert (shifted / mr).max() < 1.02 < 1.05 < (harmonic / mr).max()


def test_it_stays_near_mr_where_pmr_jumps():
    problem = load("conv_diff_3d:N=25,eps=0.001")
    shifted, mr, harmonic = (trace(problem, name, max_iter=30) for name in ("shifted", "mr", "pmr"))
    assert (shifted / mr).max() < 1.5 < 30 < (harmonic / mr).max()


def test_the_recorded_shifts_give_its_trace():
    problem = load("conv_diff_3d:N=6", rank=2)
    s = solve(problem.A, problem.C, strategy="shifted", space="polynomial", check="every", max_iter=12)

    def replayed(p):
        return p.solve(p.last_block @ p.H_next.T @ p.H_next, s.diagnostics["shift"][p.iteration - 1], adjoint=True)

    assert s.diagnostics["shift"].max() > 0
    assert trace(problem, replayed, max_iter=12) == pytest.approx(s.trace.residual)


def test_it_restarts():
    problem = load("laplacian_2d:N=16", rank=1)
    s = solve(problem.A, problem.C, strategy="shifted", space="polynomial", mem_max=24)
    half = problem.A @ (s.Z * s.D) @ s.Z.T
    assert s.trace.cycle.max() > 1
    assert np.linalg.norm(half + half.T + problem.C @ problem.C.T) <= 1e-6 * np.linalg.norm(problem.C) ** 2
