"""An import does its work without the write lock, and ends as if it had held it throughout."""

import io
import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy import func, select

from app.base.console import opened
from app.base.events.tables import ReservedIds
from app.base.events.verify import faults
from app.base.tables import Table
from app.exchange.backup.saving import save_backup
from app.exchange.imports import routes, uploaded
from app.exchange.imports.rehearsal import events, long_write
from app.exchange.imports.rehearsal.pending import PendingRows
from app.exchange.imports.rules import ImportFile, opened_file
from app.exchange.imports.schemas import Mapping
from app.exchange.imports.undo import undoing
from app.features import feature_modules
from app.reliability.progress import listening
from tests.api import refused
from tests.exchange.importing import counts, imported, listed, send
from tests.service import run_command

HEADER = "Order,Asset,Type,Date,Cost\n"
FILE = HEADER + "".join(f"{n},M{n % 2},repair,2024-01-10,{n}\n" for n in range(60))
CREATE = {"create_assets": True}
MOMENTS = pytest.mark.parametrize("moment", ["after checking", "after writing ahead"])


@pytest.fixture
def interrupt(monkeypatch):
    """Return a function that has `meanwhile` called at one moment of the next long write.

    That function returns a list which gets an item each time that the write's rules have run.
    """

    def interrupt(moment, meanwhile, times=1):
        attempts, write = [], PendingRows.write

        def interrupted(pending, journal):
            attempts.append(journal)
            if moment == "after checking" and len(attempts) <= times:
                meanwhile()
            holds = write(pending, journal)
            if moment == "after writing ahead" and len(attempts) <= times:
                meanwhile()
            return holds

        monkeypatch.setattr(PendingRows, "write", interrupted)
        return attempts

    return interrupt


def run_import(database, file=FILE, before_commit=lambda: None):
    with opened_file(io.BytesIO(file.encode()), "interventions", Mapping(**CREATE)) as opened:
        write = opened.importing(database)
        with write.transaction("P-001") as change:
            result = write.finish(change)
            before_commit()
    return result


def run_undo(database, import_id, before_commit=lambda: None):
    write = undoing(database, import_id, "wrong file")
    with write.transaction("P-001") as change:
        undone = write.finish(change)
        before_commit()
    return undone


def assert_sound(database):
    with database.read() as session:
        assert list(faults(session.connection())) == []


def row_counts(database):
    with database.read() as session:
        count = select(func.count())
        tables = Table.metadata.tables.items()
        return {name: session.scalar(count.select_from(table)) for name, table in tables}


def all_that_shows(api):
    """What a reader can see of reports, assets, imports and events, voided ones included."""
    lists = ("/interventions", "/assets", "/imports", "/stock-movements")
    seen = [api.items(path, include_voided=True) for path in lists]
    seen += [api.items("/events"), api.items("/stock"), api.request("GET", "/exports/assets").text]
    paths = ("/interventions/30", "/assets/2", "/imports/2", "/imports/2/rejects")
    return seen + [api.request("GET", path).status_code for path in paths]


def test_a_dry_run_needs_no_write_lock_even_to_create_and_amend(api, database):
    imported(api, HEADER + "1,M1,repair,2024-01-10,7\n", CREATE)
    logged = api.items("/events")
    with database.write("someone"):
        assert counts(imported(api, FILE, CREATE, dry_run="true")) == (59, 1, 0, 0)
    assert api.items("/events") == logged


def test_nothing_of_an_import_shows_before_its_commit(api, database, interrupt, monkeypatch):
    imported(api, HEADER + "1,M1,repair,2024-01-10,7\n", CREATE)
    monkeypatch.setattr(events, "_HASHED_AT_ONCE", 7)
    file = FILE + "60,M1,repair,never,1\n"
    before = all_that_shows(api)

    def look():
        assert row_counts(database)["interventions"] == 60
        assert all_that_shows(api) == before
        assert counts(imported(api, file, CREATE, dry_run="true")) == (59, 1, 0, 1)
        assert_sound(database)

    attempts = interrupt("after writing ahead", look)
    assert run_import(database, file, before_commit=look).id == 2
    assert len(attempts) == 1
    assert len(api.items("/interventions")) == 60
    assert row_counts(database)["reserved_ids"] == 0


@MOMENTS
def test_reports_and_assets_made_meanwhile_do_not_hold_an_import_up(
    api, database, interrupt, moment
):
    imported(api, HEADER + "0,M0,repair,2024-01-10,0\n1,M1,repair,2024-01-10,7\n", CREATE)
    attempts = interrupt(moment, lambda: api.report(api.asset("P1")["code"], "inspection", 5))
    run_import(database)
    assert len(attempts) == 1
    assert [cost for (cost,) in listed(api, "/interventions", "cost")] == [*range(60), None]
    assert_sound(database)
    assert counts(imported(api, FILE.replace(",59\n", ",95\n"))) == (0, 1, 59, 0)
    assert listed(api, "/interventions", "cost")[-3:] == [(58,), (95,), (None,)]


def test_ids_that_an_import_did_not_need_go_to_later_reports(api):
    imported(api, FILE, CREATE)
    assert counts(imported(api, FILE)) == (0, 0, 60, 0)
    assert api.report("M1", "inspection", 5)["id"] == 61


@MOMENTS
def test_a_change_that_the_rows_rest_on_makes_them_run_again(api, database, interrupt, moment):
    attempts = interrupt(moment, lambda: api.asset("M0", timezone="Asia/Tokyo"))
    run_import(database)
    assert len(attempts) == 2
    reports = listed(api, "/interventions", "started_at")
    assert (len(reports), reports[0]) == (60, ("2024-01-09T15:00:00Z",))
    assert [row_counts(database)[name] for name in ("assets", "interventions")] == [2, 60]
    assert_sound(database)


