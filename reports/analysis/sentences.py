"""The answer in words: by how much each contender differs from the baseline."""

import math
from collections import defaultdict
from collections.abc import Mapping
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...db.frames import plain_rows
from .. import text
from .comparison import Comparison
from .evidence import BETTER, SAME, UNDECIDED, WORSE
from .experiments import METHOD, conditions_of, differences
from .judging import CLAIMED, IN_DOUBT, caveats_among, explain, geometric_mean
from .labels import NO_LABELS
from .metrics import (
    APPLICATIONS,
    ERROR,
    ERROR_AT_RESIDUAL,
    ERROR_AT_STEPS,
    LINEAR_SYSTEMS,
    MEMORY,
    RESIDUAL_AT_STEPS,
    STEPS,
    TIME,
    Metric,
)
from .pooling import pool
from .remarks import REMARKED_ON, remarks

MOST_CONTENDERS = 9

_KEPT_APART = [*METHOD, "machine"]

Pooled = Mapping[Metric, Any]
"""One contender's row of `pool` for each metric."""


class Paragraph(NamedTuple):
    opening: str
    sentences: list[str]
    marks: str


def summary(database: str | PathLike[str], baseline: str = "galerkin", **filters: Any) -> list[str]:
    return as_lines(Comparison(database, baseline, filters))


def as_lines(comparison: Comparison) -> list[str]:
    """The sentences with which the page opens."""
    paragraphs, left_out = answer(comparison)
    lines = [line for each in paragraphs for line in (each.opening, *(f"  {line}" for line in each.sentences))]
    if key := explain(each.marks for each in paragraphs):
        lines.append(f"  {key}")
    if left_out:
        lines.append(f"The report has {text.counted(left_out, 'more comparison')}.")
    return list(map(NO_LABELS.as_prose, lines))


def answer(comparison: Comparison) -> tuple[list[Paragraph], int]:
    """A paragraph for each equation, method and machine, those with the most evidence first, and what did not fit."""
    current = set(comparison.counted.loc[comparison.counted["superseded"] == "", "contender"])
    groups: dict[tuple[Any, ...], dict[str, dict[Metric, Any]]] = defaultdict(lambda: defaultdict(dict))
    for metric in comparison.metrics:
        pooled = pool(comparison.cells(metric), metric).sort_values("place", kind="stable")
        for row in plain_rows(pooled.assign(differences=differences(pooled, _KEPT_APART))):
            has_news = row.cells or row.failed or row.baseline_failed or IN_DOUBT in row.verdict
            if row.contender in current and has_news:
                groups[row.baseline, *(getattr(row, name) for name in _KEPT_APART)][row.contender][metric] = row

    def evidence(key: tuple[Any, ...]) -> int:
        return max(row.cells for rows in groups[key].values() for row in rows.values())

    paragraphs, room = [], MOST_CONTENDERS
    for key in sorted(groups, key=evidence, reverse=True):
        if room > 0:
            contenders = dict(list(groups[key].items())[:room])
            paragraphs.append(_paragraph(contenders, comparison.counted))
        room -= len(groups[key])
    return paragraphs, max(-room, 0)


def size_in_words(row: Any, metric: Metric) -> str:
    """As in "4% fewer steps (3 to 5%, same)". `row` is one of `pool`. Without a verdict, it is better or worse."""
    as_much = "as many" if metric.is_count else "as much"
    ends = [] if row.low is None else [row.low, row.high]
    if not 0.505 < row.ratio < 1.5 or max(ends, default=1) >= 2:
        size, interval = f"{text.ratio(row.ratio)} times {as_much}", " to ".join(map(text.ratio, ends))
    else:
        # Whole numbers would hide a narrow interval, or on which side of 1 an end lies.
        narrow = bool(ends) and ends[1] - ends[0] < 0.01
        digits = int(narrow or any(1e-9 < abs(value - 1) < 0.005 for value in (row.ratio, *ends)))
        amount, *reaches = (f"{100 * abs(value - 1):.{digits}f}" for value in (row.ratio, *ends))
        size = f"{amount}% {'more' if row.ratio > 1 else metric.less}" if float(amount) else as_much
        if ends == [1, 1]:
            interval = "identical"
        elif ends and ends[0] < 1 < ends[1]:
            interval = f"{reaches[0]}% {metric.less} to {reaches[1]}% more"
        else:
            interval = " to ".join(sorted(reaches, key=float)) + "%"
    verdict = row.verdict if row.verdict in (SAME, UNDECIDED) else ""
    remark = text.joined(interval if ends else "no interval", verdict)
    return f"{size} {metric.noun}{caveats_among(row.marks)} ({remark})"


