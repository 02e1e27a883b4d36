"""Bring a database to the newest format."""

from pathlib import Path

from sqlalchemy import Connection

FORMATS = ("1", "2", "3")
"""The Alembic revisions, oldest first. Listed here so that opening a current file need not import Alembic."""

SCRIPTS = Path(__file__).parent


def upgrade(connection: Connection) -> None:
    """Apply the missing migrations inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    command.upgrade(config, FORMATS[-1])
