"""Time and memory to tolerance across spaces, strategies and rivals."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ...db.frames import plain_rows
from .. import text
from .comparison import Comparison
from .experiments import CONDITIONS, limit_name, phrase, rank_name, varying
from .judging import (
    CLAIMED,
    NO_EVIDENCE,
    OTHER_SPACE,
    caveats_of,
    cost_of,
    geometric_mean,
    judge_runs,
    judge_seeds,
    verdict_mark,
    why_no_cost,
)
from .metrics import ERROR, TIME, Metric
from .series import Series


class _Solver(NamedTuple):
    """A rival, or a strategy with its space, memory limit and other options."""

    solver: str
    strategy: str
    method: str
    """The space and those other options that tell solvers apart."""
    rival: bool
    place: int


_COLUMNS = [
    *("problem", "subject", "rank", "tol", *_Solver._fields, "space_used", "seeds", "seconds", "peak_bytes"),
    *("peak_method", "residual", *NO_EVIDENCE._fields, "marks", "note", "error", "call_seconds"),
]


def solvers_of(comparison: Comparison) -> pd.DataFrame:
    """A row for each solver on each problem, rank and tolerance, with its time relative to the fastest.

    Costs are geometric means over the seeds that all solvers tried. The `subject` is the problem, with its equation
    and environment if it has several.
    """
    problems = defaultdict(list)
    for run in (run for setting in comparison.settings for cell in setting.values() for run in cell.runs):
        if run.attempted and not (run.redundant or run.outdated or run.superseded):
            problems[run.problem].append(run)
    rows = []
    for problem, runs in problems.items():
        apart = varying(runs, ["equation", "environment"])
        options = varying([run for run in runs if not run.rival], CONDITIONS)
        options = [name for name in options if name not in ("fixed", "tol", "equation")]
        cases: dict[Any, dict[_Solver, dict[int, Any]]] = defaultdict(lambda: defaultdict(dict))
        # A rival is timed beside each space's baseline. Its latest measurement stands for all.
        for run in sorted(runs, key=lambda run: run.started):
            subject = text.joined(problem, *(phrase(name, getattr(run, name)) for name in apart))
            cases[subject, run.rank, run.tol][_solver(run, options)][run.seed] = run
        for case in sorted(cases, key=lambda case: (case[0], case[1] or 0, -case[2])):
            rows += [(problem, *case, *row) for row in _rows(cases[case], comparison.series(TIME))]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"rank": "Int64"})


def at_each_tolerance(solvers: pd.DataFrame) -> pd.DataFrame:
    """With a `panel` for each rank and tolerance, the tightest first."""
    rows = plain_rows(solvers[["rank", "tol"]])
    cases = [text.joined(rank_name(row.rank), phrase("tol", row.tol)) for row in rows]
    return _with_panels(solvers, cases).sort_values("tol", kind="stable")


def over_tolerances(solvers: pd.DataFrame, metric: Metric, against: str = "residual") -> pd.DataFrame:
    """The points of a work-precision diagram, with a `panel` for each rank that was solved to several tolerances."""
    points = solvers.dropna(subset=[metric.column, against])
    points = _with_panels(points, [rank_name(row.rank) for row in plain_rows(points[["rank"]])])
    return points[points.groupby("panel")["tol"].transform("nunique") > 1]


def _with_panels(solvers: pd.DataFrame, cases: list[str]) -> pd.DataFrame:
    subjects = solvers["subject"] if solvers["subject"].nunique() > 1 else len(cases) * [""]
    return solvers.assign(panel=list(map(text.joined, subjects, cases)))


def _solver(run: Any, options: Sequence[str]) -> _Solver:
    if run.rival:
        return _Solver(run.strategy, run.strategy, "", rival=True, place=run.place)
    method = text.joined(run.space, *(phrase(name, getattr(run, name)) for name in options))
    limit = "" if run.mem_max is None else limit_name(run.mem_max)
    return _Solver(text.joined(run.strategy, method, limit), run.strategy, method, rival=False, place=run.place)


def _rows(solvers: dict[_Solver, dict[int, Any]], series: Series) -> Iterator[tuple[Any, ...]]:
    common = set.intersection(*map(set, solvers.values()))
    tried = {solver: [runs[seed] for seed in sorted(common or runs)] for solver, runs in solvers.items()}
    solved = {solver: runs for solver, runs in tried.items() if all(cost_of(run, TIME) for run in runs)}
    order = sorted(tried, key=lambda solver: _mean(solved[solver], "seconds") if solver in solved else math.inf)
    latest = max((run for runs in tried.values() for run in runs), key=lambda run: (bool(run.peak_bytes), run.started))
    for solver in order:
        runs = solved.get(solver, [])
        marks = CLAIMED if any(run.call_seconds for run in runs) else ""
        note = "" if runs else _failure(tried[solver])
        if not (runs and common):
            evidence = NO_EVIDENCE._replace(verdict=note or "no common seed")
        elif solver == order[0]:
            evidence = NO_EVIDENCE._replace(ratio=1.0, verdict="fastest")
        else:
            pairs = list(zip(runs, tried[order[0]], strict=True))
            evidence = judge_seeds([judge_runs(*pair, TIME, series) for pair in pairs], TIME)
            marks = verdict_mark(evidence) + caveats_of(pairs, TIME).replace(OTHER_SPACE, "")
        peak = _mean(runs, "peak_bytes") if all(run.peak_method == latest.peak_method for run in runs) else math.nan
        costs = (len(runs), _mean(runs, "seconds"), peak, latest.peak_method, _mean(runs, "residual"))
        spaces = text.listed(sorted({run.space_used for run in runs} - {None}))
        error = _mean(runs, "error") if all(cost_of(run, ERROR) for run in runs) else math.nan
        yield *solver, spaces, *costs, *evidence, marks, note, error, _mean(runs, "call_seconds")


def _mean(runs: Sequence[Any], column: str) -> float:
    values = [getattr(run, column) for run in runs]
    return geometric_mean(values) if all(values) else math.nan


def _failure(runs: Sequence[Any]) -> str:
    reasons = [reason for run in runs if (reason := why_no_cost(run, TIME))]
    return f"{reasons[0]} on {len(reasons)} of {len(runs)} seeds" if len(reasons) < len(runs) else reasons[0]
