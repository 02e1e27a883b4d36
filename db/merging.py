"""Copy runs from one database to another."""

from collections.abc import Sequence
from contextlib import ExitStack

from sqlalchemy import insert, select

from .database import Database, FilePath
from .errors import DatabaseError
from .rows import insert_details
from .schema import DETAILS, environments, runs

RUNS_PER_TRANSACTION = 500
"""Few enough that a sweep writing to either file never waits long."""


def merge(target: FilePath, sources: Sequence[FilePath]) -> list[int]:
    """Add to `target`, which is created if missing, the runs that it lacks. Return how many each source gave.

    A run is known by its `uid`, so merging again changes nothing, and completes a merge that was interrupted.
    """
    with ExitStack() as stack:
        opened = [stack.enter_context(Database(source)) for source in sources]
        for source in opened:
            _check_integrity(source)
        into = stack.enter_context(Database(target, create=True))
        return [_merge_one(into, source) for source in opened]


def _check_integrity(source: Database) -> None:
    with source._transaction(write=False) as connection:
        if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
            raise DatabaseError(f"{source.path} is damaged; nothing was merged")


def _merge_one(target: Database, source: Database) -> int:
    with target._transaction(write=False) as connection:
        known = set(connection.scalars(select(runs.c.uid)))
    with source._transaction(write=False) as connection:
        offered = connection.execute(select(runs.c.id, runs.c.uid).order_by(runs.c.id)).all()
    missing = [run_id for run_id, uid in offered if uid not in known]
    starts = range(0, len(missing), RUNS_PER_TRANSACTION)
    return sum(_copy(target, source, missing[start : start + RUNS_PER_TRANSACTION]) for start in starts)


def _copy(target: Database, source: Database, ids: list[int]) -> int:
    # One file is locked at a time, so merges in opposite directions cannot block each other.
    with source._transaction(write=False) as connection:
        wanted = runs.c.id.in_(ids)
        found = connection.execute(select(runs).where(wanted).order_by(runs.c.id)).all()
        used = environments.c.key.in_(select(runs.c.environment).where(wanted))
        machines = connection.execute(select(environments).where(used)).all()
        details = {table: connection.execute(select(table).where(table.c.run_id.in_(ids))).all() for table in DETAILS}
    with target._transaction(write=True) as connection:
        connection.execute(insert(environments).prefix_with("OR IGNORE"), [row._asdict() for row in machines])
        new_ids = {}
        for row in found:  # another merge may have brought the run meanwhile
            result = connection.execute(insert(runs).prefix_with("OR IGNORE"), row._asdict() | {"id": None})
            if result.rowcount:
                new_ids[row.id] = result.lastrowid
        for table, detail in details.items():
            insert_details(connection, table, ((new_ids[row[0]], *row[1:]) for row in detail if row[0] in new_ids))
    return len(new_ids)
