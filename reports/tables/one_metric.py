"""One metric's ratios, as a single table for a paper."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...db.frames import plain_rows
from .. import text
from ..analysis.comparison import Comparison
from ..analysis.contenders import contenders_of
from ..analysis.experiments import setting_name
from ..analysis.judging import explain, marked
from ..analysis.metrics import Metric
from ..analysis.pooling import pool
from ..errors import ReportError
from .latex import PAGE_LINES, tabulars
from .table import Column, Table

Entries = dict[tuple[str, str], str]
"""The text of each cell, by its setting and contender."""


def one_metric_table(comparison: Comparison, metric: Metric) -> Table:
    """The first arrangement that fits a page: with every setting, or else with each problem's settings pooled."""
    cells = comparison.cells(metric)
    cells = cells[(cells["contender"] != cells["baseline"]) & ~cells["redundant"]]
    if cells.empty:
        raise ReportError("nothing to tabulate: the selected runs lack a strategy beside the baseline")
    titles = cells["title"] if cells["experiment"].nunique() > 1 else len(cells) * [""]
    settings = map(text.joined, titles, map(setting_name, plain_rows(cells[["rank", "mem_max"]])))
    pooled = pool(cells.assign(outdated=False), metric, ["title"])
    pooled = pooled.assign(setting=pooled["title"], call_seconds=None, seeds=0, all_seeds=0)

    caption, noun = comparison.relative(metric), comparison.compared.capitalize()
    candidates = [
        *_arrangements(cells.assign(setting=list(settings)), caption, ("Setting", noun), ""),
        *_arrangements(
            pooled, caption, ("Problem", noun), "Each ratio pools the ranks and memory limits of its problem."
        ),
    ]
    candidates = [replace(table, labels=comparison.labels) for table in candidates]
    for table in candidates:
        if len(table.rows) < PAGE_LINES and len(tabulars(table)) == 1:
            return table
    return _cut(candidates[-3], candidates[-1])


def _arrangements(cells: pd.DataFrame, caption: str, headings: tuple[str, str], remark: str) -> Iterator[Table]:
    """With a column for each contender; with one for each setting; and with a row for each cell."""
    entries = {(cell.setting, cell.contender): _entry(cell) for cell in plain_rows(cells)}
    settings, contenders = list(cells["setting"].unique()), contenders_of(cells)
    intervals = "In brackets: the 95% interval." if cells["low"].notna().any() else ""
    note = " ".join(filter(None, [intervals, remark, explain(cells["marks"])]))

    def crossed(heading: str, rows: Sequence[str], columns: Sequence[str], found: Entries) -> Table:
        described = [Column("name", heading), *(Column(str(j), name, str) for j, name in enumerate(columns))]
        body = [
            {"name": row} | {str(j): found.get((row, name), "not run") for j, name in enumerate(columns)}
            for row in rows
        ]
        return Table("ratios", caption, described, body, note=note)

    yield crossed(headings[0], settings, contenders, entries)
    yield crossed(headings[1], contenders, settings, {key[::-1]: entry for key, entry in entries.items()})
    columns = [Column("setting", headings[0]), Column("contender", headings[1]), Column("ratio", "Ratio", str)]
    rows = [{"setting": setting, "contender": name, "ratio": entry} for (setting, name), entry in entries.items()]
    yield Table("ratios", caption, columns, rows, note=note, naming_columns=2)


def _entry(cell: Any) -> str:
    if cell.ratio is None:
        return cell.verdict
    remarks = [
        "" if cell.low is None else f"{text.ratio(cell.low)}–{text.ratio(cell.high)}",
        f"{cell.seeds} of {cell.all_seeds} seeds" if cell.seeds < cell.all_seeds else "",
        f"call: {text.duration(cell.call_seconds)}" if cell.call_seconds else "",
    ]
    ratio = marked(text.ratio(cell.ratio), cell.marks)
    return f"{ratio} ({text.joined(*remarks)})" if any(remarks) else ratio


def _cut(crossed: Table, listed: Table) -> Table:
    """The first rows of `crossed`, or of `listed` if the columns of the former are too many."""
    table = crossed if len(tabulars(replace(crossed, rows=crossed.rows[:1]))) == 1 else listed
    for count in range(min(len(table.rows), PAGE_LINES), 0, -1):
        remark = f"The first {count} of {len(table.rows):,} rows; filters choose others."
        shorter = replace(table, rows=table.rows[:count], note=f"{table.note} {remark}".strip())
        if len(tabulars(shorter)) == 1:
            break
    return shorter
