"""What every cache declares, and the background work that keeps them fresh."""

from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from app.base.background import try_lock
from app.base.derived import backlog, reading, refreshing
from app.base.derived.cache import all_caches
from app.base.derived.changes import Changes
from app.base.derived.storing import store_batch
from app.base.derived.tables import CacheCursor, CacheEntry
from app.base.events.chain import last_event_id
from app.base.instants import now
from app.base.tables import record_tables
from app.features import feature_modules
from app.planning import staleness
from app.planning.due.caches import PLAN_DATES
from app.planning.due.tables import DueItem
from tests.api import counted_queries, hour
from tests.planning.test_due import due

LAW = {"name": "exponential", "mean": 1000}
PLAN = {"inspection_cost": 1000, "undetected_cost_per_hour": 10}


@pytest.mark.parametrize("cache", all_caches().values(), ids=lambda cache: cache.name)
def test_each_table_of_records_is_either_depended_on_or_ignored(cache):
    feature_modules("tables")
    tables = [record.__tablename__ for record in record_tables().values()]
    assert sorted([*cache.depends_on, *cache.ignores]) == sorted(tables)


def test_a_cache_cannot_ask_about_a_table_that_it_did_not_declare(api, database):
    api.asset()
    with database.read() as session:
        changes = Changes(session, 0, ["assets"])
        assert changes.asset_ids("assets") == {1}
        with pytest.raises(LookupError, match="movements"):
            changes.asset_ids("movements")


@pytest.fixture
def large_plant(api, monkeypatch):
    """Two lines of three positions, with the thresholds lowered so that this counts as large."""
    for module in (backlog, staleness):
        monkeypatch.setattr(module, "FEW_SUBJECTS", 1)
    monkeypatch.setattr(staleness, "_VERY_FEW_PLANS", 0)
    for slot in "123":
        api.component(f"C{slot}")
    for line in "AB":
        api.asset(line, "line")
        for slot in "123":
            api.asset(line + slot, parent=line, component=f"C{slot}")
            api.make("/plans", asset=line + slot, **PLAN, **({"law": LAW} if slot == "1" else {}))
            api.report(line + slot, "corrective", 900 * int(slot), 900 * int(slot) + 2)
    return api


def in_full(api):
    return due(api, as_of=now().isoformat())


def dates(items):
    return {item["asset"]: item["due_at"] for item in items}


def work_in_background(database, monkeypatch, minutes):
    later = now() + timedelta(minutes=minutes)
    monkeypatch.setattr(refreshing, "now", lambda: later)
    refreshing.follow_log(database, PLAN_DATES)
    return refreshing.refresh(database, None, PLAN_DATES, processes=0)


def test_a_lines_stop_moves_its_dates_at_once_and_its_peers_laws_later(
    large_plant, database, monkeypatch
):
    before = dates(due(large_plant))
    large_plant.report("A", "extraordinary", 1000, 1100)
    with counted_queries(database) as statements:
        meanwhile = dates(due(large_plant))
    assert not any("FROM plans" in query and "inspection_cost" in query for query in statements)
    # The imposed law asks for 416.22 operating hours after the repair, and the stop adds 100.
    assert meanwhile["A1"][:16] == hour(902 + 416.22 + 100)[:16] != before["A1"][:16]
    assert meanwhile["B2"] == before["B2"] != dates(in_full(large_plant))["B2"]

    assert work_in_background(database, monkeypatch, minutes=2) == 6
    after = dates(due(large_plant))
    assert after == dates(due(large_plant, as_of=refreshing.now().isoformat()))


def test_after_an_upgrade_the_old_dates_are_served_as_stale(large_plant, database, monkeypatch):
    right = due(large_plant)
    with database.write_derived(1) as session:
        session.execute(update(CacheCursor).values(made_by="0.0.1"))
        session.execute(update(DueItem).values(age_hours=1))
    for _ in range(2):
        assert [(item["age_hours"], item["stale"]) for item in due(large_plant)] == 6 * [(1, True)]
    assert work_in_background(database, monkeypatch, minutes=0) == 6
    assert [item | {"due_at": 0} for item in due(large_plant)] == [
        item | {"due_at": 0} for item in right
    ]


