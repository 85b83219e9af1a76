"""One report on a machine that stands for the work on several of its positions."""

import pytest

from tests.api import hour, refused
from tests.plant.lines import availability, codes, lives


@pytest.fixture(autouse=True)
def _machine(api):
    api.asset("M", "machine")
    for code in ("P", "Q", "R"):
        api.asset(code, parent="M")


@pytest.mark.parametrize(
    ("fields", "due", "warned"),
    [
        ({"covers": ["P"], "renews": True}, 1438, []),
        ({"covers": ["P"]}, 1438, ["report.covers_without_renewal"]),
        ({"renews": True}, 728, ["report.no_position_touched"]),
    ],
)
def test_an_overhaul_moves_the_dates_of_the_positions_that_it_covers(api, fields, due, warned):
    every = {"min_interval_hours": 720, "max_interval_hours": 720, "expected_mttf_hours": 9000}
    api.make("/plans", asset="P", inspection_cost=10, undetected_cost_per_hour=1, **every)
    assert codes(api.report("M", "preventive", 710, 718, **fields)) == warned
    assert [item["due_at"] for item in api.items("/due")] == [hour(due)]


def test_cost_downtime_and_the_failure_count_once(api):
    api.make("/failures", asset="P", occurred_at=hour(97))
    api.report("M", "corrective", 100, 108, covers=["p", "Q", "P"], cost=900)
    assert lives(api, 200) == [("failed", 97), ("running", 92)]
    assert lives(api, 200, "R") == [("running", 192)]
    machine = availability(api, "M", 0, 200)
    assert (machine["failures"], machine["downtime_hours"], machine["mttr_hours"]) == (1, 11, 8)
    losses = api.items("/availability/losses", asset="M")
    totals = [(row["name"], row["downtime_hours"], row["failures"], row["cost"]) for row in losses]
    assert totals == [("M", 8, 1, 900), ("P", 3, 0, None)]
    stops = api.items("/oee/stops", asset="M", from_=hour(0), to=hour(200))
    assert sum(stop["total_hours"] for stop in stops) == 11


def test_amending_or_voiding_the_report_moves_its_positions_along(api):
    report = api.report("M", "preventive", 100, covers=["P", "Q"], renews=True)
    path = f"/interventions/{report['id']}"
    api.amend(f"/assets/{api.items('/assets', code='Q')[0]['id']}", code="Q2")
    assert api.amend(path, cost=5)["covers"] == ["P", "Q"]
    assert api.amend(path, covers=["Q", "R"])["covers"] == ["Q2", "R"]
    assert [len(lives(api, 200, code)) for code in "PQR"] == [1, 2, 2]
    assert [len(api.items("/interventions", asset=code)) for code in "PQM"] == [0, 1, 1]
    api.void(path)
    assert [len(lives(api, 200, code)) for code in "PQR"] == [1, 1, 1]


def test_a_report_covers_only_what_was_below_its_asset_at_the_time(api):
    position = api.asset("S")
    api.amend(f"/assets/{position['id']}", parent="M", effective_at=hour(50))
    body = {"asset": "M", "type": "inspection", "started_at": hour(10)}
    for code in ("S", "M", "NONE"):
        refused(api.post("/interventions", {**body, "covers": ["P", code]}), 422, "covers.1", code)
    api.report("M", "inspection", 60, covers=["S"])
