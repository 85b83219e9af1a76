import pytest
from sqlalchemy import insert, select

from app.base.tables import Table
from app.reliability.lines import _work
from tests.databases import empty
from tests.receiver import receiving
from tests.robustness.plant import BODIES, fill


@pytest.fixture(scope="session")
def _rows():
    """The filled plant's tables, which serve both engines."""
    return []


@pytest.fixture(scope="session")
def _receiver():
    with receiving() as receiver:
        yield receiver


@pytest.fixture
def receiver(api, _receiver):
    """The only host that a webhook may name. No request may make the service send to it."""
    state = api.client.app.state
    state.settings = state.settings.model_copy(update={"webhook_hosts": {_receiver.host}})
    yield _receiver
    assert _receiver.received == []


@pytest.fixture
def refill(api, database, receiver, _rows, monkeypatch):
    """The plant starts filled; call this to bring it back to that state."""
    monkeypatch.setattr(_work, "MAX_UPDATES", 3_000_000)  # the real bound allows a minute's work
    monkeypatch.setitem(BODIES["/webhooks"], "url", receiver.url)
    tables = Table.metadata.sorted_tables
    if not _rows:
        fill(api)
        with database.engine.connect() as connection:
            for table in tables:  # by key, so that a parent comes before what lies in it
                in_order = select(table).order_by(*table.primary_key)
                _rows.append(connection.execute(in_order).mappings().all())

    def refill():
        empty(database)
        with database.engine.begin() as connection:
            connection.exec_driver_sql("DELETE FROM event_head")
            for table, rows in zip(tables, _rows, strict=True):
                if rows:
                    connection.execute(insert(table), [dict(row) for row in rows])

    refill()
    return refill
