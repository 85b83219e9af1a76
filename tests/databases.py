"""Scratch databases on both engines."""

import os
import uuid
from contextlib import contextmanager

from sqlalchemy import create_engine, exc, make_url, text

from app.base.accounts.rules import ensure_admin
from app.base.tables import Table
from app.features import feature_modules
from tests.api import ADMIN_TOKEN
from tests.reference import unavailable

POSTGRES_URL = os.environ.get(
    "CADENZA_TEST_POSTGRES_URL", "postgresql+psycopg://postgres@127.0.0.1:5432/postgres"
)


@contextmanager
def scratch_database(engine, folder):
    """The URL of a new, empty database, which is dropped afterwards."""
    name = f"cadenza_test_{uuid.uuid4().hex[:12]}"
    if engine == "sqlite":
        yield f"sqlite:///{folder / name}.db"
        return
    try:
        server = create_engine(POSTGRES_URL, isolation_level="AUTOCOMMIT")
        connection = server.connect()
    except (exc.OperationalError, ImportError):
        unavailable("no PostgreSQL answers at CADENZA_TEST_POSTGRES_URL")
    with connection:
        connection.execute(text(f"CREATE DATABASE {name}"))
        try:
            yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(text(f"DROP DATABASE {name} WITH (FORCE)"))
    server.dispose()


def empty(database):
    """Back to a freshly migrated state, much faster than making a new database."""
    feature_modules("tables")
    tables = [table.name for table in reversed(Table.metadata.sorted_tables)]
    statements = [f'DELETE FROM "{name}"' for name in tables if name != "event_head"]
    statements.append("UPDATE event_head SET last_id = 0, last_hash = ''")
    with database.engine.begin() as connection:
        for statement in statements if database.is_sqlite else [";".join(statements)]:
            connection.exec_driver_sql(statement)


def start_afresh(database):
    """Leave nothing in a database but the administrator's account."""
    empty(database)
    with database.write("test") as change:
        ensure_admin(change, ADMIN_TOKEN)
