"""Read a database as pandas frames. pandas is imported late: a sweep only writes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, ColumnElement, Connection, Table, func, literal_column, or_, select

from . import schema
from .database import Database, FilePath
from .rows import text

if TYPE_CHECKING:
    import pandas as pd


def read_runs(
    path: FilePath,
    *,
    problem: Sequence[str] = (),
    strategy: Sequence[str] = (),
    space: Sequence[str] = (),
    rank: Sequence[int | None] = (),
    mem_max: Sequence[int | None] = (),
    seed: Sequence[int] = (),
    study: Sequence[str] = (),
    status: Sequence[str] = (),
    ids: Sequence[int] = (),
) -> pd.DataFrame:
    """One row per stored run, oldest first, with its environment.

    A run must match one value of each filter that is not empty. A `problem` or `strategy` is a spec as stored,
    a spec without its options, or a glob. `None` in `mem_max` stands for no limit.
    """
    runs, environments = schema.runs, schema.environments
    specs = {"problem": problem, "strategy": strategy}
    exact = {"space": space, "rank": rank, "mem_max": mem_max, "seed": seed, "study": study, "status": status}
    conditions = [_matches(runs.c[name], listed) for name, given in specs.items() if (listed := _listed(given))]
    conditions += [_among(runs.c[name], listed) for name, given in exact.items() if (listed := _listed(given))]
    if listed := _listed(ids):
        conditions.append(_among(runs.c.id, listed))
    with Database(path) as database, database._transaction(write=False) as connection:
        found = _fetch(connection, runs, conditions)
        machines = _fetch(connection, environments, [])
    frame = _frame(runs, found).join(_frame(environments, machines).set_index("key"), on="environment")
    return frame.sort_values(["started", "id"], ignore_index=True)


def read_traces(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """One row per check: run_id, iteration, cycle, residual, seconds, block_size. `ids=None` reads every run's."""
    return _read_details(path, schema.traces, ids).drop(columns="position")


def read_repeats(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """One row per timed repeat: run_id, repeat, seconds, cpu_seconds."""
    return _read_details(path, schema.repeats, ids)


def read_phases(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """One row per phase of each repeat: run_id, repeat, phase, seconds, cpu_seconds."""
    return _read_details(path, schema.phases, ids)


def read_diagnostics(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """One row per value: run_id, name, position, value."""
    return _read_details(path, schema.diagnostics, ids)


def latest_sources(path: FilePath) -> dict[str, str]:
    """By strategy, the fingerprint of its latest run."""
    runs = schema.runs.c
    query = (
        select(runs.strategy, runs.strategy_fingerprint)
        .group_by(runs.strategy, runs.strategy_fingerprint)
        .order_by(func.max(runs.started), func.max(runs.id))
    )
    with Database(path) as database, database._transaction(write=False) as connection:
        return {row.strategy: row.strategy_fingerprint for row in connection.execute(query)}


def _read_details(path: FilePath, table: Table, ids: Iterable[int] | None) -> pd.DataFrame:
    conditions = [] if ids is None else [_among(table.c.run_id, _listed(ids))]
    with Database(path) as database, database._transaction(write=False) as connection:
        found = _fetch(connection, table, conditions)
    return _frame(table, found)


def _listed(values: Any) -> list:
    """A lone value counts as a list of one; a lone string would otherwise be taken letter by letter."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _among(column: Column, values: list) -> ColumnElement[bool]:
    present = [value for value in values if value is not None]
    condition: ColumnElement[bool]
    if column.type.python_type is int:  # written out, as SQLite limits the number of parameters
        condition = column.op("IN", is_comparison=True)(literal_column(f"({','.join(str(int(v)) for v in present)})"))
    else:
        condition = column.in_(map(text, present))
    return or_(condition, column.is_(None)) if len(present) < len(values) else condition


def _matches(column: Column, patterns: list[str]) -> ColumnElement[bool]:
    """Few conditions however many specs there are, as each is tried on every row."""
    patterns = list(map(text, patterns))
    globs = [column.op("GLOB", is_comparison=True)(pattern) for pattern in patterns if set(pattern) & set("*?[")]
    starts = [pattern + mark for pattern in patterns if "=" not in pattern for mark in ":,"]
    with_options = [
        func.substr(column, 1, length).in_(list(group)) for length, group in groupby(sorted(starts, key=len), len)
    ]
    return or_(column.in_(patterns), *globs, *with_options)


def _fetch(connection: Connection, table: Table, conditions: list[ColumnElement[bool]]) -> list[tuple]:
    """Plain tuples from the driver's cursor, which takes half the time of SQLAlchemy's rows."""
    with connection.execute(select(table).where(*conditions).order_by(*table.primary_key)) as result:
        return list(result.cursor.fetchall())


def _frame(table: Table, found: list[tuple]) -> pd.DataFrame:
    """Column types follow the schema, not the values, so they are the same when nothing or only NULL is found."""
    import numpy as np
    import pandas as pd

    cells = np.array(found, dtype=object).reshape(len(found), len(table.columns))
    return pd.DataFrame(
        {column.name: pd.Series(cells[:, j], dtype=_dtype(column)) for j, column in enumerate(table.columns)}
    )


def _dtype(column: Column) -> type | str:
    kind = column.type.python_type
    return "Int64" if kind is int and column.nullable else "int64" if kind is int else kind
