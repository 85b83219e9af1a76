"""The figures in docs/limits.md whose edges only a plant with many records can reach."""

import pytest

from app.planning.plans import bulk
from app.plant.assets import merging
from tests.api import WEEKDAYS, accepted, hour, refused
from tests.robustness.many import copy_record
from tests.robustness.plant import COSTS
from tests.robustness.stated import at_limit


def _check_list(api, path, body, field, codes):
    """Assert that all the codes are too many for a field, and that all but one are stored."""
    refused(api.post(path, body | {field: codes}), 422, field, f"at most {len(codes) - 1:,}")
    stored = api.make(path, **body, **{field: codes[1:]})
    assert sorted(stored[field]) == sorted(codes[1:])


@pytest.mark.slow
@at_limit("Positions that a report covers")
def test_a_report_covers_so_many_positions(api, database, most):
    api.asset("FILLER", "machine")
    positions = copy_record(database, "asset", api.asset(parent="FILLER")["id"], most + 1)
    report = {"asset": "FILLER", "type": "inspection", "started_at": hour(9)}
    _check_list(api, "/interventions", report, "covers", positions)


@at_limit("Tasks that a task includes")
def test_a_task_includes_so_many_others(api, database, most):
    task = {"title": "Service", "asset": api.asset()["code"], "every": {"days": 7}}
    shorter = copy_record(database, "task", api.make("/tasks", code="T", **task)["id"], most + 1)
    _check_list(api, "/tasks", task | {"code": "ALL"}, "includes", shorter)


@at_limit("Members of a crew")
def test_a_crew_has_so_many_members(api, database, most):
    shift = {"days": WEEKDAYS, "start": "06:00", "end": "14:00"}
    api.make("/calendars", code="DAYS", timezone="UTC", shifts=[shift])
    first = api.make("/accounts", code="T", role="technician")
    people = copy_record(database, "account", first["id"], most + 1)
    _check_list(api, "/crews", {"code": "MECH", "calendar": "DAYS"}, "members", people)


@at_limit("Plans made by one `POST /plans/bulk`")
def test_so_many_plans_are_made_at_once(api, database, most, monkeypatch):
    assert most == bulk.MOST_PLANS_AT_ONCE
    monkeypatch.setattr(bulk, "MOST_PLANS_AT_ONCE", few := 3)  # the real number takes long
    copy_record(database, "asset", api.asset()["id"], few)
    refused(api.post("/plans/bulk", COSTS), 422, "one site or line at a time")
    assert api.items("/plans") == []
    api.void("/assets/1")
    assert api.post("/plans/bulk", COSTS).json()["created"] == few


@at_limit("Records of each kind that a merge of assets moves")
def test_a_merge_moves_so_many_records(api, database, most, monkeypatch):
    assert most == merging.MAX_RECORDS
    monkeypatch.setattr(merging, "MAX_RECORDS", few := 3)  # the real number takes long
    api.asset("TWIN")
    api.asset("KEPT")
    copy_record(database, "intervention", api.report("TWIN", "inspection", 9)["id"], few)
    merge = {"into": "KEPT", "reason": "Entered twice"}
    refused(api.post("/assets/1/merge", merge), 409, "merge the other way round")
    api.void("/interventions/1")
    api.ask("/assets/1/merge", **merge)
    assert [report["asset"] for report in api.items("/interventions")] == ["KEPT"] * few


@at_limit("Dated changes of one field of a record")
def test_a_field_has_so_many_dated_changes(api, database, most):
    for code in ("A", "B"):
        api.component(code)
    path = f"/assets/{api.asset(component='A')['id']}"
    api.amend(path, component="B", effective_at=hour(1))
    (first,) = api.items("/asset-changes")
    copy_record(database, "asset_change", first["id"], most - 2)
    api.amend(path, component="A", effective_at=hour(2))
    assert len(api.items("/asset-changes")) == most
    refused(api.patch(path, {"component": "B", "effective_at": hour(3)}), 409, "void some")


@at_limit("Bins of a life table")
def test_a_life_table_has_so_many_bins(api, most):
    api.asset()
    api.report("P1", "corrective", 2 * most)
    asked = {"asset": "P1", "as_of": hour(2 * most + 1)}
    assert len(api.read("/life-curves", **asked, bin_hours=2)["life_table"]) == most
    narrower = 2 * most / (most + 0.5)
    refused(api.get("/life-curves", **asked, bin_hours=narrower), 422, "bin_hours", "raise it")


@at_limit("Unfinished [jobs](operations.md#long-requests-as-jobs) of one account; more get 503")
def test_an_account_has_so_many_unfinished_jobs(api, most):
    def queue(caller):
        return caller.request("GET", "/backtest", headers={"Prefer": "respond-async"})

    for _ in range(most):
        accepted(queue(api), 202)
    refused(queue(api), 503, "under way")
    accepted(queue(api.as_role("planner")), 202)
