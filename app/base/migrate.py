"""Brings a database up to this version's tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc

from app.base.database import Database
from app.base.errors import Conflict, NotFound, Unavailable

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
    with _connected(database) as connection:
        revision = revision_of(connection)
    check_known(revision, "database")
    if revision != ScriptDirectory.from_config(_config()).get_current_head():
        with schema_change(database) as connection:
            upgrade(connection, "head")


def revision_of(connection: Connection) -> str | None:
    """The revision of the database's schema; None if it has never been migrated."""
    return MigrationContext.configure(connection).get_current_revision()


def check_known(revision: str | None, holder: str) -> None:
    scripts = ScriptDirectory.from_config(_config())
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise Conflict(
            f"the {holder} was written by a newer version of Cadenza (schema {revision});"
            " upgrade Cadenza, or restore a backup made with this version"
        )


def check_holds_plant(database: Database) -> None:
    """For commands that only read: a mistyped URL must not pass for an empty plant."""
    if not database.is_sqlite or Path(database.engine.url.database or "").exists():
        with _connected(database) as connection:
            if revision_of(connection):
                return
    raise NotFound(f"there is no plant in {_address(database)}; check CADENZA_DATABASE_URL")


@contextmanager
def schema_change(database: Database) -> Iterator[Connection]:
    """One transaction for tables and rows alike. SQLite checks foreign keys only at its end."""
    with _connected(database) as connection:
        connection.detach()  # its settings must not return to the pool
        _lock_for_migration(connection, database.is_sqlite)
        yield connection
        if database.is_sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
            raise Conflict("records would be left without their parents; nothing was changed")
        connection.commit()


def upgrade(connection: Connection, revision: str) -> None:
    """Call it inside a `schema_change`."""
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


@contextmanager
def _connected(database: Database) -> Iterator[Connection]:
    try:
        with database.engine.connect() as connection:
            yield connection
    except exc.DatabaseError as error:
        raise Unavailable(f"cannot open the database {_address(database)}: {error.orig}") from error


def _address(database: Database) -> str:
    return database.engine.url.render_as_string(hide_password=True)


def _lock_for_migration(connection: Connection, is_sqlite: bool) -> None:
    if is_sqlite:
        # Rebuilding a table with foreign keys on would cascade into its children.
        connection.connection.cursor().execute("PRAGMA foreign_keys=OFF")
        connection.execution_options(cadenza_begin="BEGIN IMMEDIATE").begin()
    else:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
