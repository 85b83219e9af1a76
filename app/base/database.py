"""Connections and transactions, alike on SQLite and PostgreSQL."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, exc, make_url
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.encryption import Keyring
from app.base.engines import postgresql, sqlite
from app.base.errors import Invalid, Unavailable
from app.base.messages import Message
from app.base.write_queue import BUSY, WriteQueue
from app.settings import Settings

_log = logging.getLogger(__name__)
_BUSY_STATES = ("55P03", "40001", "40P01")  # a lock's timeout, a conflict and a deadlock
_READ_ONLY = "25006"  # a standby after a failover, or a hosted server whose disk is full
_POOL = {"pool_size": 10, "max_overflow": 10, "hide_parameters": True}
_LARGEST_REBUILT_BYTES = 2**28  # rebuilding a larger file would keep writers waiting too long


class Database:
    """Opens transactions. Readers see one snapshot, and writers take turns, so they cannot race."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._wait_seconds = settings.write_wait_seconds
        self.engine = _engine(settings)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._writer = self.engine.execution_options(cadenza_begin="BEGIN IMMEDIATE")
        self._reader = self.engine
        self._autocommitting = self.engine.execution_options(cadenza_begin=None)
        if not self.is_sqlite:
            self._autocommitting = self.engine.execution_options(isolation_level="AUTOCOMMIT")
            self._reader = self.engine.execution_options(isolation_level="REPEATABLE READ")
        self._write_queue = WriteQueue()
        self.keyring = Keyring(settings.secret_keys)
        self.commit_listeners: list[Callable[[], None]] = []
        """Called after each `write` of this process, to wake background jobs. Keep them quick."""

    @contextmanager
    def read(self) -> Iterator[Session]:
        """Open a session that sees one snapshot."""
        info = {"keyring": self.keyring}
        with _outages_refused(), Session(self._reader, autoflush=False, info=info) as session:
            yield session

    @contextmanager
    def autocommit(self) -> Iterator[Connection]:
        """Open a connection for a single query, with neither a transaction nor a session."""
        with _outages_refused(), self._autocommitting.connect() as connection:
            yield connection

    @contextmanager
    def own_connection(self) -> Iterator[Connection]:
        """Open a connection outside the pool, so that its temporary tables end with it."""
        with _outages_refused(), self.engine.connect() as connection:
            connection.detach()
            yield connection

    @contextmanager
    def write(self, actor: str) -> Iterator[Change]:
        """Open a write transaction, which commits unless the block raises. Never nest two."""
        with (
            self._write_queue.taken(self._wait_seconds),
            _outages_refused(),
            Session(
                self._writer, expire_on_commit=False, info={"keyring": self.keyring}
            ) as session,
        ):
            change = Change(session, actor)
            yield change
            change.commit()
        for listener in self.commit_listeners:
            listener()

    @contextmanager
    def write_derived(self, patience_seconds: float) -> Iterator[Session]:
        """Open a write transaction for data that can be recomputed, such as caches.

        It logs no events and does not fsync. It raises `Unavailable` if the write lock is not free
        within `patience_seconds`.
        """
        patience = min(patience_seconds, self._wait_seconds)
        relaxed_sync = sqlite.relaxed_sync if self.is_sqlite else postgresql.relaxed_sync
        with (
            self._write_queue.taken(patience),
            _outages_refused(),
            self._writer.connect() as connection,
            relaxed_sync(connection, patience),
            Session(connection) as session,
        ):
            yield session
            session.flush()

    def empty_log(self) -> None:
        """Checkpoint and truncate SQLite's write-ahead log, unless the database is busy."""
        if self.is_sqlite:
            with self.autocommit() as connection:
                sqlite.empty_log(connection, patience=0.2)

    def wipe_free_space(self) -> bool:
        """Remove leftovers of overwritten data from SQLite's files, by VACUUM and a checkpoint.

        Returns False if some may remain: the file is busy or too large, or this is PostgreSQL.
        """
        if not self.is_sqlite:
            return False
        is_small = sqlite.file_of(self.engine).stat().st_size <= _LARGEST_REBUILT_BYTES
        with self.autocommit() as connection:
            return sqlite.empty_log(connection, patience=3, rebuild=is_small) and is_small

    def close(self) -> None:
        self.engine.dispose()


@contextmanager
def _outages_refused() -> Iterator[None]:
    """Turn the errors of a busy, full or unreachable database into `Unavailable`, and log them."""
    try:
        yield
    except (exc.DBAPIError, exc.TimeoutError) as error:
        cause = getattr(error, "orig", error)
        state = getattr(cause, "sqlstate", None)
        lost = getattr(error, "connection_invalidated", False) or state == _READ_ONLY
        outage = lost or isinstance(error, exc.OperationalError | exc.TimeoutError)
        # SQLite files faults in our own SQL under the same class as a full disk.
        if not outage or getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR:
            raise
        _log.error("database unavailable: %s", cause)
        if "locked" in str(cause) or state in _BUSY_STATES:
            raise Unavailable(BUSY) from error
        raise Unavailable(
            Message(
                "database.unavailable",
                "the database cannot be reached or cannot be written (is its disk full?);"
                " retry shortly, with the same Idempotency-Key",
            )
        ) from error


def _engine(settings: Settings) -> Engine:
    """Make the engine that the URL asks for, without connecting."""
    field = "CADENZA_DATABASE_URL"
    try:
        url = make_url(settings.database_url)
    except (exc.ArgumentError, ValueError):
        reason = Message("database.not_a_url", "is not a URL such as sqlite:///cadenza.db")
        raise Invalid(reason, field=field) from None
    match url.get_backend_name():
        case "sqlite":
            return sqlite.new_engine(url, settings.write_wait_seconds, **_POOL)
        case "postgresql" | "postgres":
            return postgresql.new_engine(url, settings.write_wait_seconds, **_POOL)
    reason = Message("database.unknown_engine", "must name a SQLite or a PostgreSQL database")
    raise Invalid(reason, field=field)
