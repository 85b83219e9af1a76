import pytest

from tests.api import WEEKDAYS, accepted, hour, refused

EXPONENTIAL = {"name": "exponential", "mean": 1000}
WEIBULL = {"name": "weibull", "shape": 2, "scale": 500}
COSTS = {"inspection_cost": 1000, "undetected_cost_per_hour": 100}  # every 138.17 h at m = 1000
CHEAP = {"inspection_cost": 10, "undetected_cost_per_hour": 1}


def planned(api, asset=None, **fields):
    api.asset(**(asset or {}))
    return api.make("/plans", asset="P1", **{**COSTS, **fields})["id"]


def schedule(api, plan, as_of, count=3):
    return api.read(f"/plans/{plan}/schedule", as_of=hour(as_of), count=count)


def ages(found):
    return [one["age_hours"] for one in found["inspections"]]


@pytest.mark.parametrize(
    ("method", "cost"), [("optimal", 89.103), ("constant_risk", 91.171), ("periodic", 99.140)]
)
def test_a_plan_and_the_calculator_give_the_reference_cost(api, method, cost):
    found = schedule(api, planned(api, law=WEIBULL, method=method, **CHEAP), 0)
    calculated = api.ask("/calc/inspection", law=WEIBULL, method=method, count=3, **CHEAP)
    assert found["expected_cost"] == calculated["expected_cost"] == pytest.approx(cost, abs=2e-3)
    assert ages(found) == calculated["times"]
    assert (calculated["risk"] is not None) == (method == "constant_risk")


def test_ages_become_dates_inside_shifts_past_a_closure(api):
    api.make(
        "/calendars",
        code="DAYS",
        timezone="Europe/Rome",
        shifts=[{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}],
        closures=[{"first_day": "2024-01-08", "last_day": "2024-01-12"}],
    )
    plan = planned(api, {"calendar": "DAYS"}, law=EXPONENTIAL)
    first = schedule(api, plan, 0)["inspections"][0]
    # 138.17 h are 17 shifts and 2 h 10 min: three worked weeks, Monday, Tuesday, and some more.
    assert first["due_at"].startswith("2024-01-31T07:09")
    assert first["earliest_at"] < first["due_at"] < first["latest_at"]


def test_the_schedule_follows_the_last_real_inspection_and_restarts_on_renewal(api):
    plan = planned(api, law=WEIBULL, **CHEAP)
    assert ages(schedule(api, plan, 0)) == pytest.approx([205.61, 307.62, 392.28], abs=0.02)
    api.report("P1", "inspection", 205.61, finding="ok")
    assert ages(schedule(api, plan, 210, 2)) == pytest.approx([307.62, 392.28], abs=0.02)
    api.report("P1", "corrective", 300, 310)
    first = schedule(api, plan, 320)["inspections"][0]
    assert first["due_at"][:16] == hour(310 + 205.61)[:16]


def test_an_overdue_inspection_keeps_its_date_even_under_an_estimated_law(api):
    planned(api, {"hidden_failures": True})
    for at in (900, 2100, 3000):
        api.report("P1", "corrective", at)
    (soon,), (late,) = (api.items("/due", as_of=hour(at)) for at in (3001, 9000))
    assert soon["due_at"] == late["due_at"]
    assert (soon["overdue"], late["overdue"]) == (False, True)


def test_a_plan_schedules_as_the_calculator_does_from_the_same_lives(api):
    plan = planned(api)
    for at in (900, 2100, 3000):
        api.report("P1", "corrective", at)
    lives = [{"lower": age, "upper": age} for age in (900, 1200, 900)]
    calculated = api.ask("/calc/inspection", observations=lives, count=3, **COSTS)
    assert ages(schedule(api, plan, 3000)) == pytest.approx(calculated["times"])


def test_the_expected_mttf_carries_the_plan_until_failures_take_over(api):
    plan = planned(api, expected_mttf_hours=10_000)
    assert schedule(api, plan, 5)["mttf_hours"] == pytest.approx(10_000, rel=0.1)
    for at in (800, 2000, 2900, 4100, 5000, 6200, 7000, 8000):
        api.report("P1", "corrective", at)
    assert schedule(api, plan, 8000)["mttf_hours"] == pytest.approx(1000, rel=0.2)


@pytest.mark.parametrize(
    ("fields", "interval"),
    [({}, 720), ({"current_interval_hours": 500}, 500), ({"max_interval_hours": 90}, 90)],
)
def test_with_nothing_to_go_on_the_plan_keeps_a_fixed_interval_and_says_so(api, fields, interval):
    found = schedule(api, planned(api, **fields), 10, 2)
    assert (ages(found), found["expected_cost"]) == ([interval, 2 * interval], None)
    assert "expected_mttf_hours" in " ".join(found["warnings"])


def test_a_legal_limit_wins_and_its_cost_is_shown(api):
    found = schedule(api, planned(api, law=EXPONENTIAL, max_interval_hours=138.165 / 2), 0)
    assert ages(found)[0] == pytest.approx(138.165 / 2)
    assert found["cost_of_limits"] / 14816.5 == pytest.approx(0.2469, abs=1e-3)


def test_a_failed_position_waits_for_its_repair_and_a_retired_one_for_nothing(api):
    plan = planned(api, {"retired_at": hour(500)}, law=EXPONENTIAL)
    api.report("P1", "inspection", 100, finding="failed")
    (waiting,) = api.items("/due", as_of=hour(200))
    assert (waiting["awaiting_repair"], waiting["due_at"]) == (True, hour(100))
    assert schedule(api, plan, 200)["inspections"] == []
    assert api.items("/due", as_of=hour(600)) == []


