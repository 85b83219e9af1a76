"""Connections and transactions, alike on SQLite and PostgreSQL."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import ceil
from typing import Any

from sqlalchemy import Connection, Engine, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid, Unavailable
from app.base.write_queue import BUSY, WriteQueue
from app.settings import Settings

_log = logging.getLogger(__name__)
_URL_SETTING = "CADENZA_DATABASE_URL"
_EMPTY_QUERY = 0  # the status that libpq gives the answer to one
_LOCK_NOT_AVAILABLE = "55P03"
_READ_ONLY = "25006"  # a standby after a failover, or a hosted server whose disk is full
# Each end gives up a silent peer within a minute, not in hours. The server thereby frees the write
# lock of a machine that lost power.
_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}


class Database:
    """Readers see one snapshot. Writers take turns, which rules out every race between them."""

    def __init__(self, settings: Settings) -> None:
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

    @contextmanager
    def read(self) -> Iterator[Session]:
        with _outages_refused(), Session(self._reader, autoflush=False) as session:
            yield session

    @contextmanager
    def autocommit(self) -> Iterator[Connection]:
        """For a single query, which needs neither a transaction nor a session."""
        with _outages_refused(), self._autocommitting.connect() as connection:
            yield connection

    @contextmanager
    def write(self, actor: str) -> Iterator[Change]:
        """Commits when the block ends, and stores nothing if it raises. Never nest two."""
        with (
            self._write_queue.taken(self._wait_seconds),
            _outages_refused(),
            Session(self._writer, expire_on_commit=False) as session,
        ):
            change = Change(session, actor)
            yield change
            change.commit()

    @contextmanager
    def write_derived(self, patience_seconds: float) -> Iterator[Session]:
        """For data that can be worked out again: it gives up early, and skips the disk's sync."""
        patience = min(patience_seconds, self._wait_seconds)
        relaxed_sync = _relaxed_sync_sqlite if self.is_sqlite else _relaxed_sync_postgresql
        with (
            self._write_queue.taken(patience),
            _outages_refused(),
            self._writer.connect() as connection,
            relaxed_sync(connection, patience),
            Session(connection) as session,
        ):
            yield session
            session.flush()

    def close(self) -> None:
        self.engine.dispose()


@contextmanager
def _outages_refused() -> Iterator[None]:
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
        if "locked" in str(cause) or state == _LOCK_NOT_AVAILABLE:
            raise Unavailable(BUSY) from error
        raise Unavailable(
            "the database cannot be reached or cannot be written (is its disk full?);"
            " retry shortly, with the same Idempotency-Key"
        ) from error


@contextmanager
def _relaxed_sync_sqlite(connection: Connection, patience: float) -> Iterator[None]:
    driver = connection.connection.cursor()
    driver.execute("PRAGMA busy_timeout")
    (usual,) = driver.fetchall()[0]
    driver.execute(f"PRAGMA busy_timeout={int(patience * 1000)}")
    driver.execute("PRAGMA synchronous=NORMAL")
    try:
        with connection.begin():
            yield
    finally:
        driver.execute(f"PRAGMA busy_timeout={usual}")
        driver.execute("PRAGMA synchronous=FULL")


@contextmanager
def _relaxed_sync_postgresql(connection: Connection, patience: float) -> Iterator[None]:
    with connection.begin():
        connection.exec_driver_sql(
            f"SET LOCAL lock_timeout = {int(patience * 1000) + 1};"
            " SET LOCAL synchronous_commit = off; SELECT 1 FROM event_head FOR UPDATE"
        )
        yield


def _engine(settings: Settings) -> Engine:
    try:
        url = make_url(settings.database_url)
    except (exc.ArgumentError, ValueError):
        raise Invalid("is not a URL such as sqlite:///cadenza.db", field=_URL_SETTING) from None
    wait = settings.write_wait_seconds
    pool: dict[str, Any] = {"pool_size": 10, "max_overflow": 10, "hide_parameters": True}
    if url.get_backend_name() == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise Invalid("needs a file, such as sqlite:///cadenza.db", field=_URL_SETTING)
        engine = create_engine(url, connect_args={"timeout": wait}, **pool)
        event.listen(engine, "connect", _prepare_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
        return engine
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise Invalid("must name a SQLite or a PostgreSQL database", field=_URL_SETTING)
    options = f"{url.query.get('options', '')} -c timezone=UTC -c lock_timeout={ceil(wait * 1000)}"
    options += " -c jit=off"  # compiling a query on a long table takes longer than running it
    options += "".join(f" -c tcp_{name}={value}" for name, value in _KEEPALIVES.items())
    arguments = {"options": options, "connect_timeout": 10, "client_encoding": "utf8"}
    try:
        url = url.set(drivername="postgresql+psycopg")
        engine = create_engine(url, connect_args=arguments | _KEEPALIVES, **pool)
    except ImportError:
        raise Invalid(
            "PostgreSQL needs its driver; install the package with its `postgres` extra",
            field=_URL_SETTING,
        ) from None
    event.listen(engine, "checkout", _ping_postgresql)
    return engine


def _ping_postgresql(connection: Any, _record: object, _proxy: object) -> None:
    """What `pool_pre_ping` does, but straight through libpq, at a fraction of its cost."""
    with suppress(connection.OperationalError):
        if connection.pgconn.exec_(b"").status == _EMPTY_QUERY:
            return
    raise exc.InvalidatePoolError


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # The driver's own transaction handling loses updates; `_begin_sqlite` replaces it.
    connection.isolation_level = None
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin_sqlite(connection: Connection) -> None:
    if begin := connection.get_execution_options().get("cadenza_begin", "BEGIN"):
        connection.exec_driver_sql(begin)
