"""Writes a backup from one snapshot, so the service can go on reading and writing."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, is_zipfile

from pydantic_core import to_json
from sqlalchemy import Connection

from app import __version__
from app.base.database import Database
from app.base.errors import Conflict, Invalid
from app.base.instants import now
from app.base.messages import Message
from app.base.migrate import check_holds_plant, revision_of
from app.exchange.backup.archive import (
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    SavedTable,
    TableLayout,
    encoded,
    layouts,
    member_of,
)

PARTIAL = ".partial"


def backup_name(stem: str, at: datetime) -> str:
    return f"{stem}-{at:%Y%m%dT%H%M%SZ}.zip"


def save_backup(database: Database, path: Path, *, overwrite: bool = False) -> Manifest:
    """Write a backup to a temporary file, verify its checksums, and then rename it to `path`.

    The database is not migrated first, so that the backup can be used to roll back an upgrade.
    """
    check_holds_plant(database)
    if path.exists() and not (overwrite and path.is_file() and is_zipfile(path)):
        raise Conflict(
            Message(
                "backup.exists",
                "{path} exists; choose another name, or replace an earlier backup with --overwrite",
                path=str(path),
            )
        )
    with _whole_or_absent(path) as file:
        manifest = write_backup(database, file)
        with ZipFile(file) as archive:
            if archive.testzip():
                raise OSError(errno.EIO, os.strerror(errno.EIO))
    return manifest


def write_backup(database: Database, file: IO[bytes]) -> Manifest:
    """Write every table, as of one instant, to an open file."""
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive, database.read() as session:
        connection = session.connection()
        manifest = Manifest(
            format_version=FORMAT_VERSION,
            cadenza_version=__version__,
            schema_revision=revision_of(connection) or "",
            created_at=now(),
            tables={
                name: _save_table(connection, layout, archive)
                for name, layout in layouts(connection).items()
            },
        )
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _save_table(connection: Connection, layout: TableLayout, archive: ZipFile) -> SavedTable:
    """Write a table into the archive as JSON lines; return its columns, count and checksum."""
    digest, rows = sha256(), 0
    with archive.open(member_of(layout.name), "w", force_zip64=True) as member:
        for batch in connection.execute(layout.select()).partitions(layout.batch):
            lines = b"".join(to_json(list(map(encoded, row))) + b"\n" for row in batch)
            member.write(lines)
            digest.update(lines)
            rows += len(batch)
    return SavedTable(columns=list(layout.types), rows=rows, sha256=digest.hexdigest())


@contextmanager
def _whole_or_absent(path: Path) -> Iterator[IO[bytes]]:
    """Yield a temporary file that only its owner can read, and rename it to `path` on success."""
    try:
        with NamedTemporaryFile(
            dir=path.parent, prefix=path.name[:100], suffix=PARTIAL, delete=False
        ) as file:
            partial = Path(file.name)
            try:
                yield file
                file.flush()
                os.fsync(file.fileno())
                file.close()
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
    except OSError as error:
        raise Invalid(
            Message(
                "backup.cannot_write",
                "cannot write {path} ({cause}); check the folder and its free space",
                path=str(path),
                cause=error.strerror,
            )
        ) from error
