"""How often intervals on counts and errors hold the truth, on real solves: `python -m benchmarks.count_intervals`.

Each comparison is solved on many seeds, and the geometric mean of their ratios is taken as the truth. Small studies are
then drawn from those seeds, and judged as a report would judge them. Nothing here is timed.
"""

import argparse
from collections import Counter
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_continuous_lyapunov

from lyapbench.problems import load
from lyapbench.reports.analysis.evidence import BETTER, MARGIN, SAME, WORSE, Evidence, judge_average
from lyapbench.reports.analysis.judging import geometric_mean, judge_runs, judge_seeds
from lyapbench.reports.analysis.metrics import APPLICATIONS, ERROR, ERRORS, SOLVES, STEPS, Metric
from lyapbench.reports.analysis.series import series_of
from lyapbench.solver import solve
from lyapbench.solver.measures import relative_error

from .measuring import heading, row

Options, Metrics = dict[str, Any], tuple[Metric, ...]

STUDY_SIZES = (2, 3, 5, 10)
PMR = {"strategy": "pmr"}
COMPARISONS: list[tuple[str, tuple[int, ...], Options, Options, Metrics]] = [
    # The problem, the ranks to pool, the options of both sides, those of the contender alone, and the metrics.
    ("laplacian_2d:N=12", (1,), {}, PMR, (STEPS, *ERRORS)),
    ("laplacian_2d:N=12", (3,), {}, PMR, (STEPS, APPLICATIONS, *ERRORS)),
    ("laplacian_2d:N=12", (1, 2, 3), {}, PMR, (STEPS,)),
    ("laplacian_2d:N=12", (2,), {}, {"strategy": "pmr:weight=0.05"}, (STEPS,)),
    ("laplacian_2d:N=24", (2,), {}, PMR, (STEPS,)),
    ("laplacian_2d:N=24", (2,), {"check": "adaptive"}, PMR, (STEPS,)),
    ("laplacian_2d:N=16", (1,), {"mem_max": 24}, PMR, (STEPS, APPLICATIONS)),
    ("conv_diff_3d:N=6,eps=0.05", (2,), {}, PMR, (STEPS, *ERRORS)),
    ("log_diag:n=200", (2,), {}, PMR, (STEPS,)),
    ("laplacian_2d:N=16", (2,), {"space": "extended"}, {"space": "rational"}, (STEPS, SOLVES)),
]
_BASELINE = {"strategy": "galerkin", "space": "polynomial", "check": "every", "tol": 1e-6}


def judged_pair(spec: str, rank: int, seed: int, sides: list[Options], metrics: Metrics) -> dict[Metric, Evidence]:
    """The ratios of two solves, from the columns that a study would store of them."""
    problem, exact = load(spec, rank=rank, seed=seed), None
    if ERROR in metrics:
        eigenvalues, vectors = np.linalg.eigh(solve_continuous_lyapunov(problem.A.toarray(), -problem.C @ problem.C.T))
        exact = vectors, eigenvalues
    runs, checks = [], []
    for i, options in enumerate(sides):
        found = solve(problem.A, problem.C, exact=exact, **options)
        assert found.converged, (spec, seed, options, found.status)
        counts = {name: getattr(found, name) for name in ("iterations", "applications", "solves")}
        error = relative_error(found.Z, found.D, exact) if exact else None
        runs.append(SimpleNamespace(id=i, **counts, error=error, error_floor=0))
        trace = {"iteration": found.trace.iteration, "residual": found.trace.residual}
        checks.append(pd.DataFrame({"run_id": i, **trace, "error": found.diagnostics.get("error")}))
    series = {metric: {} if metric.is_count else series_of(pd.concat(checks), metric) for metric in metrics}
    return {metric: judge_runs(runs[0], runs[1], metric, series[metric]) for metric in metrics}


def judged_studies(seeds: list[Evidence], metric: Metric, size: int, draws: int) -> Counter[str]:
    truth, tally = geometric_mean([seed.ratio for seed in seeds]), Counter[str]()
    is_false = {BETTER: truth >= 1, WORSE: truth <= 1, SAME: max(truth, 1 / truth) > 1 + MARGIN}
    for drawn in np.random.default_rng(size).integers(len(seeds), size=(draws, size)):
        found = judge_seeds([seeds[i] for i in drawn], metric)
        tally["covers"] += found.low <= truth <= found.high
        tally["false"] += is_false.get(found.verdict, False)
        tally["same"] += found.verdict == SAME
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="for each comparison")
    parser.add_argument("--draws", type=int, default=2000, help="studies of each size")
    arguments = parser.parse_args()
    columns = ["Problem", "Ranks", "Options", "Metric", "Truth", *(f"{size} seeds" for size in STUDY_SIZES)]
    heading("Per cent of intervals that cover / of verdicts that are false / that say same", *columns)
    for spec, ranks, shared, own, metrics in COMPARISONS:
        sides = [_BASELINE | shared | own, _BASELINE | shared]
        by_seed = [[judged_pair(spec, rank, seed, sides, metrics) for rank in ranks] for seed in range(arguments.seeds)]
        options = ", ".join(f"{name} {value}" for name, value in [*own.items(), *shared.items()])
        for metric in metrics:
            seeds = [judge_average([pair[metric] for pair in pairs]) for pairs in by_seed]
            tallies = (judged_studies(seeds, metric, size, arguments.draws) for size in STUDY_SIZES)
            shares = (" / ".join(f"{100 * each[key] / arguments.draws:.1f}" for key in each) for each in tallies)
            truth = geometric_mean([seed.ratio for seed in seeds])
            row(spec, ",".join(map(str, ranks)), options, metric.name, f"{truth:.3f}", *shares)


if __name__ == "__main__":
    main()
