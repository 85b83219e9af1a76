import pytest
from sqlalchemy import select, update
from typer.testing import CliRunner

from app.base.errors import Invalid, NotFound
from app.base.events.chain import link
from app.base.events.tables import Event, EventHead
from app.base.events.verify import faults
from app.cli import cli
from tests.small_plant import fill

TAMPERING = {
    "UPDATE events SET actor = 'T-014' WHERE id = 4": "Event 4 was altered",
    "DELETE FROM events WHERE id IN (4, 5)": "Events 4 to 5 were removed",
    "DELETE FROM events WHERE id = (SELECT max(id) FROM events)": "was removed",
    "UPDATE event_head SET last_id = 3": "not the head",
    "UPDATE interventions SET cost = 8 WHERE id = 1": "intervention 1 disagrees with event",
    "UPDATE interventions SET notes = NULL": "in notes.",
    "UPDATE interventions SET cause = 'wear'": "in cause.",
    "UPDATE interventions SET voided_at = NULL": "intervention 2 disagrees",
    "UPDATE tokens SET digest = 'mine'": "in digest.",
    "DELETE FROM procedures": "procedure 1 was deleted.",
    "INSERT INTO stores (id, version, code, code_key, name, is_default)"
    " VALUES (9, 1, 'X', 'x', 'X', false)": "store 9 was inserted without an event",
    "UPDATE document_contents SET content = substr(content, 2)": "file of document 1 was altered",
    "UPDATE events SET after = 'torn' WHERE record = 'store'": "stores stopped at a value",
}


@pytest.fixture(autouse=True)
def _filled(api):
    fill(api)


def found(database, noted_head=None):
    with database.read() as session:
        return list(faults(session.connection(), noted_head))


def tamper(database, statement):
    with database.engine.begin() as connection:
        connection.exec_driver_sql(statement)


def rewrite_log(database, rewrite):
    """What someone can do who knows how the chain is made."""
    with database.engine.begin() as connection:
        last_hash = ""
        for row in connection.execute(select(Event.__table__).order_by(Event.id)).all():
            event = rewrite(row._asdict())
            event["hash"] = last_hash = link(last_hash, event)
            connection.execute(update(Event).where(Event.id == row.id), event)
        connection.execute(update(EventHead), {"last_hash": last_hash})


def test_every_kind_of_tampering_is_found_and_an_honest_plant_passes(database):
    assert found(database) == []
    for statement, words in TAMPERING.items():
        with database.engine.connect() as connection:  # rolled back
            connection.exec_driver_sql(statement)
            assert words in " ".join(faults(connection)), statement


def test_an_honest_write_does_not_cover_earlier_tampering(api, database):
    tamper(database, "UPDATE components SET unit_cost = 9")
    tamper(database, "DELETE FROM procedures")
    api.amend("/components/1", name="Gear")
    api.make("/procedures", asset="P1", steps=["Skip it"])
    component, procedure = sorted(found(database))
    assert "in unit_cost before event" in component
    assert "was deleted, and its id used again" in procedure


def test_a_removed_file_is_found(database):
    with database.engine.connect() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA defer_foreign_keys=ON")
        else:
            connection.exec_driver_sql("ALTER TABLE documents DROP CONSTRAINT fk_documents_sha256")
        connection.exec_driver_sql("DELETE FROM document_contents")
        assert list(faults(connection)) == ["The file of document 1 was removed."]


def test_only_a_noted_head_shows_a_log_that_was_rewritten_whole(api, database):
    noted = api.items("/events")[-1]["hash"]
    api.component("LATER")
    assert found(database, noted) == []
    rewrite_log(database, lambda event: event | {"actor": "T-014"})
    assert found(database) == []
    assert "noted hash" in found(database, noted)[0]


def test_a_column_added_with_a_default_is_no_fault_until_it_is_changed(api, database):
    def before_the_column(event):
        states = {name: event[name] for name in ("before", "after") if event[name]}
        return event | {k: v.replace(',"stops_asset":true', "") for k, v in states.items()}

    rewrite_log(database, before_the_column)
    api.amend("/interventions/1", cost=9)
    assert "stops_asset" not in api.items("/interventions/2/versions")[-1]["after"]
    assert found(database) == []
    tamper(database, "UPDATE interventions SET stops_asset = false WHERE id = 2")
    assert "in stops_asset" in found(database)[0]


def test_the_command_prints_the_head_and_fails_on_a_fault(api, database, tmp_path):
    def verify(*words, url=api.client.app.state.settings.database_url):
        return CliRunner().invoke(cli, ["verify", *words], env={"CADENZA_DATABASE_URL": url})

    head = api.items("/events")[-1]["hash"]
    passed = verify("--head", head.upper())
    assert (passed.exit_code, passed.output.split()[-1]) == (0, head)
    assert isinstance(verify("--head", "").exception, Invalid)
    assert isinstance(verify(url=f"sqlite:///{tmp_path}/typo.db").exception, NotFound)
    assert not (tmp_path / "typo.db").exists()
    tamper(database, "DELETE FROM procedures")
    failed = verify()
    assert (failed.exit_code, failed.output) == (1, "procedure 1 was deleted.\nFaults found: 1.\n")
