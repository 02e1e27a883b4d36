"""`solve` with its defaults against pyMOR's low-rank ADI. Each side's whole call is timed."""

import statistics
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from lyapbench.problems import Problem, load
from lyapbench.solver import InputError, solve

from .measuring import TOL, heading, interleaved, residual, row

Case = tuple[str, int | None]

STANDARD: list[Case] = [
    ("laplacian_2d:N=100", 3),
    ("laplacian_2d:N=316", 3),
    ("conv_diff_3d:N=25,eps=0.01", 3),
    ("suitesparse:Oberwolfach/rail_5177", None),
    ("suitesparse:Oberwolfach/rail_20209", None),
    ("suitesparse:Oberwolfach/rail_79841", None),
]

SHIFTS: dict[str, dict[str, Any]] = {
    "projection": {"adi_shifts": "projection_shifts"},
    "Wachspress": {"adi_shifts": "wachspress_shifts", "wachspress_tol": TOL},
}


def pymor_adi(problem: Problem, shifts: str) -> np.ndarray | None:
    """Z with X ≈ Z Z*, or None where the shift strategy does not apply."""
    from pymor.core.logger import set_log_levels
    from pymor.operators.numpy import NumpyMatrixOperator
    from pymor.solvers.matrix_equations.adi import ADILyapunovSolver
    from pymor.solvers.matrix_equations.equations import LyapunovEquation

    set_log_levels({"pymor": "ERROR"})
    A = NumpyMatrixOperator(problem.A.tocsc())
    E = None if problem.E is None else NumpyMatrixOperator(problem.E.tocsc())
    equation = LyapunovEquation(A, E, A.source.from_numpy(problem.C))
    try:
        return equation.solve_lr(ADILyapunovSolver(adi_tol=TOL, **SHIFTS[shifts])).to_numpy()
    except NotImplementedError:
        return None


def report(threads: int) -> None:
    problems = {}
    for spec, rank in STANDARD:
        try:
            problems[f"`{spec.rpartition('/')[2]}`"] = load(spec, rank=rank)
        except InputError as error:
            print(f"Left out: {error}")
    compare(f"Against pyMOR, {threads} thread(s)", list(problems.items()))


def compare(title: str, problems: Sequence[tuple[str, Problem]]) -> None:
    if find_spec("pymor") is None:
        print("\nThe comparison with pyMOR needs the `peers` extra.")
        return
    heading(title, "Problem", "Space", "Seconds", "pyMOR", "Its shifts", "Faster by", "Columns", "Residuals")
    pymor_adi(load("laplacian_1d:n=50"), "projection")  # its imports are no part of its time
    ratios = []
    for name, problem in problems:
        ours = partial(solve, problem.A, problem.C, E=problem.E, tol=TOL)
        timed = interleaved({"ours": ours, **{shifts: partial(pymor_adi, problem, shifts) for shifts in SHIFTS}})
        seconds, s = timed.pop("ours")
        theirs, shifts, Z = min((time, shifts, Z) for shifts, (time, Z) in timed.items() if Z is not None)
        ratios.append(theirs / seconds)
        row(
            *(name, s.space, f"{seconds:.2f}", f"{theirs:.2f}", shifts, f"{ratios[-1]:.1f}×"),
            f"{len(s.D)} / {Z.shape[1]}",
            f"{residual(problem, s.Z, s.D):.1e} / {residual(problem, Z, np.ones(Z.shape[1])):.1e}",
        )
    row("Geometric mean", "", "", "", "", f"{statistics.geometric_mean(ratios):.1f}×", "", "")
