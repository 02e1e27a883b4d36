"""Spaces as plugins, true errors, doubts about a time, the step of each diagnostic, and the plugins' sources."""

from alembic import op
from sqlalchemy import Boolean, Column, Float, Integer, Text, text

revision = "3"
down_revision = "2"


def upgrade() -> None:
    for column in (
        Column("requested", Text, nullable=False, server_default=""),
        Column("baseline", Text, nullable=False, server_default=""),
        Column("model_fingerprint", Text, nullable=False, server_default=""),
        Column("space_fingerprint", Text, nullable=False, server_default=""),
        Column("space_defaults", Text, nullable=False, server_default="{}"),
        Column("method_used", Text),
        Column("error", Float),
        Column("error_floor", Float),
        Column("reference", Text, nullable=False, server_default=""),
        Column("doubt", Text, nullable=False, server_default=""),
        Column("call_seconds", Float),
        Column("diagnosed", Boolean, nullable=False, server_default=text("0")),
    ):
        op.add_column("runs", column)
    op.add_column("diagnostics", Column("iteration", Integer))
    op.create_table(
        "plugins",
        Column("kind", Text, primary_key=True),
        Column("spec", Text, primary_key=True),
        Column("fingerprint", Text, primary_key=True),
        Column("origin", Text, nullable=False),
        Column("load_as", Text, nullable=False),
        Column("docstring", Text, nullable=False),
        Column("code", Text, nullable=False),
    )
    op.create_table(
        "sources",
        Column("code", Text, primary_key=True),
        Column("file", Text, primary_key=True),
        Column("source", Text, nullable=False),
    )

    op.execute("UPDATE runs SET requested = started, diagnosed = id IN (SELECT run_id FROM diagnostics)")
    op.execute(
        "UPDATE diagnostics SET iteration = (SELECT traces.iteration FROM traces "
        "WHERE traces.run_id = diagnostics.run_id AND traces.position = diagnostics.position) WHERE name != 'spectrum'"
    )
