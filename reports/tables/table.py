"""A table: exact values for CSV, and their rounded text for the page and LaTeX."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ...db.frames import plain_rows
from ...db.spreadsheets import never_a_formula
from ..analysis.judging import explain, marked
from ..analysis.labels import NO_LABELS, Labels

MOST_ROWS = 2000
"""On the page and in LaTeX. A CSV file has every row."""

Row = dict[str, Any]


class Column(NamedTuple):
    key: str
    heading: str
    write: Callable[[Any], str] | None = None
    """Given for a column of numbers."""
    missing: str = ""
    marks: str | None = None
    """The key of the marks that go with the value."""
    has_interval: bool = False
    """Under the key with `_low` and `_high`."""
    in_latex: bool = True


RANK, LIMIT = Column("rank", "Rank", str, "default"), Column("mem_max", "Limit", str, "none")


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    """All with the same keys, which may be more than `columns` shows."""
    note: str = ""
    naming_columns: int = 1
    """How many of the first columns it takes to tell one row from another."""
    labels: Labels = NO_LABELS
    """For the page and LaTeX. A CSV file keeps the specs."""

    @property
    def shown_rows(self) -> Sequence[Row]:
        return self.rows[:MOST_ROWS]

    @property
    def footnote(self) -> str:
        """What the marks mean, and whether rows are left out."""
        marks = (row[column.marks] for column in self.columns if column.marks for row in self.shown_rows)
        omission = f"The first {MOST_ROWS:,} of {len(self.rows):,} rows; the CSV file has them all."
        intervals = "In brackets: the 95% interval." if any(column.has_interval for column in self.columns) else ""
        is_cut = len(self.rows) > MOST_ROWS
        return " ".join(filter(None, [self.note, intervals, explain(marks), omission if is_cut else ""]))


def cell_text(row: Row, column: Column) -> str:
    value = row[column.key]
    if value is None:
        return column.missing
    write = column.write or str
    written = marked(write(value), row[column.marks] if column.marks else "")
    if column.has_interval and row[f"{column.key}_low"] is not None:
        return f"{written} ({write(row[f'{column.key}_low'])}–{write(row[f'{column.key}_high'])})"
    return written


def if_any(frame: pd.DataFrame, column: Column) -> list[Column]:
    """The column, unless it would be empty."""
    return [column] if (frame[column.key].notna() & (frame[column.key] != "")).any() else []


def rows_of(frame: pd.DataFrame) -> list[Row]:
    keys = list(frame.columns)
    return [dict(zip(keys, row, strict=True)) for row in plain_rows(frame)]


def as_csv(table: Table) -> bytes:
    keys = list(table.rows[0]) if table.rows else [column.key for column in table.columns]
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(map(never_a_formula, keys))
    writer.writerows(map(never_a_formula, row.values()) for row in table.rows)
    content = output.getvalue()
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")
