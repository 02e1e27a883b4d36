"""Store runs in one SQLite file, and read them as pandas frames."""

from .database import Database
from .errors import DatabaseError
from .frames import read_diagnostics, read_phases, read_plugins, read_repeats, read_runs, read_traces
from .merging import merge

__all__ = [
    "Database",
    "DatabaseError",
    "merge",
    "read_diagnostics",
    "read_phases",
    "read_plugins",
    "read_repeats",
    "read_runs",
    "read_traces",
]
