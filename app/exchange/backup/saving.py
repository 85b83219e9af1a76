"""Writes a backup from one snapshot, so the service can go on reading and writing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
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


def save_backup(database: Database, path: Path, *, overwrite: bool = False) -> Manifest:
    """The database is not migrated first: a backup is the way back from an upgrade."""
    check_holds_plant(database)
    if path.exists() and not (overwrite and path.is_file() and is_zipfile(path)):
        raise Conflict(
            f"{path} exists; choose another name, or replace an earlier backup with --overwrite"
        )
    with (
        _whole_or_absent(path) as file,
        ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        database.read() as session,
    ):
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
    """A file that only its owner can read, and that gets its name once all of it is on disk."""
    try:
        with NamedTemporaryFile(dir=path.parent, suffix=".partial", delete=False) as file:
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
            f"cannot write {path} ({error.strerror}); check the folder and its free space"
        ) from error
