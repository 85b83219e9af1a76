"""Reads a backup into an empty database, in one transaction."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from io import BufferedReader
from itertools import islice
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from pydantic_core import from_json
from sqlalchemy import Connection, exc, inspect, text

from app.base.database import Database
from app.base.errors import Conflict, Invalid
from app.base.messages import Message
from app.base.migrate import is_known, schema_change, upgrade
from app.base.stored_secrets import encrypt_stored_secrets, unreadable_secrets
from app.exchange.backup.archive import (
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    SavedTable,
    TableLayout,
    layouts,
    member_of,
)
from app.features import feature_modules

_LARGEST_MANIFEST_BYTES = 2**24
_TOO_NEW = Message(
    "backup.too_new", "the backup was written by a newer version of Cadenza; upgrade Cadenza"
)
_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,  # how zipfile takes a damaged header for encryption or a newer method
    KeyError,
    TypeError,
    ValueError,
    exc.IntegrityError,
    exc.DataError,
)
_FOREIGN_KEYS = text(
    "SELECT conrelid::regclass::text, quote_ident(conname), pg_get_constraintdef(oid)"
    " FROM pg_constraint WHERE contype = 'f'"
    " AND connamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())"
)
_SEQUENCES = text(
    "SELECT quote_ident(table_name), quote_ident(column_name),"
    " pg_get_serial_sequence(quote_ident(table_name), column_name)"
    " FROM information_schema.columns WHERE table_schema = current_schema()"
    " AND (column_default LIKE 'nextval(%' OR is_identity = 'YES')"
)


@dataclass(frozen=True)
class Restored:
    manifest: Manifest
    left_out: list[str]
    """The backup's tables that were not restored, because they are not Cadenza's."""
    unreadable_secrets: list[Message]
    """A warning for each secret that must be set again, as no configured key decrypts it."""


def restore_backup(database: Database, path: Path) -> Restored:
    """Build the schema that the backup had, load it, and then upgrade it to this version's."""
    with _opened(path) as archive:
        with _damage_refused(path):
            manifest = _manifest(archive)
        if not is_known(manifest.schema_revision):
            raise Conflict(_TOO_NEW)
        with schema_change(database) as connection:
            if inspect(connection).get_table_names():
                raise Conflict(
                    Message(
                        "restore.not_empty",
                        "the database is not empty; set CADENZA_DATABASE_URL to a new one, and"
                        " restore before the service first starts on it",
                    )
                )
            upgrade(connection, manifest.schema_revision)
            tables = layouts(connection)
            with _damage_refused(path), _in_any_order(connection):
                for name, layout in tables.items():
                    _load_table(connection, layout, archive, manifest.tables[name])
            upgrade(connection, "head")
    feature_modules("tables")
    encrypt_stored_secrets(database)
    with database.read() as session:
        unreadable = list(unreadable_secrets(session))
    return Restored(manifest, sorted(manifest.tables.keys() - tables.keys()), unreadable)


def _opened(path: Path) -> ZipFile:
    """Open a backup archive, refusing a file that is unreadable or damaged."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise Invalid(
            Message(
                "restore.cannot_read",
                "cannot read {path} ({cause}); check the name",
                path=str(path),
                cause=error.strerror,
            )
        ) from error
    with _damage_refused(path):
        return ZipFile(path)


@contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    """Turn any error that a damaged backup raises in the block into a plain refusal."""
    try:
        yield
    except _DAMAGE as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise Invalid(
            Message(
                "restore.damaged",
                "{path} is damaged, or is no Cadenza backup ({cause});"
                " nothing was restored, so try another copy",
                path=str(path),
                cause=cause,
            )
        ) from error


def _manifest(archive: ZipFile) -> Manifest:
    """Read a backup's manifest, refusing a format newer than this version knows."""
    with archive.open(MANIFEST) as member:
        fields = from_json(member.read(_LARGEST_MANIFEST_BYTES))
    if fields["format_version"] > FORMAT_VERSION:
        raise Conflict(_TOO_NEW)
    return Manifest.model_validate(fields)


def _load_table(
    connection: Connection, layout: TableLayout, archive: ZipFile, saved: SavedTable
) -> None:
    """Insert one table's rows, and check them against the manifest."""
    if set(saved.columns) != set(layout.types):
        raise ValueError(f"{layout.name} does not have the columns of its schema")
    connection.execute(layout.delete())  # what the migrations put there
    insert, decoders = layout.insert(), layout.decoders()
    digest = sha256()
    with archive.open(member_of(layout.name)) as member:
        reader = BufferedReader(member, 2**20)  # type: ignore[type-var]
        while lines := list(islice(reader, layout.batch)):
            digest.update(b"".join(lines))
            rows = [dict(zip(saved.columns, from_json(line), strict=True)) for line in lines]
            for name, decode in decoders.items():
                for row in rows:
                    row[name] = None if row[name] is None else decode(row[name])
            connection.execute(insert, rows)
    if digest.hexdigest() != saved.sha256:
        raise ValueError(f"{layout.name} does not have the checksum in the manifest")


@contextmanager
def _in_any_order(connection: Connection) -> Iterator[None]:
    """Drop PostgreSQL's foreign keys for the block, then restore them and advance the sequences.

    On SQLite it does nothing, since `schema_change` has already turned foreign keys off.
    """
    if connection.dialect.name == "sqlite":
        yield
        return
    keys = connection.execute(_FOREIGN_KEYS).all()
    for table, name, _ in keys:
        connection.exec_driver_sql(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
    yield
    for table, name, definition in keys:
        connection.exec_driver_sql(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}")
    for table, column, sequence in connection.execute(_SEQUENCES).all():
        advance = text(f"SELECT setval(:sequence, max({column})) FROM {table}")
        connection.execute(advance, {"sequence": sequence})
