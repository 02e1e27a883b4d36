"""Peak memory, as tracemalloc sees it, with and without restarts."""

import tracemalloc
from typing import Any

from lyapbench.problems import load
from lyapbench.solver import Solution, solve

from .measuring import heading, row


def traced(spec: str, **options: Any) -> tuple[Solution, int]:
    problem = load(spec, rank=3)
    tracemalloc.start()
    solution = solve(problem.A, problem.C, space="polynomial", check="every", **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return solution, peak


def report(threads: int) -> None:
    heading("Peak memory without restarts, PMR, rank 3", "Problem", "Peak MB", "Basis, H and Y", "Ratio")
    for spec in ("laplacian_2d:N=100", "conv_diff_3d:N=25,eps=0.001"):
        s, peak = traced(spec)
        columns = 3 * (s.iterations + 1)
        needed = 8 * columns * (len(s.Z) + 2 * columns)
        row(f"`{spec}`", f"{peak / 1e6:.0f}", f"{needed / 1e6:.0f}", f"{peak / needed:.2f}")

    heading("Restarts on `laplacian_2d:N=300`, rank 3", "Strategy", "`mem_max`", "Status", "Steps", "Peak MB", "Share")
    for strategy in ("pmr", "galerkin"):
        runs = {limit: traced("laplacian_2d:N=300", strategy=strategy, mem_max=limit) for limit in (None, 192)}
        for limit, (s, peak) in runs.items():
            row(strategy, limit or "none", s.status, s.iterations, f"{peak / 1e6:.0f}", f"{peak / runs[None][1]:.2f}")
