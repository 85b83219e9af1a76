"""An import does its work without the write lock, and ends as if it had held it throughout."""

import io
from contextlib import suppress

import pytest

from app.base.events.verify import faults
from app.base.jobs.progress import listening
from app.exchange.imports.rules import opened_file
from app.exchange.imports.schemas import Mapping
from app.exchange.imports.undo import prepared_undo
from tests.exchange.importing import counts, imported, listed

HEADER = "Order,Asset,Type,Date,Cost\n"
FILE = HEADER + "".join(f"{n},M{n % 2},repair,2024-01-10,{n}\n" for n in range(60))
CREATE = {"create_assets": True}


def import_around(database, meanwhile, file=FILE):
    """Import a file with `meanwhile` between its two steps. Return how often its rows were run."""
    shares = []
    with (
        listening(shares.append),
        opened_file(io.BytesIO(file.encode()), "interventions", Mapping(**CREATE)) as opened,
        opened.prepared(database, "P-001") as store,
    ):
        with listening(lambda _share: None):
            meanwhile()
        with database.write("P-001") as change:
            store(change)
    return shares.count(1)


def assert_sound(database):
    with database.read() as session:
        assert list(faults(session.connection())) == []


def test_a_dry_run_needs_no_write_lock_even_to_create_and_amend(api, database):
    imported(api, HEADER + "1,M1,repair,2024-01-10,7\n", CREATE)
    events = api.items("/events")
    with database.write("someone"):
        assert counts(imported(api, FILE, CREATE, dry_run="true")) == (59, 1, 0, 0)
    assert api.items("/events") == events


def test_reports_filed_meanwhile_only_move_the_new_ids(api, database):
    api.asset("P1")
    imported(api, HEADER + "1,M1,repair,2024-01-10,7\n", CREATE)
    assert import_around(database, lambda: api.report("P1", "inspection", 5)) == 1
    costs = [cost for (cost,) in listed(api, "/interventions", "cost")]
    assert costs == [1, None, 0, *range(2, 60)]
    assert_sound(database)
    assert counts(imported(api, FILE.replace(",59\n", ",95\n"))) == (0, 1, 59, 0)
    assert listed(api, "/interventions", "cost")[-2:] == [(58,), (95,)]


@pytest.mark.parametrize("meanwhile", ["asset", "import"])
def test_a_change_that_the_rows_rest_on_makes_them_run_again(api, database, meanwhile):
    changes = {
        "asset": lambda: api.asset("M0", timezone="Asia/Tokyo"),
        "import": lambda: imported(api, FILE, {"timezone": "Asia/Tokyo", **CREATE}),
    }
    assert import_around(database, changes[meanwhile]) == 2
    reports = listed(api, "/interventions", "started_at")
    assert (len(reports), reports[0]) == (60, ("2024-01-09T15:00:00Z",))
    assert_sound(database)


def test_an_undo_keeps_an_asset_that_was_reported_on_meanwhile(api, database):
    import_id = imported(api, FILE, CREATE)["id"]
    with prepared_undo(database, "P-001", import_id, "wrong file") as undo:
        api.report("M1", "inspection", 5)
        with database.write("P-001") as change:
            assert undo(change).voided == 60
    assert listed(api, "/assets", "code") == [("M1",)]
    assert_sound(database)


def test_an_import_that_ends_midway_stores_nothing(api, database):
    events = api.items("/events")
    with (
        opened_file(io.BytesIO(FILE.encode()), "interventions", Mapping(**CREATE)) as opened,
        opened.prepared(database, "P-001") as store,
        suppress(KeyboardInterrupt),
        database.write("P-001") as change,
    ):
        store(change)
        raise KeyboardInterrupt
    assert api.items("/events") == events
    api.ask(f"/imports/{imported(api, FILE, CREATE)['id']}/undo")
    assert_sound(database)
