"""Apply the rule of evidence to stored runs, and name what a reader should know of the result."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .evidence import BETTER, SAME, UNDECIDED, WORSE, Evidence, judge_pairs, judge_units, judge_unpaired
from .metrics import TIME, Metric
from .series import Series

NO_EVIDENCE = Evidence(math.nan, math.nan, math.nan, UNDECIDED)

ALIKE, UNSURE, SHARED, APART, OTHER_SPACE = "≈", "?", "†", "‡", "§"
_MEANINGS = {
    ALIKE: "the same to within 5%",
    UNSURE: "undecided",
    SHARED: "timed on a shared machine",
    APART: "not timed in the same batch",
    OTHER_SPACE: "the two ran in different spaces",
}


def cost_of(run: Any, metric: Metric) -> float | None:
    """None where the run has none that a ratio could be taken of."""
    measured = run.converged and (metric is not TIME or run.seconds_min)
    return getattr(run, metric.column) or None if measured else None


def judge_runs(run: Any, reference: Any, metric: Metric, series: Series) -> Evidence:
    """On one seed. Only a time has repeats, of which one run may have had more than the other."""
    if metric is not TIME:
        return NO_EVIDENCE._replace(ratio=getattr(run, metric.column) / getattr(reference, metric.column))
    own, other = series[run.id], series[reference.id]
    if run.batch != reference.batch:
        return judge_unpaired(own, other)
    return judge_pairs(own[: other.size], other[: own.size])


def judge_seeds(seeds: Sequence[Evidence], metric: Metric) -> Evidence:
    if len(seeds) <= 1:
        return seeds[0] if seeds else NO_EVIDENCE
    return judge_units(seeds) if metric is TIME else judge_pairs([seed.ratio for seed in seeds], np.ones(len(seeds)))


def despite_failures(evidence: Evidence, own: int, baselines: int) -> Evidence:
    """A ratio rests on the runs that converged, so it may not speak for a side that failed where the other did not."""
    flattering = (own and evidence.verdict in (BETTER, SAME)) or (baselines and evidence.verdict in (WORSE, SAME))
    return evidence._replace(verdict=UNDECIDED) if flattering else evidence


def geometric_mean(values: Sequence[float]) -> float:
    """NaN of nothing. Equal counts have exactly their own value as their mean, or rounding would break ties."""
    if len(set(values)) <= 1:
        return values[0] if values else math.nan
    return math.exp(math.fsum(map(math.log, values)) / len(values))


def verdict_mark(evidence: Evidence, metric: Metric) -> str:
    """A count on one seed is exact for that seed, and is left unmarked."""
    if evidence.verdict == UNDECIDED and not math.isnan(evidence.ratio if metric is TIME else evidence.low):
        return UNSURE
    return ALIKE * (evidence.verdict == SAME)


def caveats_of(pairs: Sequence[tuple[Any, Any]], metric: Metric) -> str:
    shared = metric is TIME and any(run.shared_machine for pair in pairs for run in pair)
    apart = metric is TIME and any(one.batch != other.batch for one, other in pairs)
    spaces = any(len({one.space_used, other.space_used} - {None}) > 1 for one, other in pairs)
    return SHARED * shared + APART * apart + OTHER_SPACE * spaces


def marked(number: str, marks: str) -> str:
    return ALIKE * (ALIKE in marks) + number + marks.replace(ALIKE, "")


def explain(marks: Iterable[str]) -> str:
    """The key to those marks that occur."""
    used = set("".join(marks))
    return "  ".join(f"{mark} {meaning}." for mark, meaning in _MEANINGS.items() if mark in used)
