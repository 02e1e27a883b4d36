"""The tables of the newest format. A change here needs a migration; see docs/database.md."""

from sqlalchemy import Boolean, Column, Float, ForeignKey, Integer, MetaData, Table, Text

metadata = MetaData()

environments = Table(
    "environments",
    metadata,
    Column("key", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("cpu", Text, nullable=False),
    Column("cores", Integer, nullable=False),
    Column("platform", Text, nullable=False),
    Column("python", Text, nullable=False),
    Column("numpy", Text, nullable=False),
    Column("scipy", Text, nullable=False),
    Column("blas", Text, nullable=False),
    Column("threads", Integer, nullable=False),
    Column("version", Text, nullable=False),
    Column("solver_fingerprint", Text, nullable=False),
)

runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("study", Text, nullable=False),
    Column("problem", Text, nullable=False),
    Column("strategy", Text, nullable=False),
    Column("space", Text, nullable=False),
    Column("rank", Integer),
    Column("mem_max", Integer),
    Column("seed", Integer, nullable=False),
    Column("status", Text, nullable=False),
    Column("iterations", Integer),
    Column("seconds", Float),
    Column("residual", Float),
    Column("message", Text, nullable=False),
    Column("check", Text, nullable=False),
    Column("tol", Float, nullable=False),
    Column("max_iter", Integer),
    Column("compress_tol", Float),
    Column("n", Integer),
    Column("space_used", Text),
    Column("cycles", Integer),
    Column("rises", Integer),
    Column("applications", Integer),
    Column("solves", Integer),
    Column("factorizations", Integer),
    Column("columns", Integer),
    Column("estimated_residual", Float),
    Column("repeats", Integer, nullable=False),
    Column("seconds_min", Float),
    Column("seconds_max", Float),
    Column("cpu_seconds", Float),
    Column("peak_bytes", Integer),
    Column("problem_notes", Text, nullable=False),
    Column("problem_fingerprint", Text, nullable=False),
    Column("strategy_fingerprint", Text, nullable=False),
    Column("key", Text, nullable=False, index=True),
    Column("uid", Text, nullable=False, index=True, unique=True),
    Column("batch", Text, nullable=False),
    Column("started", Text, nullable=False),
    Column("shared_machine", Boolean, nullable=False),
    Column("commit", Text),
    Column("environment", Text, ForeignKey("environments.key"), nullable=False),
)


def _detail(name: str, *columns: Column) -> Table:
    """A table with several rows for each run, which lie together on disk."""
    run_id = Column("run_id", Integer, ForeignKey("runs.id"), primary_key=True)
    return Table(name, metadata, run_id, *columns, sqlite_with_rowid=False)


repeats = _detail(
    "repeats",
    Column("repeat", Integer, primary_key=True),
    Column("seconds", Float, nullable=False),
    Column("cpu_seconds", Float, nullable=False),
)

phases = _detail(
    "phases",
    Column("repeat", Integer, primary_key=True),
    Column("phase", Text, primary_key=True),
    Column("seconds", Float, nullable=False),
    Column("cpu_seconds", Float, nullable=False),
)

traces = _detail(
    "traces",
    Column("position", Integer, primary_key=True),
    Column("iteration", Integer, nullable=False),
    Column("cycle", Integer, nullable=False),
    Column("residual", Float),
    Column("seconds", Float, nullable=False),
    Column("block_size", Integer, nullable=False),
)

diagnostics = _detail(
    "diagnostics",
    Column("name", Text, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("value", Float),
)

DETAILS = (repeats, phases, traces, diagnostics)