def test_an_import_that_is_spoiled_every_time_ends_under_the_lock(api, database, interrupt):
    asset, names = api.asset("M0"), iter("abc")
    rename = lambda: api.amend(f"/assets/{asset['id']}", name=next(names))  # noqa: E731
    attempts = interrupt("after writing ahead", rename, times=3)
    assert (run_import(database).created, len(attempts)) == (60, 3)
    assert listed(api, "/interventions", "id") == [(number,) for number in range(1, 61)]
    assert_sound(database)


@MOMENTS
def test_an_undo_keeps_an_asset_that_was_reported_on_meanwhile(api, database, interrupt, moment):
    import_id = imported(api, FILE, CREATE)["id"]
    interrupt(moment, lambda: api.report("M1", "inspection", 5))
    assert run_undo(database, import_id).voided == 60
    assert listed(api, "/assets", "code") == [("M1",)]
    assert row_counts(database)["source_keys"] == 0
    assert_sound(database)


def test_an_undo_takes_account_of_a_report_amended_meanwhile(api, database, interrupt):
    import_id = imported(api, FILE, CREATE)["id"]
    attempts = interrupt("after writing ahead", lambda: api.amend("/interventions/5", cost=1))
    assert (run_undo(database, import_id).voided, len(attempts)) == (60, 2)
    assert api.read("/interventions/5")["version"] == 3
    assert_sound(database)


def test_requests_raised_elsewhere_do_not_hold_an_undo_up(api, database, interrupt):
    api.asset("P1")
    import_id = imported(api, FILE, CREATE)["id"]
    attempts = interrupt(
        "after checking", lambda: api.make("/work-requests", asset="P1", description="Leaks")
    )
    assert (run_undo(database, import_id).voided, len(attempts)) == (60, 1)


def test_an_import_that_ends_midway_stores_nothing(api, database):
    def stop():
        raise KeyboardInterrupt

    before = row_counts(database)
    with suppress(KeyboardInterrupt):
        run_import(database, before_commit=stop)
    assert row_counts(database) == before
    api.ask(f"/imports/{imported(api, FILE, CREATE)['id']}/undo")
    assert_sound(database)


def test_imports_and_reports_sent_at_once_each_count_once(api, database):
    api.asset("P1")
    with ThreadPoolExecutor(6) as threads:
        imports = [threads.submit(run_import, database) for _ in range(3)]
        reports = [threads.submit(api.report, "P1", "inspection", hour) for hour in range(30)]
    assert sorted(each.result().created for each in imports) == [0, 0, 60]
    assert len({report.result()["id"] for report in reports}) == 30
    assert len(api.items("/interventions")) == 90
    assert_sound(database)


def _import_and_die(settings, moment, file):
    """Run in a process of its own, which kills itself at the given moment."""

    def die(when):
        if when == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    feature_modules("tables")
    with opened(settings) as database, listening(lambda share: share > 0.71 and die("writing")):
        result = run_import(database, file, lambda: die("committing"))
        run_undo(database, result.id, lambda: die("undoing"))


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["writing", "committing", "undoing"])
def test_a_killed_import_or_undo_is_all_or_nothing(api, database, moment, tmp_path):
    file = HEADER + "".join(f"{n},M{n % 2},repair,2024-01-10,{n}\n" for n in range(2500))
    api.asset("P1")
    before, settings = all_that_shows(api), api.client.app.state.settings
    process = multiprocessing.get_context("spawn").Process(
        target=_import_and_die, args=(settings, moment, file)
    )
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    with database.read() as session:
        assert session.scalar(select(ReservedIds.owner).limit(1))
    stored = 2500 if moment == "undoing" else 0
    assert len(api.items("/interventions", limit=1000)) == stored
    assert stored or all_that_shows(api) == before
    api.report("P1", "inspection", 5)
    assert_sound(database)
    if moment == "writing":
        save_backup(database, tmp_path / "backup.zip")
        restored = run_command(f"sqlite:///{tmp_path}/new.db", "restore", tmp_path / "backup.zip")
        assert restored.returncode == 0, restored.stderr
    if moment != "committing":  # otherwise the next import clears up
        long_write.discard_abandoned(database)
        left = row_counts(database)
        assert (left["interventions"], left["source_keys"]) == (stored + 1, stored)
    assert counts(imported(api, file, CREATE)) == (2500 - stored, 0, stored, 0)
    assert row_counts(database)["interventions"] == 2501
    assert_sound(database)


@pytest.mark.slow
def test_a_long_file_gets_the_same_answers_from_a_process_of_its_own(api, database, monkeypatch):
    file, key = FILE + "60,M1,repair,never,1\n", {"Idempotency-Key": "once"}
    tried = imported(api, file, CREATE, dry_run="true")
    monkeypatch.setattr(uploaded, "LONG_FILE_BYTES", 100)
    monkeypatch.setattr(routes, "LONG_UNDO_ROWS", 10)
    monkeypatch.setattr(ImportFile, "_run", None)  # so it cannot run in this process
    assert imported(api, file, CREATE, dry_run="true") == tried
    refused(send(api, file, {"columns": {"asset": "Absent"}}), 422)
    first, again = send(api, file, CREATE, key), send(api, file, CREATE, key)
    assert (first.headers["Location"], again.text) == ("/api/v1/imports/1", first.text)
    assert again.headers["Idempotent-Replayed"] == "true"
    assert api.ask("/imports/1/undo")["voided"] == 60
    assert_sound(database)
