"""Read a database as pandas frames. pandas is imported late: a sweep only writes."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, ColumnElement, Connection, Table, func, select

from . import schema
from .connection import driver_of
from .database import Database, FilePath
from .rows import among, text
from .specs import SpecFilter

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
    **columns: Sequence[Any],
) -> pd.DataFrame:
    """Read the stored runs, with one row for each.

    A run must match one value of each filter that is given. A single value may stand for a list of one.

    Parameters
    ----------
    path : str or path
        The SQLite file of runs.
    problem, strategy, space : sequence of str
        Specs, in any spelling. A name alone, such as ``"pmr"``, matches any options. ``"laplacian_2d:N=20,40"``
        matches both values, and ``"slicot:*"`` is a pattern. ``strategy`` also selects rivals.
    rank : sequence of int
        Numbers of columns of the right-hand side.
    mem_max : sequence of int or None
        Memory limits. ``None`` in the list stands for no limit.
    seed : sequence of int
        Seeds of the random right-hand side.
    study : sequence of str
        Names of studies.
    status : sequence of str
        Statuses, such as ``"converged"``.
    ids : sequence of int
        Values of the column ``id``.
    **columns
        Values of any other column of a run, such as ``tol``, ``kernel`` or ``equation``.

    Returns
    -------
    pandas.DataFrame
        The runs, oldest first, each with the columns of its environment. The manual's page on file formats explains
        the columns.

    Raises
    ------
    DatabaseError
        The file is missing, damaged, or not a database that this release can read.
    TypeError
        A filter is not a column of a run.

    Examples
    --------
    >>> from lyapbench.db import read_runs
    >>> runs = read_runs("results.sqlite", problem="laplacian_2d:N=8", strategy="pmr", mem_max=[None])
    >>> runs[["problem", "strategy", "rank", "status"]]
                problem strategy  rank     status
    0  laplacian_2d:N=8      pmr     2  converged
    """
    import pandas as pd

    runs, environments = schema.runs, schema.environments
    if unknown := sorted(columns.keys() - runs.c.keys()):
        raise TypeError(f"{unknown[0]!r} is no filter; the filters are the columns of a run, such as rank, and ids")
    specs = {"problem": problem, "strategy": strategy, "space": space}
    exact = {"rank": rank, "mem_max": mem_max, "seed": seed, "study": study, "status": status}
    wanted = [*exact.items(), ("id", ids), *columns.items()]
    conditions = [among(runs.c[name], listed) for name, given in wanted if (listed := _listed(given))]
    with Database(path) as database, database._transaction(write=False) as connection:
        conditions += [
            _matches(connection, name, listed) for name, given in specs.items() if (listed := _listed(given))
        ]
        found = _fetch(connection, runs, conditions)
        machines = _fetch(connection, environments, [])
    # Sorted and joined before they are a frame, whose every operation goes through a hundred columns one by one.
    own = _arrays(runs, sorted(found, key=itemgetter(runs.c.keys().index("started"))))
    of_machines = _frame(environments, machines).set_index("key").reindex(own["environment"])
    own |= {name: column.values for name, column in of_machines.items()}
    return pd.DataFrame(dict.fromkeys(schema.LEADING_COLUMNS) | own)


def read_traces(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """Read the convergence histories, with one row for each evaluation of the residual.

    Parameters
    ----------
    path : str or path
        The SQLite file of runs.
    ids : iterable of int, optional
        The runs to read, by the column ``id`` of `read_runs`. By default, all.

    Returns
    -------
    pandas.DataFrame
        The columns are ``run_id``, the step ``iteration``, the restart ``cycle``, the relative ``residual``, the
        ``seconds`` so far, the ``block_size``, and ``applications``, the columns multiplied by A so far. For a rival,
        whatever it did not report is missing.

    Raises
    ------
    DatabaseError
        The file is missing, damaged, or not a database that this release can read.

    Examples
    --------
    >>> from lyapbench.db import read_traces
    >>> trace = read_traces("results.sqlite", ids=[1])
    >>> trace["iteration"].head(3).tolist()
    [1, 2, 3]
    """
    return _read_details(path, schema.traces, ids).drop(columns="position")


def read_repeats(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """Read the individual timings, with one row for each timed solve.

    Parameters
    ----------
    path : str or path
        The SQLite file of runs.
    ids : iterable of int, optional
        The runs to read, by the column ``id`` of `read_runs`. By default, all.

    Returns
    -------
    pandas.DataFrame
        The columns are ``run_id``, the number of the ``repeat``, its wall time ``seconds``, and its ``cpu_seconds``.
        Within one batch of runs, repeats with the same number were timed in the same round.

    Raises
    ------
    DatabaseError
        The file is missing, damaged, or not a database that this release can read.

    Examples
    --------
    >>> from lyapbench.db import read_repeats
    >>> list(read_repeats("results.sqlite", ids=[1]).columns)
    ['run_id', 'repeat', 'seconds', 'cpu_seconds']
    """
    return _read_details(path, schema.repeats, ids)


def read_phases(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """Read where the time went, with one row for each phase of each timed solve.

    Parameters
    ----------
    path : str or path
        The SQLite file of runs.
    ids : iterable of int, optional
        The runs to read, by the column ``id`` of `read_runs`. By default, all.

    Returns
    -------
    pandas.DataFrame
        The columns are ``run_id``, ``repeat``, the name of the ``phase``, its wall time ``seconds``, and its
        ``cpu_seconds``.

    Raises
    ------
    DatabaseError
        The file is missing, damaged, or not a database that this release can read.

    Examples
    --------
    >>> from lyapbench.db import read_phases
    >>> seconds = read_phases("results.sqlite").groupby("phase")["seconds"].sum()
    >>> print(seconds["basis"] > 0)
    True
    """
    return _read_details(path, schema.phases, ids)


def read_diagnostics(path: FilePath, ids: Iterable[int] | None = None) -> pd.DataFrame:
    """Read the diagnostics, the errors and the recorded quantities, with one row for each value.

    The true error at each step has the name ``"error"``.

    Parameters
    ----------
    path : str or path
        The SQLite file of runs.
    ids : iterable of int, optional
        The runs to read, by the column ``id`` of `read_runs`. By default, all.

    Returns
    -------
    pandas.DataFrame
        The columns are ``run_id``, the quantity's ``name``, the value's ``position`` in its sequence, the ``value``,
        and the step ``iteration`` to which it belongs. The ``"spectrum"`` belongs to no step.

    Raises
    ------
    DatabaseError
        The file is missing, damaged, or not a database that this release can read.

    Examples
    --------
    >>> from lyapbench.db import read_diagnostics
    >>> sorted(set(read_diagnostics("results.sqlite")["name"]))
    ['error', 'm_diff', 'ritz_function', 'spectrum']
    """
    return _read_details(path, schema.diagnostics, ids)


def read_plugins(path: FilePath) -> pd.DataFrame:
    """Read the code behind the runs, with one row for each version of a strategy, space, rival or problem.

    None of that code is imported or run.

    Parameters
    ----------
    path : str or path
        The SQLite file of runs.

    Returns
    -------
    pandas.DataFrame
        The columns are the attributes of `lyapbench.db.records.PluginRecord`: ``kind``, ``spec``, ``fingerprint``,
        ``origin``, ``load_as``, ``docstring``, ``code``, ``files``, ``packages`` and ``programs``. ``files`` maps the
        name of each source file to its text.

    Raises
    ------
    DatabaseError
        The file is missing, damaged, or not a database that this release can read.

    Examples
    --------
    >>> from lyapbench.db import read_plugins
    >>> plugins = read_plugins("results.sqlite")
    >>> sorted(plugins.loc[plugins["kind"] == "strategy", "spec"])
    ['galerkin', 'pmr']
    """
    with Database(path) as database, database._transaction(write=False) as connection:
        found, texts = _fetch(connection, schema.plugins, []), _fetch(connection, schema.sources, [])
    files: dict[str, dict[str, str]] = {}
    for code, file, source in texts:
        files.setdefault(code, {})[file] = source
    frame = _frame(schema.plugins, found)
    frame.insert(list(frame).index("code") + 1, "files", frame["code"].map(lambda code: files.get(code, {})))
    return frame


def stored_specs(path: FilePath, column: str, spec: str) -> list[str]:
    """How the database spells the `problem`, `strategy` or `space` that `spec` names; a sweep may name several."""
    query = select(schema.runs.c[column], schema.runs.c[f"{column}_defaults"]).distinct()
    with Database(path) as database, database._transaction(write=False) as connection:
        stored = connection.execute(query).all()
    wanted = SpecFilter([text(spec)])
    return sorted({found for found, defaults in stored if wanted.names(found, defaults)})


def plain_rows(frame: pd.DataFrame) -> Iterable[Any]:
    """Named tuples of Python's own values, with None for each of pandas' kinds of missing value."""
    import pandas as pd

    # In NumPy, since pandas takes a millisecond for each few columns.
    cells = frame.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    return map(_row_type(tuple(frame.columns))._make, cells.tolist())


@lru_cache(maxsize=256)
def _row_type(columns: tuple[str, ...]) -> Any:
    return namedtuple("Row", columns, rename=True)


def latest_sources(path: FilePath) -> dict[str, str]:
    """By strategy, the fingerprint that a study asked for last."""
    runs = schema.runs.c
    query = (
        select(runs.strategy, runs.strategy_fingerprint)
        .group_by(runs.strategy, runs.strategy_fingerprint)
        .order_by(func.max(runs.requested), func.max(runs.started), func.max(runs.id))
    )
    with Database(path) as database, database._transaction(write=False) as connection:
        return {row.strategy: row.strategy_fingerprint for row in connection.execute(query)}


def _read_details(path: FilePath, table: Table, ids: Iterable[int] | None) -> pd.DataFrame:
    conditions = [] if ids is None else [among(table.c.run_id, _listed(ids))]
    with Database(path) as database, database._transaction(write=False) as connection:
        found = _fetch(connection, table, conditions)
    return _frame(table, found)


def _listed(values: Any) -> list:
    """A lone value counts as a list of one; a lone string would otherwise be taken letter by letter."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _matches(connection: Connection, name: str, patterns: list[str]) -> ColumnElement[bool]:
    """One condition however many specs there are, as SQLite limits their number."""
    driver_of(connection).create_function(f"is_wanted_{name}", 2, cache(SpecFilter(map(text, patterns)).matches))
    return getattr(func, f"is_wanted_{name}")(schema.runs.c[name], schema.runs.c[f"{name}_defaults"]) == 1


