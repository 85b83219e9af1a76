"""Dates that hold on real records: fallbacks, meters, legal limits, findings and life limits."""

from datetime import datetime

import pytest

from tests.api import START, WEEKDAYS, hour

COSTS = {"inspection_cost": 1000, "undetected_cost_per_hour": 100}
STEADY = {"name": "exponential", "mean": 1000}  # inspected every 138.17 h at these costs
WEARING = {"name": "weibull", "shape": 2.5, "scale": 1000}
BY_AGE = {"policy": "age_replacement", "preventive_cost": 1, "failure_cost": 5}  # at 493.05 h


def planned(api, asset=None, **fields):
    api.asset(**asset or {})
    api.make("/plans", asset="P1", **COSTS | fields)


def due(api, at):
    """The due list, as hours after START by kind."""
    return {
        item["kind"]: (datetime.fromisoformat(item["due_at"]) - START).total_seconds() / 3600
        for item in api.items("/due", as_of=hour(at))
    }


@pytest.mark.parametrize("hours_run", [10, 5000])
def test_a_fallback_date_says_that_it_is_one(api, hours_run):
    planned(api)
    (item,) = api.items("/due", as_of=hour(hours_run))
    assert "fallback" in item["reason"]
    assert item["reason"] in item["warnings"]
    assert api.read("/plans/1/schedule", as_of=hour(hours_run))["fallback"]
    assert api.read("/plans/1/review", as_of=hour(hours_run))["recommendation"]["action"] == "none"
    api.amend("/plans/1", expected_mttf_hours=9000)
    assert api.items("/due", as_of=hour(hours_run))[0]["reason"] is None


def test_records_on_a_sibling_count_as_time_without_a_failure(api):
    api.asset("LINE", "line", in_service_since=None)
    days = {"BELT": (0, 85, 217, 343), "VALVE": (28, 28 + 1 / 12), "MOTOR": (119,)}
    for code, failed_on in days.items():
        api.asset(code, parent="LINE", in_service_since=None)
        api.make("/plans", asset=code, **COSTS)
        for day in failed_on:
            api.report(code, "corrective", 24 * day)
    assert api.read("/plans/2/schedule", as_of=hour(24 * 344))["mttf_hours"] > 1000
    motor = api.read("/plans/3/schedule", as_of=hour(24 * 344))
    (item,) = api.items("/due", asset="MOTOR", as_of=hour(24 * 344))
    assert motor["mttf_hours"] > 1000
    assert bool(item["reason"]) == motor["fallback"]


def test_a_fixed_family_plans_at_a_constant_rate_with_the_mean_learned(api):
    planned(api, {"in_service_since": hour(-6 * 12_816)}, law_family="exponential")
    for number in range(-5, 1):
        api.report("P1", "inspection", 12_816 * number, finding="degraded")
        api.report("P1", "condition_based", 12_816 * number, renews=True)
    found = api.read("/plans/1/schedule", as_of=hour(1), count=2)
    assert found["law"] == {"name": "exponential", "mean": pytest.approx(12_816, rel=0.15)}
    first, second = (inspection["age_hours"] for inspection in found["inspections"])
    assert second == pytest.approx(2 * first, rel=0.05)


def test_future_dates_and_spares_follow_the_meters_pace(api):
    api.component(life_limit_hours=500)
    planned(api, {"component": "GEARBOX"}, policy="run_to_failure", max_interval_hours=400)
    for day in (0, 100):
        api.make("/readings", asset="P1", read_at=hour(24 * day), hours=day)
    assert due(api, 2400) == pytest.approx(
        {"inspection": 400 * 24, "replacement": 500 * 24}, abs=48
    )
    query = {"component": "GEARBOX", "lead_time_days": 3650, "as_of": hour(2400)}
    spares = api.read("/spare-levels", **query)
    assert spares["mean_demand"] == pytest.approx(10 * 0.7, abs=0.5)
    assert spares["yearly_need"] <= 1
    assert spares["long_run_yearly_need"] == pytest.approx(365 / 500, rel=0.05)


