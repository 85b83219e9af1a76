"""A database that is locked, full or too new is refused plainly, with nothing half stored."""

import resource
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import event

from app.base.console import opened
from app.base.database import Database
from app.base.errors import Conflict
from app.settings import Settings
from tests.api import accepted, hour, refused
from tests.plants import own_plant
from tests.reference import unavailable
from tests.service import Service

pytestmark = pytest.mark.slow

KEY = {"Idempotency-Key": "k-1"}
REPAIR = {
    "asset": "P1",
    "type": "corrective",
    "started_at": hour(5),
    "installed_part": {"component": "GEARBOX", "serial": "S-1"},
    "notes": "n" * 20_000,
}


def _everything(api):
    return [api.items(path) for path in ("/events", "/parts", "/interventions")]


def _check_refused_then_accepted(api, outage, *words):
    """The repair writes several records, so it could be half stored."""
    api.component()
    api.asset(component="GEARBOX")
    before = _everything(api)
    with outage:
        response = api.post("/interventions", REPAIR, headers=KEY)
        refused(response, 503, *words)
        assert response.headers["retry-after"]
        assert _everything(api) == before
    accepted(api.post("/interventions", REPAIR, headers=KEY), 201)
    _, parts, reports = _everything(api)
    assert (len(parts), len(reports)) == (1, 1)


@pytest.fixture
def impatient(new_url):
    """A plant of its own, whose writers wait only briefly for the lock."""
    with own_plant(new_url, write_wait_seconds=0.2) as (api, _):
        yield api


def test_a_locked_database_gives_503_and_can_still_be_read(impatient):
    with closing(Database(impatient.client.app.state.settings)) as other:
        _check_refused_then_accepted(impatient, other.write("an import"), "busy")


@contextmanager
def _sqlite_full(engine):
    def no_more_pages(connection, _record):
        connection.execute("PRAGMA max_page_count = 1")  # raised to the pages in use

    engine.dispose()
    event.listen(engine, "connect", no_more_pages)
    yield
    event.remove(engine, "connect", no_more_pages)
    engine.dispose()


@contextmanager
def _postgresql_refusing(engine, condition):
    """The server raises its own error as the report is stored."""
    with engine.begin() as connection:
        connection.exec_driver_sql(
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql"
            f" AS 'BEGIN RAISE {condition}; END';"
            " CREATE TRIGGER refuse AFTER INSERT ON kept_answers EXECUTE FUNCTION refuse()"
        )
    yield
    with engine.begin() as connection:
        connection.exec_driver_sql("DROP FUNCTION refuse CASCADE")


@pytest.mark.parametrize(
    ("engine", "condition"),
    [("sqlite", None), ("postgresql", "disk_full"), ("postgresql", "read_only_sql_transaction")],
)
def test_a_database_that_cannot_be_written_gives_503(impatient, engine, condition):
    own = impatient.client.app.state.database.engine
    outage = _postgresql_refusing(own, condition) if condition else _sqlite_full(own)
    _check_refused_then_accepted(impatient, outage, "disk full")


def test_a_disk_that_fills_at_the_commit_gives_503_and_recovers_without_a_restart(tmp_path):
    if not hasattr(resource, "prlimit"):
        unavailable("a running process's file size cannot be limited here")

    @contextmanager
    def room_for_half_a_report():
        room = (tmp_path / "plant.db-wal").stat().st_size + 10_000
        usual = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (room, usual[1]))
        yield
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, usual)

    with Service(f"sqlite:///{tmp_path / 'plant.db'}") as service:
        _check_refused_then_accepted(service.api, room_for_half_a_report(), "disk full")


def test_a_database_from_a_newer_version_is_refused_plainly(new_url):
    settings = Settings(database_url=new_url)
    with opened(settings) as database, database.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Conflict, match="newer version of Cadenza"), opened(settings):
        pass
