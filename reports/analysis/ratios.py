"""Each cell's cost relative to the baseline's, or why there is no such ratio."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from .evidence import Evidence
from .experiments import CONDITIONS
from .judging import (
    caveats_of,
    cost_of,
    despite_failures,
    geometric_mean,
    judge_runs,
    judge_seeds,
    verdict_mark,
)
from .metrics import MEMORY, Metric
from .series import Series

NOT_RUN = "not run"

IDENTITY = ["problem", "strategy", "space", "rank", "mem_max", *(name for name in CONDITIONS if name != "space")]
PUBLISHED = [
    *(*IDENTITY, "environment", "variant", "n", "rival", "baseline", "metric", "seeds", "value", "baseline_value"),
    *("ratio", "low", "high", "verdict", "marks", "note", "redundant"),
]
"""The columns that users get. The others serve the figures and tables."""
OF_THE_RUNS = [
    *(*IDENTITY, "environment", "variant", "n", "rival", "baseline"),
    *("experiment", "title", "spec", "problem_defaults", "strategy_defaults", "started", "peak_method"),
]


class Cell(NamedTuple):
    runs: list[Any]
    """Those that count, one for each seed."""
    references: Mapping[int, Any]
    """By seed, the baseline's run that was timed beside this cell's, or else its latest."""
    all_seeds: int
    """How many any strategy ran in the setting."""


class _Row(NamedTuple):
    metric: str
    value: float
    """The geometric mean over the seeds that have a ratio; without any, over those that converged."""
    value_min: float
    value_max: float
    baseline_value: float
    ratio: float
    low: float
    high: float
    verdict: str
    marks: str
    note: str
    """Why some or all of the seeds are left out; each reason with its count if there are several."""
    seeds: int
    all_seeds: int
    by_seed: dict[int, Evidence]
    failed: bool
    """On a seed on which the baseline converged."""
    baseline_failed: bool
    redundant: bool
    outdated: bool


def judge_cells(cells: Sequence[Cell], metric: Metric, series: Series) -> pd.DataFrame:
    frame = pd.DataFrame([_judge(cell, metric, series) for cell in cells], columns=list(_Row._fields))
    # Without rows, pandas could not tell the types.
    return frame.astype({name: kind for name, kind in _Row.__annotations__.items() if kind in (bool, int, float)})


def _judge(cell: Cell, metric: Metric, series: Series) -> _Row:
    is_baseline = cell.runs[0].strategy == cell.runs[0].baseline
    peak_method = max(cell.runs, key=lambda run: (run.converged, run.started)).peak_method
    solved, pairs, reasons = [], [], [NOT_RUN] * (cell.all_seeds - len(cell.runs))
    for run in cell.runs:
        if reason := _obstacle(run, metric, peak_method):
            reasons.append(reason)
            continue
        solved.append(run)
        reference = cell.references.get(run.seed)
        if reason := _baseline_obstacle(reference, metric, peak_method):
            reasons.append(reason)
        elif not is_baseline:
            pairs.append((run, reference))

    tried = [(run, cell.references[run.seed]) for run in cell.runs if run.seed in cell.references]
    failed = any(other.converged and run.attempted and not run.converged for run, other in tried)
    baseline_failed = any(run.converged and other.attempted and not other.converged for run, other in tried)
    by_seed = {run.seed: judge_runs(run, reference, metric, series) for run, reference in pairs}
    evidence = despite_failures(judge_seeds(list(by_seed.values()), metric), failed, baseline_failed)
    marks = verdict_mark(evidence, metric) + caveats_of(pairs or [(run, run) for run in solved], metric)
    counts = Counter(reasons).most_common()
    if not pairs:
        reason = next((reason for reason, _ in counts if reason != NOT_RUN), NOT_RUN)
        evidence = evidence._replace(verdict="baseline" if is_baseline and solved else reason)

    values = [getattr(run, metric.column) for run in [run for run, _ in pairs] or solved]
    return _Row(
        metric=metric.column,
        value=geometric_mean(values),
        value_min=min(values, default=math.nan),
        value_max=max(values, default=math.nan),
        baseline_value=geometric_mean([getattr(reference, metric.column) for _, reference in pairs]),
        **evidence._asdict(),
        marks=marks,
        note=", ".join(f"{number} {reason}" if len(counts) > 1 else reason for reason, number in counts),
        seeds=len(values),
        all_seeds=cell.all_seeds,
        by_seed=by_seed,
        failed=failed,
        baseline_failed=baseline_failed,
        redundant=all(run.redundant for run in cell.runs) and all(other.redundant for _, other in tried),
        outdated=all(run.outdated for run in cell.runs),
    )


def _obstacle(run: Any, metric: Metric, peak_method: str) -> str:
    if cost_of(run, metric) is None:
        return f"no {metric.name}" if run.converged else run.status
    return "memory measured otherwise" * (metric is MEMORY and run.peak_method != peak_method)


def _baseline_obstacle(reference: Any, metric: Metric, peak_method: str) -> str:
    if reference is None:
        return "no baseline"
    if not reference.converged:
        return "baseline failed" if reference.attempted else f"baseline {reference.status}"
    if cost_of(reference, metric) is None:
        return f"no baseline {metric.name}"
    return _obstacle(reference, metric, peak_method)
