"""A plant of a test's own, with settings of its own, served in the test's process."""

import gzip
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from fastapi.testclient import TestClient
from sqlalchemy import inspect, make_url

from app.base.accounts.rules import ensure_admin
from app.base.console import connected, opened
from app.exchange.backup.restoring import restore_backup
from app.main import create_app
from app.settings import Settings
from tests.api import ADMIN_TOKEN, Api
from tests.releases.stored import Release

FIRST_RELEASE = Release("0.1.0")


@cache
def shared_app():
    """Build the application once, since that takes seconds. A test sets its `state`."""
    return create_app(Settings(database_url="sqlite:///unused.db"))


@contextmanager
def opened_plant(url, **settings):
    """Yield a client and the database, migrated and otherwise as it is. No background job runs."""
    state = shared_app().state
    state.settings = Settings(database_url=url, **settings)
    with opened(state.settings) as state.database, closing(TestClient(shared_app())) as client:
        yield Api(client), state.database


@contextmanager
def own_plant(url, **settings):
    """Yield the administrator's client and the database, creating that account if need be."""
    with opened_plant(url, **settings) as (api, database):
        with database.write("test") as change:
            ensure_admin(change, ADMIN_TOKEN)
        yield api, database


def put_first_release(url):
    """Put the plant that release 0.1.0 stored in a new database, and return the URL."""
    if url.startswith("sqlite"):
        file = gzip.decompress(FIRST_RELEASE.sqlite_file.read_bytes())
        Path(make_url(url).database).write_bytes(file)
    else:
        with connected(Settings(database_url=url)) as database:
            restore_backup(database, FIRST_RELEASE.backup)
    return url


def change_settings(api, **changes):
    """Give the application behind a client other settings, checked as at a start."""
    state = api.client.app.state
    state.settings = Settings(**state.settings.model_dump() | changes)
    return state.settings


def tables_holding(database, *words):
    """Search every column of every table that the database has, in any letter case."""
    found = set()
    with database.engine.connect() as connection:
        for name in inspect(connection).get_table_names():
            stored = str(connection.exec_driver_sql(f'SELECT * FROM "{name}"').all()).lower()
            found |= {name for word in words if word.lower() in stored}
    return found