def test_a_meter_that_outruns_the_calendar_brings_the_date_forward(api):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAYS", timezone="UTC", shifts=shifts)
    api.component(life_limit_hours=2000)
    api.asset(component="GEARBOX", calendar="DAYS", in_service_since="2025-01-06T00:00Z")
    for day, hours in (("2025-01-06", 0), ("2025-03-17", 800)):
        api.make("/readings", asset="P1", read_at=f"{day}T00:00Z", hours=hours)
    (item,) = api.items("/due", as_of="2025-03-17T00:00Z")
    assert item["due_at"][:10] == "2025-06-30"


@pytest.mark.parametrize("inspection_cost", [10, 1e6])
def test_an_overdue_replacement_cannot_hide_a_legal_inspection(api, inspection_cost):
    fields = {"law": WEARING, "max_interval_hours": 500, "inspection_cost": inspection_cost}
    planned(api, {"hidden_failures": True}, **BY_AGE, **fields)
    api.report("P1", "inspection", 1400, finding="ok")
    assert due(api, 6000) == pytest.approx({"replacement": 493.05, "inspection": 1900}, abs=0.01)
    assert {item["kind"] for item in api.items("/due")} == {"replacement", "inspection"}


def test_a_replacement_still_to_come_stands_in_for_a_later_inspection(api):
    planned(api, law=WEARING, max_interval_hours=500, **BY_AGE)
    assert due(api, 400).keys() == {"replacement"}
    assert due(api, 494).keys() == {"replacement", "inspection"}


@pytest.mark.parametrize(
    "fields", [{"law": WEARING}, {"expected_mttf_hours": 1000}, {"current_interval_hours": 200}]
)
@pytest.mark.parametrize("found_at", [130, 600])
def test_a_degraded_finding_never_delays_the_next_inspection(api, fields, found_at):
    planned(api, {"hidden_failures": True}, **fields)
    api.report("P1", "inspection", 100, finding="ok")
    before = due(api, found_at - 1)["inspection"]
    api.report("P1", "inspection", found_at, found_at + 2, finding="degraded")
    assert 100 < due(api, found_at + 3)["inspection"] <= before
    listed = api.read("/plans/1/schedule", as_of=hour(found_at + 3), count=4)["inspections"]
    ages = [inspection["age_hours"] for inspection in listed]
    assert (len(ages), ages) == (4, sorted(ages))
    api.report("P1", "inspection", found_at + 4, finding="ok")
    assert due(api, found_at + 5)["inspection"] > max(before, found_at + 5)


@pytest.mark.parametrize(
    ("repaired_at", "report", "limit_at"),
    [
        (900, {}, 1000),
        (1100, {}, 1000),
        (900, {"renews": False}, 1000),
        (900, {"renews": True}, 1900),
    ],
)
def test_only_a_new_part_restarts_a_life_limit(api, repaired_at, report, limit_at):
    api.component(life_limit_hours=1000)
    api.asset(component="GEARBOX")
    api.report("P1", "corrective", repaired_at, work_done="tightened clamp", **report)
    assert due(api, 1200) == {"replacement": limit_at}


@pytest.mark.parametrize("tracking", ["lot", "simple"])
def test_a_fitted_part_restarts_a_life_limit(api, tracking):
    api.component(life_limit_hours=1000, tracking=tracking)
    api.asset(component="GEARBOX")
    if tracking == "lot":
        api.make("/parts", component="GEARBOX", lot="L1")
        fitted = {"installed_part": {"component": "GEARBOX", "lot": "L1"}}
    else:
        fitted = {"materials": [{"component": "GEARBOX"}]}
    api.report("P1", "corrective", 900, historic=True, **fitted)
    assert due(api, 950) == {"replacement": 1900}


def test_a_plan_counts_from_its_start_and_is_not_overdue_on_its_first_day(api):
    planned(api, law=STEADY, starts_at=hour(20_000))
    assert due(api, 20_000) == pytest.approx({"inspection": 20_138.17}, abs=0.01)
    api.amend("/plans/1", law=WEARING, **BY_AGE)
    assert due(api, 20_000) == {"replacement": 20_000}


def test_a_plans_start_does_not_restart_a_legal_interval_that_is_on_record(api):
    planned(api, policy="run_to_failure", max_interval_hours=500, starts_at=hour(2000))
    assert due(api, 2000) == {"inspection": 2500}
    api.report("P1", "inspection", 1700)
    assert due(api, 2000) == {"inspection": 2200}
