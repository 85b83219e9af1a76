"""Every test that asks for `api`, `database` or `new_url` runs on SQLite and on PostgreSQL."""

import gc
from contextlib import ExitStack, closing

import pytest
from anyio.from_thread import start_blocking_portal
from fastapi.testclient import TestClient

from app.base.accounts.rules import ensure_admin
from app.base.console import opened
from app.main import create_app
from app.settings import Settings
from tests.api import ADMIN_TOKEN, Api
from tests.databases import empty, scratch_database


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all the loaded code and every collected test


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request):
    return request.param


@pytest.fixture
def new_url(engine, tmp_path):
    """A database with no tables yet, for a test that needs one of its own."""
    with scratch_database(engine, tmp_path) as url:
        yield url


@pytest.fixture(scope="session")
def _shared(tmp_path_factory):
    """One migrated database for each engine, made when a test first asks for it."""
    made = {}
    with ExitStack() as stack:

        def shared(engine):
            if engine not in made:
                url = stack.enter_context(scratch_database(engine, tmp_path_factory.mktemp(engine)))
                settings = Settings(database_url=url)
                made[engine] = settings, stack.enter_context(opened(settings))
            return made[engine]

        yield shared


@pytest.fixture(scope="session")
def _client():
    """Without its lifespan, so that no background work runs beside a test."""
    app = create_app(Settings(database_url="sqlite:///unused.db"))
    with start_blocking_portal() as portal, closing(TestClient(app)) as client:
        client.portal = portal  # or each request starts an event loop and threads of its own
        yield client


@pytest.fixture
def new_plant(engine, _shared, _client):
    """Call it for an empty plant, as often as needed; it returns the administrator's client."""
    settings, database = _shared(engine)

    def new_plant():
        empty(database)
        with database.write("test") as change:
            ensure_admin(change, ADMIN_TOKEN)
        _client.app.state.settings, _client.app.state.database = settings, database
        _client.cookies.clear()
        return Api(_client)

    return new_plant


@pytest.fixture
def api(new_plant):
    return new_plant()


@pytest.fixture
def database(api):
    """The database behind `api`."""
    return api.client.app.state.database