def test_a_position_with_no_dates_counts_from_its_plan(api):
    plan = planned(api, {"in_service_since": None}, law=EXPONENTIAL)
    found = api.read(f"/plans/{plan}/schedule")
    assert "in_service_since" in " ".join(found["warnings"])
    (item,) = api.items("/due")
    assert (item["due_at"], item["overdue"]) == (found["inspections"][0]["due_at"], False)


WEARING = {
    "law": {"name": "weibull", "shape": 2.5, "scale": 1000},
    "preventive_cost": 1,
    "failure_cost": 5,
}


@pytest.mark.parametrize(
    ("policy", "age"), [("age_replacement", 493.047), ("reliability_threshold", 548.825)]
)
def test_an_adopted_policy_puts_its_replacement_in_the_due_list(api, policy, age):
    planned(api, policy=policy, **WEARING)  # 548.825 = 1000 (-ln 0.8) ** (1 / 2.5)
    (item,) = api.items("/due")
    assert (item["kind"], item["age_hours"]) == ("replacement", pytest.approx(age, abs=0.01))


def test_a_failure_does_not_move_fixed_dates_and_a_planned_replacement_does(api):
    planned(api, policy="fixed_dates", **WEARING)
    (before,) = api.items("/due")
    api.report("P1", "corrective", 200)
    assert api.items("/due")[0]["due_at"] == before["due_at"]
    api.report("P1", "preventive", 450, renews=True)
    assert api.items("/due")[0]["due_at"][:16] == hour(450 + before["age_hours"])[:16]


def test_a_warning_sign_once_seen_makes_the_replacement_due(api):
    costs = {"inspection_cost": 0.02, "warning_hours": 100}
    planned(api, policy="warning_sign", **costs, **WEARING)
    assert [one["kind"] for one in api.items("/due")] == ["inspection"]
    api.report("P1", "inspection", 400, finding="degraded")
    assert [(one["kind"], one["due_at"]) for one in api.items("/due")] == [
        ("replacement", hour(400))
    ]


def test_a_life_limit_follows_the_serial_and_needs_no_plan(api):
    api.component(life_limit_hours=1000)
    api.asset(component="GEARBOX")
    api.make("/parts", component="GEARBOX", serial="S1", initial_hours=300)
    api.report("P1", "preventive", 50, installed_part={"component": "GEARBOX", "serial": "S1"})
    api.report("P1", "corrective", 200, 210)
    (item,) = api.items("/due")
    assert (item["kind"], item["plan"], item["due_at"]) == ("replacement", None, hour(760))


def test_costs_can_be_built_from_their_parts(api):
    api.asset()
    seasons = [{"margin_per_hour": 900, "weight": 1}, {"margin_per_hour": 100, "weight": 3}]
    parts = {
        "people": 2,
        "hours": 1,
        "labour_cost_per_hour": 40,
        "stop_hours": 0.5,
        "lost_efficiency": 0.1,
    }
    plan = api.make("/plans", asset="P1", costs=parts | {"seasons": seasons})
    assert (plan["inspection_cost"], plan["undetected_cost_per_hour"]) == (80 + 150, 30)
    high = api.amend("/plans/1", costs=parts | {"seasons": seasons, "basis": "high_season"})
    assert (high["inspection_cost"], high["stop_cost"]) == (80 + 450, 450)
    assert api.amend("/plans/1", inspection_cost=600)["costs"] is None


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"undetected_cost_per_hour": 0}, "undetected_cost_per_hour"),
        ({"inspection_cost": None}, "inspection_cost"),
        ({"min_interval_hours": 9, "max_interval_hours": 5}, "min_interval_hours"),
        ({"law": {"name": "weibull", "shape": 1e-5, "scale": 1}}, "shape"),
        ({"policy": "age_replacement"}, "preventive_cost"),
        ({"asset": "nowhere"}, "asset"),
    ],
)
def test_a_plan_that_cannot_be_is_refused(api, fields, field):
    api.asset()
    refused(api.post("/plans", {"asset": "P1", **COSTS, **fields}), 422, field)
    assert api.items("/plans") == []


def test_one_absurd_plan_does_not_take_the_due_list_down(api):
    planned(api, law={"name": "exponential", "mean": 1e-9}, inspection_cost=1e15)
    refused(api.post("/plans", {"asset": "P1", **COSTS}), 409, "plan 1")
    assert len(accepted(api.get("/due"))["items"]) == 1


def test_a_schedule_ends_where_the_asset_will_be_retired(api):
    plan = planned(api, {"retired_at": hour(200)}, law=EXPONENTIAL)
    found = schedule(api, plan, 10)
    assert ages(found) == pytest.approx([138.17], abs=0.01)
    assert "retired_at" in found["warnings"][-1]


def test_a_degraded_finding_is_flagged_where_the_policy_ignores_it(api):
    plan = planned(api, law=EXPONENTIAL)
    api.report("P1", "inspection", 100, finding="degraded")
    assert "warning_sign" in schedule(api, plan, 110)["warnings"][-1]
    assert api.items("/due")[0]["reason"] == "Last found degraded."
    api.report("P1", "inspection", 120, finding="ok")
    assert api.items("/due")[0]["reason"] is None
