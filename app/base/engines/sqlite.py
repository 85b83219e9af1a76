"""Connections to a SQLite file, and the care of that file."""

import os
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from app.base.engines.direct import driver_cursor
from app.base.errors import Invalid
from app.base.messages import Message

_OLDEST_VERSION = (3, 35)  # the first with RETURNING
_PRAGMAS = (
    "journal_mode=WAL",
    "synchronous=FULL",
    "foreign_keys=ON",
    f"journal_size_limit={2**26}",
    "secure_delete=ON",  # or erased text would linger in the file's free space
)


def new_engine(url: URL, wait_seconds: float, **pool: Any) -> Engine:
    """Make the engine for a SQLite file. The file is created at the first connection."""
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        found = ".".join(map(str, sqlite3.sqlite_version_info))
        raise Invalid(
            Message(
                "database.old_sqlite",
                "this Python has SQLite {found}, and Cadenza needs {needed} or later;"
                " use a newer Python build, or PostgreSQL",
                found=found,
                needed=".".join(map(str, _OLDEST_VERSION)),
            )
        )
    if url.database in (None, "", ":memory:"):
        reason = Message("database.no_file", "needs a file, such as sqlite:///cadenza.db")
        raise Invalid(reason, field="CADENZA_DATABASE_URL")
    engine = create_engine(url, connect_args={"timeout": wait_seconds}, **pool)
    event.listen(engine, "do_connect", lambda *_: _create_private(file_of(engine)))
    event.listen(engine, "connect", _prepare)
    event.listen(engine, "begin", _begin)
    return engine


def file_of(engine: Engine) -> Path:
    name = engine.url.database or ""
    return Path(name.removeprefix("file:") if engine.url.query.get("uri") else name)


def _create_private(file: Path) -> None:
    """Create the file, if it is new, for its owner alone. SQLite gives its log the same mode."""
    with suppress(OSError):
        os.close(os.open(file, os.O_CREAT | os.O_EXCL, 0o600))


def _prepare(connection: sqlite3.Connection, _record: object) -> None:
    """Configure a new connection: manual transactions, our own `lower`, and the pragmas."""
    # The driver's own transaction handling loses updates; `_begin` replaces it.
    connection.isolation_level = None
    connection.create_function("lower", 1, _lower, deterministic=True)
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def _lower(value: Any) -> Any:
    """Lower every letter, as PostgreSQL does. SQLite's own function knows only A to Z."""
    return value.lower() if isinstance(value, str) else value


def _begin(connection: Connection) -> None:
    """Start a transaction with the connection's `cadenza_begin` statement, if it has one."""
    if begin := connection.get_execution_options().get("cadenza_begin", "BEGIN"):
        with driver_cursor(connection, begin) as cursor:
            cursor.execute(begin)


@contextmanager
def _busy_timeout(connection: Connection, seconds: float) -> Iterator[Any]:
    """Yield a driver's cursor on a connection that waits only so long for a lock."""
    with closing(connection.connection.cursor()) as driver:
        driver.execute("PRAGMA busy_timeout")
        (usual,) = driver.fetchall()[0]
        driver.execute(f"PRAGMA busy_timeout={int(seconds * 1000)}")
        try:
            yield driver
        finally:
            driver.execute(f"PRAGMA busy_timeout={usual}")


@contextmanager
def relaxed_sync(connection: Connection, patience: float) -> Iterator[None]:
    """Run a write transaction with no fsync, waiting at most `patience` seconds for the lock."""
    with _busy_timeout(connection, patience) as driver:
        driver.execute("PRAGMA synchronous=NORMAL")
        try:
            with connection.begin():
                yield
        finally:
            driver.execute("PRAGMA synchronous=FULL")


def empty_log(connection: Connection, patience: float, *, rebuild: bool = False) -> bool:
    """Checkpoint and truncate the write-ahead log; return False if the database was busy.

    It waits `patience` seconds for locks. `rebuild` first runs VACUUM, which drops whatever the
    file's free space held.
    """
    with _busy_timeout(connection, patience) as driver:
        try:
            if rebuild:
                driver.execute("VACUUM")
            driver.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.OperationalError:
            return False
        return not driver.fetchall()[0][0]


def keep_copy(file: Path, copy: Path) -> None:
    """Back up the database atomically to `copy`, which only its owner can read."""
    with TemporaryDirectory(dir=copy.parent, suffix=".partial") as folder:
        partial = Path(folder, copy.name)
        _create_private(partial)
        with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(partial)) as target:
            source.backup(target)
        partial.replace(copy)


def make_private(file: Path) -> None:
    """Restrict a world-readable database and its WAL files to their owner.

    The group keeps its access only if it has write permission.
    """
    for path in (file, Path(f"{file}-wal"), Path(f"{file}-shm")):
        with suppress(OSError):
            mode = stat.S_IMODE(path.stat().st_mode)
            if mode & stat.S_IROTH:
                path.chmod(mode & (0o770 if mode & stat.S_IWGRP else 0o700))
