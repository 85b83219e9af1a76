"""Brings a database up to this version's tables."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc

from app.base.database import Database
from app.base.errors import Conflict, Unavailable

_PACKAGE = Path(__file__).parents[1]
_MIGRATION_LOCK = 0xCADE


def _config() -> Config:
    installed = _PACKAGE / "_migrations"  # where the wheel carries them
    folder = installed if installed.is_dir() else _PACKAGE.parent / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """All or nothing, and safe when several processes start together."""
    config = _config()
    scripts = ScriptDirectory.from_config(config)
    try:
        with database.engine.connect() as connection:
            if _known_revision(connection, scripts) == scripts.get_current_head():
                return
            connection.rollback()
            connection.detach()  # its settings must not return to the pool
            _lock_for_migration(connection, database.is_sqlite)
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
            if (
                database.is_sqlite
                and connection.exec_driver_sql("PRAGMA foreign_key_check").first()
            ):
                raise Conflict(
                    "the upgrade would leave records without their parents; none was made"
                )
            connection.commit()
    except exc.DatabaseError as error:
        where = database.engine.url.render_as_string(hide_password=True)
        raise Unavailable(f"cannot open the database {where}: {error.orig}") from error


def _known_revision(connection: Connection, scripts: ScriptDirectory) -> str | None:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise Conflict(
            f"the database was written by a newer version of Cadenza (schema {revision});"
            " upgrade Cadenza, or restore a backup made with this version"
        )
    return revision


def _lock_for_migration(connection: Connection, is_sqlite: bool) -> None:
    if is_sqlite:
        # Rebuilding a table with foreign keys on would cascade into its children.
        connection.connection.cursor().execute("PRAGMA foreign_keys=OFF")
        connection.execution_options(cadenza_writes=True).begin()
    else:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
