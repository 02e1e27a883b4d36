"""What a strategy costs over Galerkin in the paper's protocol, on one thread: `python -m benchmarks.modifications`.

With `--residuals` it prints how far each strategy's residual is above `mr`'s instead, which involves no timing.
"""

import argparse
import statistics
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from lyapbench.problems import load
from lyapbench.solver import solve

from .measuring import TOL, heading, row

LAPLACIAN, CONVECTION = "laplacian_2d:N={N}", "conv_diff_3d:N={n},eps=0.001"
RAIL = "suitesparse:Oberwolfach/rail_1357,mass=false"

# Strategy, problem, rank, and how many pairs of solves: more where they are short.
CASES = [
    *(("pmr", LAPLACIAN, rank, pairs) for rank, pairs in [(1, 15), (2, 11), (4, 9), (8, 5), (16, 5)]),
    ("mr", LAPLACIAN, 3, 7),
    ("mr", CONVECTION, 3, 3),
    ("shifted", LAPLACIAN, 1, 7),
    ("shifted", LAPLACIAN, 3, 7),
    ("shifted", RAIL, 7, 5),
    ("shifted", CONVECTION, 3, 3),
]

# Problem, rank and limit on the steps. `shifted` was tuned on other problems, and on other ranks of the rail.
RESIDUAL_CASES = [
    ("laplacian_1d:n=100", 2, 49),  # the next step is exact
    ("laplacian_2d:N=100", 3, None),
    ("bad_cond_diag:n=500", 3, None),
    (RAIL, 7, None),
    ("log_diag:n=1000", 3, None),
    ("conv_diff_3d:N=25,eps=0.01", 3, None),
    ("conv_diff_3d:N=25,eps=0.001", 3, None),
    ("slicot:iss", 3, 20),
]
BESIDE_MR = ("galerkin", "pmr", "shifted")


def report(strategy: str, spec: str, rank: int, pairs: int) -> None:
    problem, seconds, steps = load(spec, rank=rank), {"galerkin": [], strategy: []}, {}
    for pair in range(pairs):
        for name in list(seconds)[:: -1 if pair % 2 else 1]:
            start = time.perf_counter()
            solution = solve(problem.A, problem.C, strategy=name, space="polynomial", check="every", tol=TOL)
            seconds[name].append(time.perf_counter() - start)
            steps[name] = solution.iterations if solution.converged else solution.status
    ratios = [own / baseline for own, baseline in zip(seconds[strategy], seconds["galerkin"], strict=True)]
    row(
        f"`{strategy}`",
        f"`{spec}`",
        rank,
        " / ".join(str(steps[name]) for name in seconds),
        " / ".join(f"{statistics.median(times):.2f}" for times in seconds.values()),
        f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
    )


def report_residuals(spec: str, rank: int, max_iter: int | None) -> None:
    problem, options = load(spec, rank=rank), {"space": "polynomial", "check": "every", "max_iter": max_iter}
    with warnings.catch_warnings(action="ignore"):
        mr, *others = (solve(problem.A, problem.C, strategy=s, **options).trace.residual for s in ("mr", *BESIDE_MR))
    steps = min(map(len, (mr, *others)))
    cells = (f"{max(own[:steps] / mr[:steps]):.4g} ({np.count_nonzero(np.diff(own) > 0)})" for own in others)
    row(f"`{spec}`", rank, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="small grids and one pair each, to try the script")
    parser.add_argument("--strategy", "-s", help="only this one's cases")
    parser.add_argument("--residuals", action="store_true")
    given = parser.parse_args()
    if given.residuals:
        heading("The worst residual over `mr`'s at the same step, with the rises.", "Problem", "Rank", *BESIDE_MR)
        for case in RESIDUAL_CASES:
            report_residuals(*case)
        return
    tiny = given.tiny
    heading(
        "Over Galerkin, which comes first in each pair of figures. The ratio is the median over pairs of solves.",
        *("Strategy", "Problem", "Rank", "Steps", "Seconds", "Ratio (range)"),
    )
    with threadpool_limits(1):
        for strategy, spec, rank, pairs in CASES:
            if given.strategy in (None, strategy):
                report(strategy, spec.format(N=16 if tiny else 100, n=6 if tiny else 25), rank, 1 if tiny else pairs)


if __name__ == "__main__":
    main()
