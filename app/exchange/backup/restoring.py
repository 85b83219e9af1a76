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
from app.base.migrate import check_known, schema_change, upgrade
from app.exchange.backup.archive import (
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    SavedTable,
    TableLayout,
    layouts,
    member_of,
)

_LARGEST_MANIFEST_BYTES = 2**24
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
    """Tables that somebody else kept in the same database."""


def restore_backup(database: Database, path: Path) -> Restored:
    """Build the schema that the backup had, load it, and then upgrade it to this version's."""
    with _opened(path) as archive:
        with _damage_refused(path):
            manifest = _manifest(archive)
        check_known(manifest.schema_revision, "backup")
        with schema_change(database) as connection:
            if inspect(connection).get_table_names():
                raise Conflict(
                    "the database is not empty; set CADENZA_DATABASE_URL to a new one,"
                    " and restore before the service first starts on it"
                )
            upgrade(connection, manifest.schema_revision)
            tables = layouts(connection)
            with _damage_refused(path), _in_any_order(connection):
                for name, layout in tables.items():
                    _load_table(connection, layout, archive, manifest.tables[name])
            upgrade(connection, "head")
    return Restored(manifest, sorted(manifest.tables.keys() - tables.keys()))


def _opened(path: Path) -> ZipFile:
    try:
        path.open("rb").close()
    except OSError as error:
        raise Invalid(f"cannot read {path} ({error.strerror}); check the name") from error
    with _damage_refused(path):
        return ZipFile(path)


@contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise Invalid(
            f"{path} is damaged, or is no Cadenza backup ({cause}); nothing was restored,"
            " so try another copy"
        ) from error


def _manifest(archive: ZipFile) -> Manifest:
    with archive.open(MANIFEST) as member:
        fields = from_json(member.read(_LARGEST_MANIFEST_BYTES))
    if fields["format_version"] > FORMAT_VERSION:
        raise Conflict("the backup was written by a newer version of Cadenza; upgrade Cadenza")
    return Manifest.model_validate(fields)


def _load_table(
    connection: Connection, layout: TableLayout, archive: ZipFile, saved: SavedTable
) -> None:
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
    """A row may come before the one it names. A `schema_change` on SQLite allows that already."""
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
