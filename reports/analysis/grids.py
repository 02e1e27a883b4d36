"""Place cells in the panels, rows and columns of a heatmap."""

import math
from collections.abc import Iterable

import pandas as pd

from ...db.frames import plain_rows
from .. import text
from .contenders import contenders_of
from .experiments import limit_name, rank_name
from .metrics import Metric
from .pooling import pool

ARRANGEMENTS = ("strategy", "mem_max", "problem", "space")
"""`strategy` and `space` both stand for the contenders, whichever those are."""


def grid_of(cells: pd.DataFrame, metric: Metric, by: str) -> pd.DataFrame:
    """With the ordered categories `panel`, `row` and `column`. The rows are what `by` names."""
    if by == "problem":
        return _overview(cells, metric)
    # A memory limit that nothing reached would only repeat another panel.
    idle = cells["redundant"] | (cells["verdict"] == "unsupported")
    limit = [cells["experiment"], cells["mem_max"].fillna(0)]
    cells = cells[~(idle.groupby(limit).transform("all") & cells["redundant"].groupby(limit).transform("any"))]

    places = list(plain_rows(cells[["rank", "mem_max"]]))
    titles = list(cells["title"]) if cells["experiment"].nunique() > 1 else len(cells) * [""]
    limits = [limit_name(place.mem_max) for place in places]
    ranks = sorted({place.rank for place in places}, key=lambda rank: rank or 0)
    if by != "mem_max":
        panels = map(text.joined, titles, limits if cells["mem_max"].notna().any() else len(limits) * [""])
        rows = pd.Categorical(cells["contender"], contenders_of(cells))
    else:
        panels = map(text.joined, titles, cells["contender"])
        order = sorted({place.mem_max for place in places}, key=lambda mem_max: mem_max or 0)
        rows = pd.Categorical(limits, list(map(limit_name, order)))
    columns = pd.Categorical([rank_name(place.rank) for place in places], list(map(rank_name, ranks)))
    return cells.assign(panel=_in_order(panels), row=rows, column=columns)


def _overview(cells: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """An experiment to a row and a contender to a column, pooled over ranks and memory limits."""
    pooled = pool(cells.assign(outdated=False), metric, ["title"])
    notes = [
        f"fails in {row.failed}" if row.cells and row.failed else "" if row.cells else row.verdict
        for row in pooled.itertuples()
    ]
    columns = pd.Categorical(pooled["contender"], contenders_of(pooled))
    pooled = pooled.assign(panel=_in_order(len(pooled) * [""]), row=_in_order(pooled["title"]), column=columns)
    return pooled.assign(
        note=notes, value=math.nan, call_seconds=math.nan, doubt="", seeds=0, all_seeds=0, redundant=False
    )


def _in_order(names: Iterable[str]) -> pd.Categorical:
    listed = list(names)
    return pd.Categorical(listed, list(dict.fromkeys(listed)))
