import pytest

from app.base.instants import now
from app.planning.plans import bulk
from tests.api import hour, refused

COSTS = {"inspection_cost": 1000, "undetected_cost_per_hour": 100}


@pytest.fixture
def plant(api):
    api.component()
    api.asset("ROME", "line", timezone="Europe/Rome")
    api.asset("FILLER", "machine", parent="ROME")
    api.asset("A", parent="FILLER", component="GEARBOX")
    api.asset("B", parent="FILLER")
    api.asset("GONE", "machine", parent="ROME", retired_at=hour(10))
    api.asset("OLD", parent="GONE")
    api.asset("C", component="GEARBOX")


def unplanned(api, **filters):
    return [item["asset"] for item in api.items("/unplanned-positions", limit=2, **filters)]


def test_each_position_in_service_without_a_plan_gets_one(api, plant):
    assert unplanned(api) == ["A", "B", "C"]
    assert unplanned(api, asset="ROME", component="GEARBOX") == ["A"]
    api.make("/plans", asset="B", inspection_cost=7, undetected_cost_per_hour=1)
    assert api.make("/plans/bulk", asset="ROME", **COSTS)["created"] == 1
    assert api.make("/plans/bulk", component="GEARBOX", **COSTS)["plans"] == [3]
    costs = {plan["asset"]: plan["inspection_cost"] for plan in api.items("/plans")}
    assert costs == {"A": 1000, "B": 7, "C": 1000}
    again = api.make("/plans/bulk", **COSTS)
    assert (again["created"], again["warning_details"][0]["code"]) == (0, "plan.none_to_create")
    assert len(api.items("/due")) == 3


def test_a_machine_with_reports_and_no_positions_is_planned_as_a_whole(api, plant):
    for code in ("CHILLER", "UNUSED"):
        api.asset(code, "machine")
    for code in ("CHILLER", "FILLER"):
        api.report(code, "corrective", 5)
    assert unplanned(api) == ["A", "B", "C", "CHILLER"]
    api.make("/failures", asset="UNUSED", occurred_at=hour(5))
    assert unplanned(api)[-1] == "UNUSED"


def test_a_start_without_an_offset_is_read_in_each_positions_zone(api, plant):
    api.make("/plans/bulk", component="GEARBOX", starts_at="2025-01-01T06:00", **COSTS)
    starts = {plan["asset"]: plan["starts_at"] for plan in api.items("/plans")}
    assert starts == {"A": "2025-01-01T05:00:00Z", "C": "2025-01-01T06:00:00Z"}


def test_plans_that_count_from_long_ago_warn_unless_they_are_given_a_start(api, plant):
    api.report("A", "corrective", 48)
    api.make("/interventions", asset="B", type="corrective", started_at=now().isoformat())
    assert api.make("/plans/bulk", asset="C", starts_at=hour(9000), **COSTS)["warnings"] == []
    api.asset("NO REPORTS")
    (warning,) = api.make("/plans/bulk", **COSTS)["warnings"]
    assert warning.startswith("2 plans count from")
    assert (hour(0)[:10] in warning, "starts_at" in warning) == (True, True)


def test_one_refusal_stores_no_plan(api, plant, monkeypatch):
    mode = {"mode": "burst", "consequence": "safety", "severity": 9, "detection": 5}
    api.make("/failure-modes", component="GEARBOX", **mode)
    refused(api.post("/plans/bulk", COSTS | {"policy": "run_to_failure"}), 409, "burst")
    refused(api.post("/plans/bulk", {"inspection_cost": 1}), 422, "undetected_cost_per_hour")
    refused(api.post("/plans/bulk", COSTS | {"asset": "nowhere"}), 422, "asset")
    monkeypatch.setattr(bulk, "MOST_PLANS_AT_ONCE", 2)
    refused(api.post("/plans/bulk", COSTS), 422, "3 positions")
    assert api.items("/plans") == []


def test_a_plan_on_a_machine_warns_that_it_does_not_plan_its_positions(api, plant):
    (warning,) = api.make("/plans", asset="FILLER", **COSTS)["warnings"]
    assert "does not plan the 2 positions" in warning
    assert api.make("/plans", asset="A", **COSTS)["warnings"] == []


def test_costs_are_suggested_from_the_reports_and_labelled(api, plant):
    assert api.read("/cost-suggestions")["failure_cost"] is None
    for start, cost in ((10, 40), (20, 50), (30, 900), (40, 0)):
        api.report("A", "inspection", start, cost=cost)
    api.report("A", "preventive", 50, 51, cost=300)
    api.report("A", "corrective", 100, 102, cost=1000, waiting_hours=1)
    api.report("B", "corrective", 200, 205, cost=3000)
    api.report("C", "corrective", 200, 205, cost=99_000)

    def values(**query):
        found = api.read("/cost-suggestions", asset="ROME", **query)
        suggestions = [found[name] for name in (*COSTS, "preventive_cost", "failure_cost")]
        assert all("Suggested" in suggestion["basis"] for suggestion in suggestions)
        return [suggestion["value"] for suggestion in suggestions]

    assert values() == [50, 4000 / 8, 300, 2000]
    assert values(downtime_cost_per_hour=100) == [50, 100, 400, 2400]
