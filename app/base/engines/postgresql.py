"""Connections to PostgreSQL, directly or through a pooler such as PgBouncer."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from math import ceil
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc

from app.base.errors import Invalid
from app.base.messages import Message

_EMPTY_QUERY = 0  # the status that libpq gives the answer to one
# Each end gives up a silent peer within a minute, so the server frees the write lock of a machine
# that lost power. Keepalives cover an idle connection; the timeout covers unacknowledged data.
_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_USER_TIMEOUT = {"tcp_user_timeout": 60_000}
_CLIENT_SETTINGS = {"connect_timeout": 10, **_KEEPALIVES, **_USER_TIMEOUT}


def new_engine(url: URL, wait_seconds: float, **pool: Any) -> Engine:
    """Make the engine for a PostgreSQL database. Parameters in the URL override the client's."""
    arguments = {name: value for name, value in _CLIENT_SETTINGS.items() if name not in url.query}
    try:
        engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args={**arguments, "client_encoding": "utf8"},
            # A writer must see what was committed while it waited for the lock.
            isolation_level="READ COMMITTED",
            **pool,
        )
    except ImportError:
        reason = Message(
            "database.no_driver",
            "PostgreSQL needs its driver; install the package with its `postgres` extra",
        )
        raise Invalid(reason, field="CADENZA_DATABASE_URL") from None
    server_settings = {
        "timezone": "UTC",
        "lock_timeout": ceil(wait_seconds * 1000),
        "jit": "off",  # compiling a query on a long table takes longer than running it
        **{f"tcp_{name}": value for name, value in _KEEPALIVES.items()},
        **_USER_TIMEOUT,
    }
    event.listen(
        engine,
        "connect",
        lambda new, record: _prepare(new, record.info, server_settings),
        insert=True,
    )
    event.listen(engine, "begin", _begin)
    event.listen(engine, "checkout", _ping)
    return engine


def _prepare(connection: Any, info: dict[str, Any], settings: Mapping[str, object]) -> None:
    """Apply the server settings to a new connection or, behind a pooler, save them for `_begin`.

    A pooler may give each transaction another server connection, so neither settings nor prepared
    statements can be kept on one. It is detected by the process id that it reports on connecting,
    which differs from the server's.
    """
    (process_id,) = connection.execute("SELECT pg_backend_pid()").fetchone()
    if process_id == connection.info.backend_pid:
        connection.execute(_set_statements(settings, "SESSION"))
    else:
        connection.prepare_threshold = None
        info["transaction_settings"] = _set_statements(settings, "LOCAL")
    connection.commit()


def _set_statements(settings: Mapping[str, object], scope: str) -> str:
    return "; ".join(f"SET {scope} {name} = '{value}'" for name, value in settings.items())


def _begin(connection: Connection) -> None:
    """Apply the server's settings to a new transaction, if it goes through a pooler."""
    statements = connection.info.get("transaction_settings")
    if statements and connection.get_execution_options().get("isolation_level") != "AUTOCOMMIT":
        connection.exec_driver_sql(statements)


def _ping(connection: Any, _record: object, _proxy: object) -> None:
    """Do what `pool_pre_ping` does, but straight through libpq, at a fraction of its cost."""
    with suppress(connection.OperationalError):
        if connection.pgconn.exec_(b"").status == _EMPTY_QUERY:
            return
    raise exc.InvalidatePoolError


@contextmanager
def relaxed_sync(connection: Connection, patience: float) -> Iterator[None]:
    """Run a write transaction with no fsync, waiting at most `patience` seconds for the lock."""
    with connection.begin():
        connection.exec_driver_sql(
            f"SET LOCAL lock_timeout = {int(patience * 1000) + 1};"
            " SET LOCAL synchronous_commit = off; SELECT 1 FROM event_head FOR UPDATE"
        )
        yield
