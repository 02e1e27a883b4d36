"""Against traces and step counts of the textbook method."""

import json

import numpy as np
import pytest

from lyapbench.problems import load
from lyapbench.solver import solve

pytestmark = pytest.mark.filterwarnings("ignore::lyapbench.solver.ConvergenceWarning")


@pytest.mark.parametrize("strategy", ["galerkin", "pmr", "mr"])
@pytest.mark.parametrize("index", range(9))
def test_first_steps(data, index, strategy):
    traces = data.parent / "reference" / "traces.json"
    if not traces.exists():
        pytest.skip("there is no reference/traces.json beside LYAPBENCH_DATA")
    entry = json.loads(traces.read_text())[index]
    expected = entry["residuals"][strategy][:40]
    problem = load(entry["problem"], rank=entry["rank"], seed=entry["seed"])
    s = solve(problem.A, problem.C, strategy=strategy, space="polynomial", check="every", max_iter=len(expected))
    assert s.trace.residual[:10] == pytest.approx(expected[:10], rel=1e-6)
    assert s.trace.residual == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("spec", "rank", "galerkin", "pmr"),
    [
        ("laplacian_2d:N=100", 1, (229, 14), (214, 0)),
        ("laplacian_2d:N=100", 3, (194, 5), (186, 0)),
        ("conv_diff_3d:N=25,eps=0.01", 3, (72, 3), (72, 0)),
        ("conv_diff_3d:N=25,eps=0.001", 3, (169, 38), (158, 16)),
        ("log_diag:n=1000", 3, (45, 0), (44, 0)),
        ("suitesparse:Oberwolfach/rail_1357,mass=false", 7, (83, 8), (82, 0)),
    ],
)
def test_steps_and_rises(request, spec, rank, galerkin, pmr):
    if spec.startswith("suitesparse"):
        request.getfixturevalue("data")
    problem = load(spec, rank=rank)
    for strategy, expected in {"galerkin": galerkin, "pmr": pmr}.items():
        s = solve(problem.A, problem.C, strategy=strategy, space="polynomial", check="every")
        assert s.converged
        assert (s.iterations, (np.diff(s.trace.residual) > 0).sum()) == pytest.approx(expected, abs=1)