def _paragraph(contenders: Mapping[str, Pooled], runs: pd.DataFrame) -> Paragraph:
    rows = [row for by_metric in contenders.values() for row in by_metric.values()]
    first = rows[0]
    counts = {max(row.problems for row in by_metric.values()) for by_metric in contenders.values()} - {0}
    opening = f"Compared with {first.baseline}"
    if counts:
        opening += f" on {'up to ' if len(counts) > 1 else ''}{text.counted(max(counts), 'problem')}"
    unusual = conditions_of(first, [name for name in METHOD if name != "check"])
    cluster = first.machine if first.hosts > 1 else ""
    opening += f" ({text.joined(*dict.fromkeys([*unusual, *first.differences.split(', '), cluster]))}):"

    own = tuple(getattr(first, name) for name in _KEPT_APART)
    is_own = [row == own for row in plain_rows(runs[_KEPT_APART])]
    columns = [*REMARKED_ON, *(metric.column for metric in LINEAR_SYSTEMS)]
    runs = runs.loc[~runs["redundant"] & ~runs["outdated"] & np.array(is_own), columns]
    sentences: list[str] = []
    for name, pooled in contenders.items():
        sentences += filter(None, [_costs(name, pooled, runs), _errors(name, pooled)])
    sentences += remarks(runs, [first.baseline, *contenders])
    return Paragraph(opening, sentences, caveats_among(row.marks for row in rows))


def _costs(contender: str, rows: Pooled, runs: pd.DataFrame) -> str:
    judged = {metric: row for metric, row in rows.items() if row.cells}
    row = next(iter(rows.values()))
    claims, baseline = [], row.baseline
    if told := _costs_to_tell(judged):
        claims.append(f"takes {text.in_a_row([size_in_words(judged[metric], metric) for metric in told])}")
    if extra := _work_that_the_baseline_lacks(runs, contender, row.baseline):
        claims.append(f"needs {text.in_a_row(extra)} for a typical run, where {baseline} needs none")
    if (time := judged.get(TIME)) and time.verdict == UNDECIDED and (time.better or time.worse):
        sides = [f"{word} in {count:,}" for word, count in (("faster", time.better), ("slower", time.worse)) if count]
        claims.append(f"is {text.in_a_row(sides)} of {text.counted(time.cells, 'setting')}")
    if row.failed:
        claims.append(f"fails in {text.counted(row.failed, 'setting')} where {baseline} converges")
    if row.baseline_failed:
        claims.append(f"converges in {text.counted(row.baseline_failed, 'setting')} where {baseline} fails")
    if not claims:
        return ""
    sentence = f"{contender} {'. It '.join(claims)}."
    if partial := [metric for metric in told if judged[metric].left_out]:
        settings = text.counted(max(judged[metric].left_out for metric in partial), "setting")
        which = text.in_a_row([metric.noun for metric in partial])
        sentence += f" The ratio of its {which} leaves out {settings} with too few seeds for an interval."
    return sentence


def _costs_to_tell(judged: Pooled) -> list[Metric]:
    """Steps and time, and the others where they differ from the baseline's and say something new."""
    told = [metric for metric in (STEPS, TIME) if metric in judged]
    for metric in (APPLICATIONS, *LINEAR_SYSTEMS, MEMORY):
        if metric in judged and judged[metric].verdict in (BETTER, WORSE):
            like_steps = STEPS in judged and math.isclose(judged[metric].ratio, judged[STEPS].ratio, rel_tol=0.02)
            if metric is MEMORY or not like_steps:
                told.append(metric)
    return told


def _work_that_the_baseline_lacks(runs: pd.DataFrame, contender: str, baseline: str) -> list[str]:
    """Nothing has a ratio to the polynomial space's zero solves, but the reader must hear of them."""
    own, baselines = (runs[runs["converged"] & (runs["contender"] == name)] for name in (contender, baseline))
    found = []
    for metric in LINEAR_SYSTEMS:
        counts = [count for count in own[metric.column].dropna() if count]
        if counts and len(baselines) and (baselines[metric.column].fillna(1) == 0).all():
            found.append(text.counted(round(geometric_mean(counts)), metric.noun.removesuffix("s")))
    return found


def _errors(contender: str, rows: Pooled) -> str:
    sizes = {metric: size_in_words(row, metric) for metric, row in rows.items() if row.cells}
    sentences = []
    # The steps of another space, or of a rival, are different work.
    at_steps = rows[ERROR_AT_STEPS] if ERROR_AT_STEPS in sizes else None
    if at_steps and at_steps.compared == "strategy" and CLAIMED not in at_steps.marks:
        both = [metric for metric in (RESIDUAL_AT_STEPS, ERROR_AT_STEPS) if metric in sizes]
        disagree = {rows[metric].verdict for metric in both} == {BETTER, WORSE}
        told = text.in_a_row([sizes[metric] for metric in both], "but" if disagree else "and")
        sentences.append(f"At equal steps, {contender} has {told}.")
    if ERROR_AT_RESIDUAL in sizes:
        sentences.append(f"At equal residual, {'it' if sentences else contender} has {sizes[ERROR_AT_RESIDUAL]}.")
    if ERROR in sizes:
        sentences.append(f"{'Its result' if sentences else f'The result of {contender}'} has {sizes[ERROR]}.")
    return " ".join(sentences)