def _fetch(connection: Connection, table: Table, conditions: list[ColumnElement[bool]]) -> list[tuple]:
    """Plain tuples from the driver's cursor, which takes half the time of SQLAlchemy's rows."""
    with connection.execute(select(table).where(*conditions).order_by(*table.primary_key)) as result:
        return list(result.cursor.fetchall())


def _frame(table: Table, found: list[tuple]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(_arrays(table, found))


def _arrays(table: Table, found: list[tuple]) -> dict[str, Any]:
    """Column types follow the schema, not the values, so they are the same when nothing or only NULL is found."""
    import numpy as np
    import pandas as pd

    cells = np.array(found, dtype=object).reshape(len(found), len(table.columns))
    arrays = {}
    for column, values in zip(table.columns, cells.T, strict=True):
        dtype = _dtype(column)
        arrays[column.name] = values.astype(dtype) if isinstance(dtype, np.dtype) else pd.array(values, dtype=dtype)
    return arrays


@cache
def _dtype(column: Column) -> Any:
    """As the installed pandas has it: text is `object` before pandas 3."""
    import pandas as pd

    kind = column.type.python_type
    with_missing, without = {int: ("Int64", "int64"), bool: ("boolean", "bool")}.get(kind, (kind, kind))
    return pd.Series(dtype=with_missing if column.nullable else without).dtype
