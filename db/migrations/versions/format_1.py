"""The first format."""

from alembic import op
from sqlalchemy import Boolean, Column, Float, ForeignKey, Integer, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "environments",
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
    op.create_table(
        "runs",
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
        Column("key", Text, nullable=False),
        Column("uid", Text, nullable=False),
        Column("batch", Text, nullable=False),
        Column("started", Text, nullable=False),
        Column("shared_machine", Boolean, nullable=False),
        Column("commit", Text),
        Column("environment", Text, ForeignKey("environments.key"), nullable=False),
    )
    op.create_table(
        "repeats",
        Column("run_id", Integer, ForeignKey("runs.id"), primary_key=True),
        Column("repeat", Integer, primary_key=True),
        Column("seconds", Float, nullable=False),
        Column("cpu_seconds", Float, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "phases",
        Column("run_id", Integer, ForeignKey("runs.id"), primary_key=True),
        Column("repeat", Integer, primary_key=True),
        Column("phase", Text, primary_key=True),
        Column("seconds", Float, nullable=False),
        Column("cpu_seconds", Float, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "traces",
        Column("run_id", Integer, ForeignKey("runs.id"), primary_key=True),
        Column("position", Integer, primary_key=True),
        Column("iteration", Integer, nullable=False),
        Column("cycle", Integer, nullable=False),
        Column("residual", Float),
        Column("seconds", Float, nullable=False),
        Column("block_size", Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "diagnostics",
        Column("run_id", Integer, ForeignKey("runs.id"), primary_key=True),
        Column("name", Text, primary_key=True),
        Column("position", Integer, primary_key=True),
        Column("value", Float),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_runs_key", "runs", ["key"])
    op.create_index("ix_runs_uid", "runs", ["uid"], unique=True)
