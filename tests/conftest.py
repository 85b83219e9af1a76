"""Every test that asks for `api`, `database` or `new_url` runs on SQLite and on PostgreSQL."""

import gc
import time
from contextlib import ExitStack, closing

import pytest
from anyio.from_thread import start_blocking_portal
from fastapi.testclient import TestClient

from app.base.console import connected, opened
from app.settings import Settings
from tests.api import Api
from tests.databases import scratch_database, start_afresh
from tests.plants import shared_app
from tests.service import Service

_CLEAR_OF_THE_HOUR_SECONDS = 15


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
    with start_blocking_portal() as portal, closing(TestClient(shared_app())) as client:
        client.portal = portal  # or each request starts an event loop and threads of its own
        yield client


def _let_the_hour_turn():
    """Wait if the hour is about to turn.

    Lifetime laws count time in whole hours, so two requests on either side of it would differ.
    """
    if (seconds_left := -time.time() % 3600) < _CLEAR_OF_THE_HOUR_SECONDS:
        time.sleep(seconds_left)


@pytest.fixture
def new_plant(engine, _shared, _client):
    """Call it for an empty plant, as often as needed; it returns the administrator's client."""
    settings, database = _shared(engine)

    def new_plant():
        _let_the_hour_turn()
        start_afresh(database)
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


@pytest.fixture(scope="session")
def emptied_service(tmp_path_factory):
    """Call it for a real service with an empty plant. Tests share one, as a start takes seconds."""
    with (
        scratch_database("sqlite", tmp_path_factory.mktemp("served")) as url,
        Service(url, background_jobs=False) as service,
        connected(Settings(database_url=url)) as database,
    ):

        def emptied_service():
            start_afresh(database)
            return service

        yield emptied_service