def test_a_reader_does_not_wait_for_a_huge_backlog_unless_it_has_no_dates(large_plant, monkeypatch):
    monkeypatch.setattr(backlog, "MOST_AWAITED", 2)
    before = due(large_plant)
    assert len(before) == 6
    for slot in "123":
        large_plant.report(f"A{slot}", "corrective", 3000)
    assert due(large_plant) == [item | {"stale": True} for item in before]
    assert due(large_plant, asset="A1") == [
        item for item in in_full(large_plant) if item["asset"] == "A1"
    ]


def test_passing_time_is_taken_in_by_background_work(large_plant, database, monkeypatch):
    first = large_plant.items("/due")
    assert work_in_background(database, monkeypatch, minutes=1) == 0
    assert work_in_background(database, monkeypatch, minutes=7 * 60) == 6
    monkeypatch.setattr(reading, "now", refreshing.now)
    assert (
        min(item["estimated_at"] for item in large_plant.items("/due")) > first[0]["estimated_at"]
    )


def test_slow_background_work_never_overwrites_newer_dates(large_plant, database):
    due(large_plant)
    with database.read() as session:
        ids = session.scalars(select(CacheEntry.subject_id)).all()
        event_id, computed = last_event_id(session), PLAN_DATES.compute(session, ids, now())
    large_plant.report("A1", "corrective", 5000)
    newer = dates(due(large_plant))
    with database.write_derived(1) as session:
        store_batch(session, PLAN_DATES, ids, computed, event_id)
    assert dates(due(large_plant))["A1"] == newer["A1"] > hour(5000)


def test_a_lock_has_one_holder_and_is_free_afterwards(database):
    with (
        try_lock(database, "a") as first,
        try_lock(database, "a") as second,
        try_lock(database, "b") as other,
    ):
        assert (first, second, other) == (True, False, True)
    with try_lock(database, "a") as again:
        assert again


@pytest.mark.parametrize("parent", ["LINE", "MACHINE"])
def test_a_report_on_a_neighbour_ends_the_silence_in_the_kept_dates(api, monkeypatch, parent):
    monkeypatch.setattr(staleness, "_VERY_FEW_PLANS", 0)
    api.asset("LINE", "line")
    api.asset("MACHINE", "machine", parent="LINE")
    api.asset("NEIGHBOUR", parent="MACHINE")
    api.asset("QUIET", parent=parent)
    api.make("/plans", asset="QUIET", **PLAN)
    for repair in range(1, 13):
        api.report("QUIET", "corrective", 100 * repair)

    def is_silent():
        (item,) = api.items("/due")
        return any("has been silent" in warning for warning in item["warnings"])

    assert is_silent()
    api.make("/interventions", asset="NEIGHBOUR", type="inspection", started_at=now().isoformat())
    assert not is_silent()


def test_no_reader_waits_for_a_worker_that_is_waiting_for_the_write_lock(api, database):
    api.asset()
    api.make("/plans", asset="P1", law=LAW, **PLAN)
    api.read("/due")
    api.report("P1", "inspection", 500, finding="ok")
    with ThreadPoolExecutor(1) as thread:
        with database.write("importer") as change:
            last_event = change.head[0]
            worker = thread.submit(reading.catch_up, database, PLAN_DATES, patience_seconds=60)
            wait([worker], timeout=1)
            (item,) = api.items("/due")
            assert not worker.done()
        worker.result()
    assert item["age_hours"] == pytest.approx(500 + 416.22, abs=0.01)
    with database.read() as session:
        assert session.get_one(CacheCursor, PLAN_DATES.name).event_id == last_event
