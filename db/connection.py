"""Connections and transactions.

Files keep SQLite's rollback journal. Its write-ahead log needs memory shared between all users of a file, which
a cluster's file system cannot give, and leaves side files even when reading.
"""

import os
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import cast
from urllib.parse import quote

from sqlalchemy import Connection, Dialect, Engine, StaticPool, create_engine, make_url
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.exc import OperationalError
from sqlalchemy.util import LRUCache

from .errors import LOCKS_REFUSED

PATIENCE_SECONDS = 600.0
"""How long to wait for another process's lock. Giving up costs a finished run."""

_ONE_THREAD_AT_A_TIME = threading.RLock()
_COMPILED: LRUCache = LRUCache(500)


def engine_for(path: Path | None) -> Engine:
    """One lasting connection to an existing file or, for None, to a temporary database that vanishes with it."""
    # mode=rw never creates, falls back to reading, and lets a reader roll back what a killed writer left.
    uri = "" if path is None else f"file:{quote(os.fsencode(path.resolve()))}?mode=rw"

    def connect() -> DBAPIConnection:
        driver = sqlite3.connect(uri, uri=True, timeout=0.5, isolation_level=None, check_same_thread=False)
        return cast(DBAPIConnection, driver)

    options = {"file": path, "compiled_cache": _COMPILED}
    return Engine(StaticPool(connect), _dialect(), make_url("sqlite://"), execution_options=options)


@cache
def _dialect() -> Dialect:
    """One for all files, so that they share compiled statements. Compiling takes longer than reading a small study."""
    engine = create_engine("sqlite://")
    engine.connect().close()  # a dialect learns what this SQLite can do from its first connection
    engine.dispose()
    return engine.dialect


@contextmanager
def transaction(engine: Engine, *, write: bool) -> Iterator[Connection]:
    """All or nothing, schema changes included."""
    with _ONE_THREAD_AT_A_TIME, engine.begin() as connection:
        _begin(connection, write=write)
        yield connection


def driver_of(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


def first_bytes(path: Path, count: int) -> bytes:
    # Closing any handle on a file drops the process's POSIX locks on it, so no other thread may hold one.
    with _ONE_THREAD_AT_A_TIME, path.open("rb") as file:
        return file.read(count)


def _begin(connection: Connection, *, write: bool) -> None:
    """Take every lock at the start. The waiting is done here, as SQLite's own is deaf to Ctrl-C."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    if not write:
        connection.exec_driver_sql("BEGIN")
    while True:
        try:
            connection.exec_driver_sql("BEGIN EXCLUSIVE" if write else "PRAGMA schema_version").close()
            return
        except OperationalError as error:
            if getattr(error.orig, "sqlite_errorname", "") != "SQLITE_BUSY" or time.monotonic() > deadline:
                raise
        _require_locks(connection.get_execution_options()["file"])


def _require_locks(path: Path) -> None:
    """SQLite reports a file system that refuses every lock as it does a file that is in use."""
    if sys.platform == "win32":
        return
    import fcntl

    with path.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)  # the first byte, which SQLite never locks
        except OSError as error:
            if error.errno in LOCKS_REFUSED:
                raise
