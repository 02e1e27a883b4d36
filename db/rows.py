"""Turn a run record into table rows."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import count, pairwise
from statistics import median
from typing import Any

from sqlalchemy import Connection, Table, insert
from sqlalchemy.dialects import sqlite

from . import schema
from .records import Run

RISE = 1 + 1e-8
"""A residual has risen when it exceeds the one before by this factor; less is rounding on a plateau."""


def environment_row(run: Run) -> dict[str, Any]:
    return _plain(schema.environments, vars(run.environment) | {"key": run.environment.key})


def run_row(run: Run) -> dict[str, Any]:
    """The row in `runs`. It sums up repeats and trace, so that a large database is listed without reading those."""
    seconds = [repeat.seconds for repeat in run.repeats]
    derived = {
        "id": None,
        "key": run.key,
        "environment": run.environment.key,
        "commit": run.environment.commit,
        "repeats": len(seconds),
        "seconds": median(seconds) if seconds else None,
        "seconds_min": min(seconds, default=None),
        "seconds_max": max(seconds, default=None),
        "cpu_seconds": median(repeat.cpu_seconds for repeat in run.repeats) if seconds else None,
        "rises": _rises(run.trace.residual),
    }
    return _plain(schema.runs, vars(run) | derived)


def detail_rows(run: Run) -> dict[Table, list[tuple]]:
    """The rows of each detail table, in the order of its columns and without `run_id`."""
    trace = run.trace
    checks = zip(
        map(int, trace.iteration),
        map(int, trace.cycle),
        map(float, trace.residual),
        map(float, trace.seconds),
        map(int, trace.block_size),
        strict=True,
    )
    return {
        schema.repeats: [
            (number, float(repeat.seconds), float(repeat.cpu_seconds)) for number, repeat in enumerate(run.repeats)
        ],
        schema.phases: [
            (number, phase, float(wall), float(cpu))
            for number, repeat in enumerate(run.repeats)
            for phase, (wall, cpu) in repeat.phases.items()
        ],
        schema.traces: [(position, *check) for position, check in enumerate(checks)],
        schema.diagnostics: [
            (name, position, value)
            for name, values in run.diagnostics.items()
            for position, value in zip(count(), map(float, values))
        ],
    }


def insert_details(connection: Connection, table: Table, rows: Iterable[tuple]) -> None:
    """Straight to the driver: SQLAlchemy's work on each row would be most of the cost of a long trace."""
    if listed := list(rows):
        connection.exec_driver_sql(_insert_statement(table), listed)


@cache
def _insert_statement(table: Table) -> str:
    return str(insert(table).compile(dialect=sqlite.dialect()))


def text(value: object) -> str:
    """Fit for SQLite, which refuses the lone surrogates that stand for undecodable bytes in a file name."""
    return str(value).encode(errors="backslashreplace").decode()


def _rises(residuals: Sequence[float]) -> int | None:
    return sum(after > RISE * before for before, after in pairwise(residuals)) if len(residuals) else None


def _plain(table: Table, values: Mapping[str, Any]) -> dict[str, Any]:
    """Built-in types only: SQLite would store a NumPy integer as a blob."""
    row = {}
    for column in table.columns:
        value, kind = values[column.name], column.type.python_type
        row[column.name] = None if value is None else text(value) if kind is str else kind(value)
    return row
