"""A table: exact values for CSV, and their rounded text for the page and LaTeX."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .noise import marked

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
    in_latex: bool = True


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    """All with the same keys, which may be more than `columns` shows."""

    @property
    def shown_rows(self) -> Sequence[Row]:
        return self.rows[:MOST_ROWS]

    @property
    def omission(self) -> str:
        if len(self.rows) <= MOST_ROWS:
            return ""
        return f"The first {MOST_ROWS:,} of {len(self.rows):,} rows; the CSV file has them all."


def cell_text(row: Row, column: Column) -> str:
    value = row[column.key]
    if value is None:
        return column.missing
    return marked((column.write or str)(value), row[column.marks] if column.marks else "")


def as_csv(table: Table) -> bytes:
    keys = list(table.rows[0]) if table.rows else [column.key for column in table.columns]
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(_inert(keys))
    writer.writerows(_inert(row.values()) for row in table.rows)
    content = output.getvalue()
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _inert(values: Iterable[Any]) -> list[Any]:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return [
        f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
        for value in values
    ]
