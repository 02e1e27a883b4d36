"""One ratio for many cells, with an interval over the seeds or the problems behind them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .evidence import VERDICTS, Evidence, judge_average, judge_units
from .experiments import METHOD
from .judging import NO_EVIDENCE, despite_failures, judge_seeds
from .metrics import Metric

_COLUMNS = [*Evidence._fields, "problems", "cells", "smallest", "largest", *VERDICTS, "failed", "baseline_failed"]
_OF_A_CELL = ["problem", "ratio", "verdict", "by_seed", "failed", "baseline_failed"]


def pool(cells: pd.DataFrame, metric: Metric, by: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each strategy, equation and method, and for each value of the columns `by`.

    Cells that are redundant or outdated are left out, as they are no further evidence.
    """
    keys = list(dict.fromkeys([*by, "strategy", "baseline", *METHOD]))
    cells = cells[(cells["strategy"] != cells["baseline"]) & ~cells["redundant"] & ~cells["outdated"]]
    numbers = cells.groupby(keys, dropna=False, sort=False).ngroup()
    groups = defaultdict(list)
    for number, cell in zip(numbers, cells[_OF_A_CELL].itertuples(), strict=True):
        groups[number].append(cell)
    names = cells.loc[~numbers.duplicated(), keys].reset_index(drop=True).assign(metric=metric.column)
    return names.join(pd.DataFrame([_pooled(group, metric) for group in groups.values()], columns=_COLUMNS))


def _pooled(cells: Sequence[Any], metric: Metric) -> tuple[Any, ...]:
    problems = defaultdict(list)
    for cell in cells:
        if cell.by_seed:
            problems[cell.problem].append(cell.by_seed)
    failed, baseline_failed = sum(cell.failed for cell in cells), sum(cell.baseline_failed for cell in cells)
    verdicts = Counter(cell.verdict for cell in cells)
    if problems:
        evidence = judge_units([_one_problem(settings, metric) for settings in problems.values()])
        evidence = despite_failures(evidence, failed, baseline_failed)
    else:
        evidence = NO_EVIDENCE._replace(verdict=verdicts.most_common(1)[0][0])
    ratios = [cell.ratio for cell in cells if cell.by_seed]
    extremes = min(ratios, default=evidence.ratio), max(ratios, default=evidence.ratio)
    tally = (verdicts[verdict] for verdict in VERDICTS)
    return (*evidence, len(problems), len(ratios), *extremes, *tally, failed, baseline_failed)


def _one_problem(settings: Sequence[dict[int, Evidence]], metric: Metric) -> Evidence:
    """Settings that ran the same seeds are averaged within each seed, which then is one observation."""
    blocks = defaultdict(list)
    for by_seed in settings:
        blocks[tuple(by_seed)].append(by_seed)
    parts = []
    for seeds, block in blocks.items():
        averages = [judge_average([by_seed[seed] for by_seed in block]) for seed in seeds]
        parts += len(block) * [judge_seeds(averages, metric)]
    return judge_average(parts)
