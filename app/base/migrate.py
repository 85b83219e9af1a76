"""Brings a database up to this version's tables."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc

from app.base.database import Database
from app.base.engines import sqlite
from app.base.errors import Conflict, NotFound, Unavailable
from app.base.messages import Message
from app.base.monitoring.logs import without_secrets

_log = logging.getLogger(__name__)
_PACKAGE = Path(__file__).parents[1]
_MIGRATION_LOCK = 0xCADE


def _config() -> Config:
    """Point Alembic at the migrations, in the installed wheel or else in the checkout."""
    installed = _PACKAGE / "_migrations"  # where the wheel carries them
    folder = installed if installed.is_dir() else _PACKAGE.parent / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """Upgrade the tables in one transaction. Safe when several processes start together."""
    with _connected(database) as connection:
        revision = revision_of(connection)
    if revision and not is_known(revision):
        raise Conflict(
            Message(
                "database.too_new",
                "the database was written by a newer version of Cadenza (schema {revision});"
                " upgrade Cadenza, or restore a backup made with this version",
                revision=revision,
            )
        )
    newest = ScriptDirectory.from_config(_config()).get_current_head()
    if revision != newest:
        with schema_change(database) as connection:
            revision = revision_of(connection)  # another process may have been first
            if database.is_sqlite and revision and revision != newest:
                _keep_copy(sqlite.file_of(database.engine), revision)
            upgrade(connection, "head")


def _keep_copy(file: Path, revision: str) -> None:
    """Copy a SQLite file beside itself, as the way back to the version that wrote it."""
    copy = file.with_name(f"{file.name}.schema-{revision}.bak")
    sqlite.make_private(file)
    try:
        sqlite.keep_copy(file, copy)
    except (OSError, sqlite3.Error) as error:
        raise Unavailable(
            Message(
                "database.no_copy",
                "cannot write {copy} ({cause}), so the database was not upgraded;"
                " check the folder and its free space",
                copy=str(copy),
                cause=str(error),
            )
        ) from error
    _log.warning(
        "Upgrading the database. %s keeps it as it was; delete that when all is well.", copy
    )


def revision_of(connection: Connection) -> str | None:
    """Return the revision of the database's schema; None if it has never been migrated."""
    return MigrationContext.configure(connection).get_current_revision()


def is_known(revision: str) -> bool:
    """Tell whether this version has the migration `revision`. If not, a later version made it."""
    scripts = ScriptDirectory.from_config(_config())
    return revision in {script.revision for script in scripts.walk_revisions()}


def check_holds_plant(database: Database) -> None:
    """Raise `NotFound` if the database is missing or has never been migrated.

    This keeps a mistyped URL from being taken for an empty plant.
    """
    if not database.is_sqlite or sqlite.file_of(database.engine).exists():
        with _connected(database) as connection:
            if revision_of(connection):
                return
    raise NotFound(
        Message(
            "database.no_plant",
            "there is no plant in {address}; check CADENZA_DATABASE_URL",
            address=_address(database),
        )
    )


@contextmanager
def schema_change(database: Database) -> Iterator[Connection]:
    """Open a transaction for changing the schema and the data, under the migration lock.

    On SQLite, foreign keys are off during the block and are checked before the commit.
    """
    with _connected(database) as connection:
        connection.detach()  # its settings must not return to the pool
        _lock_for_migration(connection, database.is_sqlite)
        yield connection
        if database.is_sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
            raise Conflict(
                Message(
                    "database.orphans",
                    "records would be left without their parents; nothing was changed",
                )
            )
        connection.commit()


def upgrade(connection: Connection, revision: str) -> None:
    """Run the migrations up to `revision`. Call it inside a `schema_change`."""
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


@contextmanager
def _connected(database: Database) -> Iterator[Connection]:
    """Open a connection, turning a database error into a refusal that shows no secret."""
    try:
        with database.engine.connect() as connection:
            yield connection
    except exc.DatabaseError as error:
        raise Unavailable(
            Message(
                "database.cannot_open",
                "cannot open the database {address}: {cause}",
                address=_address(database),
                cause=without_secrets(str(error.orig)),
            )
        ) from error


def _address(database: Database) -> str:
    """Write the database's URL without its password, or the query that may hold one."""
    return database.engine.url.set(query={}).render_as_string(hide_password=True)


def _lock_for_migration(connection: Connection, is_sqlite: bool) -> None:
    """Take the lock that lets only one process migrate the database at a time."""
    if is_sqlite:
        # Rebuilding a table with foreign keys on would cascade into its children.
        connection.connection.cursor().execute("PRAGMA foreign_keys=OFF")
        connection.execution_options(cadenza_begin="BEGIN IMMEDIATE").begin()
    else:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
