"""Spares follow the law and the schedule of the dates, and are checked against issues."""

import numpy as np
import pytest

from tests.api import hour
from tests.planning.test_spare_levels import DAY, levels, move, planned, stocked


def codes(reply):
    return [warning["code"] for warning in reply["warning_details"]]


def test_quiet_time_keeps_one_early_failure_from_filling_the_store(api):
    stocked(api)
    for number in range(10):
        planned(api, f"P{number}", law=None)
    api.report("P0", "corrective", 200)
    assert levels(api, 8000 / DAY)["reorder_point"] <= 2
    mttf = api.read("/estimates", asset="P1", as_of=hour(8000))["mttf_hours"]
    assert api.read("/plans/2/schedule", as_of=hour(8000))["mttf_hours"] == mttf


@pytest.mark.slow
def test_positions_dated_only_by_their_area_need_what_they_have_used(api):
    stocked(api)
    api.asset("AREA", "area")
    for number in range(280):
        fields = {"component": "GEARBOX", "population": "hoses", "in_service_since": None}
        api.asset(f"H{number}", parent="AREA", **fields)
    rng = np.random.default_rng(0)
    for hose, at in zip(rng.integers(280, size=73), rng.uniform(1, 730 * DAY, 73), strict=True):
        api.report(f"H{hose}", "corrective", round(at))
    assert levels(api, 730)["yearly_need"] == pytest.approx(37, rel=0.2)


def test_a_critical_mode_brings_spares_forward_with_the_replacement(api):
    stocked(api, rule={"lead_time_days": 60})
    plan = {"policy": "age_replacement", "preventive_cost": 900, "failure_cost": 1000}
    planned(api, "P1", {"name": "weibull", "shape": 2, "scale": 1000}, plan)
    assert levels(api)["yearly_need"] == pytest.approx(9.56, abs=0.1)
    mode = {"mode": "burst", "consequence": "safety", "severity": 9, "detection": 5}
    api.make("/failure-modes", component="GEARBOX", **mode)
    assert api.read("/plans/1/schedule")["replacement"]["age_hours"] == pytest.approx(472, abs=1)
    reply = levels(api)
    assert (reply["yearly_need"], reply["reorder_point"]) == (pytest.approx(19.5, abs=0.1), 4)


def test_a_repair_that_fits_no_part_leaves_the_life_limits_spare_due(api):
    stocked(api, rule={"lead_time_days": 10}, life_limit_hours=1000)
    planned(api, "P1", {"name": "exponential", "mean": 1e9})
    api.report("P1", "corrective", 900)
    assert levels(api, 38)["mean_demand"] == pytest.approx(1, abs=0.01)


def test_no_spare_is_needed_for_a_plan_before_it_starts(api):
    stocked(api)
    plan = {"policy": "reliability_threshold", "reliability_threshold": 0.999}
    law = {"name": "weibull", "shape": 3, "scale": 50_000}  # replaced at 5,000 h
    planned(api, "P1", law, plan | {"starts_at": hour(300 * DAY)})
    assert levels(api, 250)["mean_demand"] < 0.01
    assert levels(api, 280)["mean_demand"] == pytest.approx(1, abs=0.01)


def issue_monthly(api, units):
    api.make("/stores", code="MAIN", name="Main")
    for month in range(24):
        move(api, "issue", units, 30 * month + 5, historic=True)


def test_one_repair_does_not_outweigh_two_years_of_issues(api):
    stocked(api)
    api.asset("P1", component="GEARBOX")
    issue_monthly(api, 10)
    assert levels(api, 720)["reorder_point"] == pytest.approx(16, abs=1)
    api.report("P1", "corrective", 719 * DAY)
    reply = levels(api, 720)
    assert (reply["rests_on"], reply["reorder_point"]) == ("issues", pytest.approx(16, abs=1))
    assert "spares.issues_exceed_need" in codes(reply)
    assert (
        api.items("/reorders", as_of=hour(720 * DAY))[0]["reorder_point"] == reply["reorder_point"]
    )


@pytest.mark.parametrize(("mean", "warned"), [(720, False), (100, True)])
def test_positions_that_explain_the_issues_keep_the_forecast(api, mean, warned):
    stocked(api)
    planned(api, "P1", {"name": "exponential", "mean": mean})
    issue_monthly(api, 1)
    reply = levels(api, 720)
    assert reply["rests_on"] == "installed"
    assert ("spares.need_exceeds_issues" in codes(reply)) == warned


def test_the_materials_of_tasks_are_demand_and_are_not_counted_twice(api):
    stocked(api, rule={"lead_time_days": 28})
    api.asset("FILLER", "machine")
    materials = [{"component": "GEARBOX", "quantity": 2}]
    task = {"every": {"weeks": 1}, "last_done_at": hour(719 * DAY), "materials": materials}
    api.make("/tasks", code="SWAP", title="Swap", asset="FILLER", **task)
    reply = levels(api, 720)
    assert (reply["rests_on"], reply["reorder_point"], reply["yearly_need"]) == ("tasks", 8, 104)
    planned(api, "P1")
    assert levels(api, 720)["mean_demand"] == pytest.approx(8 + 28 / 30, rel=0.01)
    issue_monthly(api, 10)
    assert levels(api, 720)["mean_demand"] == pytest.approx(8 + 28 / 30, rel=0.01)


@pytest.mark.parametrize(
    ("report", "share"),
    [
        ({}, 1),
        ({"renews": False}, 0.5 / 9.5),
        ({"renews": False, "materials": [{"component": "gearbox"}]}, 1),
    ],
)
def test_a_patch_is_demand_only_if_it_uses_the_part(api, report, share):
    stocked(api)
    planned(api, "P1")
    for number in range(1, 10):
        api.report("P1", "corrective", 700 * number, **report)
    reply = levels(api, 270)
    for figure in ("yearly_need", "long_run_yearly_need"):
        assert reply[figure] == pytest.approx(share * 8760 / 720, rel=0.03)
    assert ("spares.patched_without_parts" in codes(reply)) == (share < 1)


def test_a_life_limited_part_inside_a_fitted_assembly_is_demand_for_its_component(api):
    stocked(api, "BEARING", life_limit_hours=2000, tracking="lot")
    api.component("PUMP", tracking="serial")
    api.asset("P1", component="PUMP")
    pump = api.make("/parts", component="PUMP", serial="SN1")["id"]
    lot = api.make("/parts", component="BEARING", lot="L1")["id"]
    api.make(
        "/part-movements", part=lot, to="assembly", assembly=pump, quantity=2, moved_at=hour(0)
    )
    api.report("P1", "preventive", 10, installed_part={"component": "PUMP", "serial": "SN1"})
    assert levels(api, 10, "BEARING")["mean_demand"] == 0
    reply = levels(api, 60, "BEARING")  # the limit is reached on day 84, and then every 83 days
    assert (reply["rests_on"], reply["reorder_point"], reply["yearly_need"]) == ("installed", 2, 10)
    assert (reply["position_count"], reply["long_run_yearly_need"]) == (0, pytest.approx(8.76))
    api.amend("/components/2", life_limit_hours=1500)  # the whole pump now goes first
    assert levels(api, 60, "BEARING")["rests_on"] is None
