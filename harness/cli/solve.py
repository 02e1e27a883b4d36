"""`lyapbench solve`"""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from . import one_problem, options
from .one_problem import remark

if TYPE_CHECKING:
    from ...problems import Problem
    from ...solver import Solution


@options.with_solver_flags
def solve(
    problem: one_problem.ProblemSpec,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write Z and D to a .npz or .mat file.")] = None,
    as_json: one_problem.AsJson = False,
    method: Annotated[
        str, Option(metavar="NAME", help="One of auto, projection, adi, dense. auto takes whichever suits best.")
    ] = "auto",
    strategy: Annotated[
        str | None,
        Option("--strategy", "-s", metavar="SPEC", help="The strategy, which selects a projection. Default: pmr."),
    ] = None,
    rank: Annotated[int | None, Option(metavar="R", help="Columns of C.")] = None,
    seed: one_problem.Seed = 0,
    threads: one_problem.Threads = None,
    load_timeout: one_problem.LoadTimeout = one_problem.DEFAULT_LOAD_TIMEOUT,
    **solver_flags: Any,
) -> None:
    """Solve one equation for X = Z diag(D) Z*, or Z diag(D) W* if it is Sylvester's.

    The exit code is 1 if it does not converge; the best factors are written all the same.
    """
    from ...problems.solving import solve_problem
    from ...solver import load_strategy
    from ..planning.cases import load_guarded
    from ..workers.limits import Limits

    settings = options.parse_settings(solver_flags)
    one_problem.check_single(problem, strategy)
    if out:
        one_problem.check_output(out, "--out", (".npz", ".mat"))
    with one_problem.computing(threads):
        chosen = None if strategy is None else load_strategy(strategy)
        loaded = load_guarded(problem, rank, seed, Limits(load_timeout))
        if out and out.exists():
            _spare_the_model(out, loaded)
        solution = solve_problem(loaded, method=method, strategy=chosen, **asdict(settings))

    remark(f"{loaded.spec}: {loaded.notes}")
    if out:
        _write(out, loaded, solution)
    if as_json:
        n, rank = loaded.C.shape
        ran = chosen.spec if chosen else "pmr" if solution.method == "projection" else None
        asked = {"strategy": ran, "n": n, "rank": rank, "seed": seed, "tol": settings.tol, "mem_max": settings.mem_max}
        print(json.dumps(_posed(loaded) | asked | _outcome(solution), indent=2))
    else:
        print(_summary(solution))
    if solution.message:
        remark(solution.message)
    if not solution.converged:
        raise typer.Exit(1)


def _spare_the_model(out: Path, problem: "Problem") -> None:
    from ...solver import InputError

    if any(out.samefile(file) for file in problem.files):
        raise InputError(f"--out {out} would overwrite the problem's own file")


def _summary(solution: "Solution") -> str:
    routes = {"dense": "by a dense solve", "adi": f"after {solution.iterations} steps of ADI"}
    route = routes.get(solution.method, f"after {solution.iterations} steps on the {solution.space} space")
    return (
        f"{solution.status}: residual {solution.residual:.2e} "
        f"{route}, in {solution.seconds:.3g} s; "
        f"backward error {solution.backward_error:.1e}; Z is {solution.Z.shape[0]} x {solution.Z.shape[1]}"
    )


def _posed(problem: "Problem") -> dict[str, str]:
    """Which equation was solved. `rhs` tells whether C is random."""
    return {"problem": problem.spec, "equation": problem.equation, "rhs": problem.rhs, "notes": problem.notes}


def _outcome(solution: "Solution") -> dict[str, Any]:
    counts = ("iterations", "cycles", "applications", "solves", "factorizations")
    errors = {"residual": solution.residual, "backward_error": solution.backward_error}
    return {
        "method": solution.method,
        "space": solution.space,
        "factorizer": solution.factorizer,
        "status": solution.status,
        "converged": solution.converged,
        "message": solution.message,
        **{name: float(error) if math.isfinite(error) else None for name, error in errors.items()},
        "seconds": solution.seconds,
        "columns": solution.Z.shape[1],
        **{name: int(getattr(solution, name)) for name in counts},
    }


def _write(path: Path, problem: "Problem", solution: "Solution") -> None:
    import numpy as np
    from scipy.io import savemat
    from scipy.io.matlab import MatWriteError

    from ...solver import InputError

    arrays = {
        name: getattr(solution, name)
        for name in ("Z", "D", "W", "residual", "backward_error", "status", "message", "method")
        if hasattr(solution, name)
    }
    arrays |= {name: text.encode(errors="backslashreplace").decode() for name, text in _posed(problem).items()}
    # What was drawn at random is in no file, and the factors cannot be checked without it.
    if problem.seeded:
        arrays |= {name: matrix for name in "CFG" if (matrix := getattr(problem, name)) is not None}
    try:
        with one_problem.replacing(path) as file:
            if path.suffix.lower() == ".mat":
                savemat(file, arrays, oned_as="column")
            else:
                np.savez(file, **arrays)
    except (MatWriteError, OverflowError):
        raise InputError(f"cannot write {path}: Z is above the 4 GB that this format holds; use .npz") from None
