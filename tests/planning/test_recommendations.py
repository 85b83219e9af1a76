"""One recommendation a position, and no saving that its records contradict."""

import json
import math

import numpy as np
import pytest

from app.reliability.laws import Weibull
from app.reliability.policies import Routine
from benchmarks import advice as benchmark
from benchmarks.plant.build import opened_at
from tests.api import hour, refused
from tests.reference import reference_file

COSTS = {"inspection_cost": 300, "undetected_cost_per_hour": 40}
REPAIRS = {"preventive_cost": 900, "failure_cost": 6000}
WEARING = {"name": "weibull", "shape": 2.5, "scale": 3000}
AT = (2100, 5000, 6900, 9800, 12_500, 15_000)


def planned(api, code="P1", asset=None, **fields):
    api.asset(code, **asset or {})
    return api.make("/plans", asset=code, **COSTS | fields)["id"]


def review(api, plan=1, at=16_000):
    return api.read(f"/plans/{plan}/review", as_of=hour(at))


def codes(reply):
    return [warning["code"] for warning in reply["warning_details"]]


def found_failed(api, at, code="P1"):
    api.report(code, "inspection", at, finding="failed")
    api.report(code, "corrective", at + 1)


@pytest.mark.parametrize("marked_hidden", [False, True])
def test_failures_that_showed_at_once_give_no_saving_from_hidden_hours(api, marked_hidden):
    planned(api, asset={"hidden_failures": marked_hidden}, current_interval_hours=2000)
    for at in AT:
        api.make("/failures", asset="P1", occurred_at=hour(at))
        api.report("P1", "corrective", at + 1, at + 2)
    found = review(api)
    assert (found["saving_per_year"], found["hidden_share"]) == (None, 0)
    assert "showed at once" in found["summary"]
    advice = found["recommendation"]
    assert advice["policy"] == "run_to_failure"
    assert advice["saving_per_year"] == 0  # no report shows the inspections that could be dropped
    assert "stop inspecting" in advice["advice"]
    assert ("review.marked_hidden_but_shown" in codes(found)) == marked_hidden
    schedule = api.read("/plans/1/schedule", as_of=hour(16_000))
    assert schedule["inspections"]
    for reply in (schedule, *api.items("/due", as_of=hour(16_000))):
        assert "visibility.shown_at_once" in codes(reply)

    for at in (2000, 4000, 6000):
        api.report("P1", "inspection", at, finding="ok")
    advice = review(api)["recommendation"]
    assert advice["action"] == "stop_inspecting"
    assert 0 < advice["saving_per_year"] <= 300 * 8760 / 2000


def test_only_the_failures_that_stayed_hidden_lose_hidden_hours(api):
    law = {"name": "exponential", "mean": 3000}
    for code, hidden in (("ALL", AT), ("HALF", AT[::2])):
        planned(api, code, law=law, current_interval_hours=2000)
        for at in AT:
            found_failed(api, at, code) if at in hidden else api.report(code, "corrective", at)
    whole, half = review(api, 1), review(api, 2)
    waits = 2000 / -math.expm1(-2 / 3) - 3000
    assert whole["current"]["mean_hidden_hours"] == pytest.approx(waits)
    assert half["current"]["mean_hidden_hours"] == pytest.approx(waits / 2)
    assert 0 < half["saving_per_year"] < 0.6 * whole["saving_per_year"]
    assert "review.partly_hidden" in codes(half)


def test_a_position_with_no_failure_of_its_own_goes_by_its_peers(api):
    api.component()
    planned(api, asset={"component": "GEARBOX"}, current_interval_hours=2000)
    api.asset("PEER", component="GEARBOX")
    for at in AT:
        api.report("PEER", "corrective", at)
    assert review(api)["saving_per_year"] is None


def test_parts_caught_before_they_fail_keep_their_inspections(api):
    planned(api, law=WEARING, current_interval_hours=500)
    for at in AT:
        api.report("P1", "inspection", at, finding="degraded")
        api.report("P1", "condition_based", at + 1, renews=True)
    advice = review(api)["recommendation"]
    assert (advice["action"], advice["saving_per_year"]) == ("keep", 0)
    assert "catch it before it fails" in advice["reason"]


def test_inspection_alone_saves_the_same_in_the_recommendation_with_an_interval(api):
    for code, failures in (("FEW", 3), ("MANY", 15)):
        planned(api, code, {"hidden_failures": True}, current_interval_hours=2000)
        for number in range(1, failures + 1):
            api.report(code, "corrective", 1500 * number + 350 * (number % 3))
    widths = []
    for plan, at in ((1, 4600), (2, 22_600)):
        found = review(api, plan, at)
        advice = found["recommendation"]
        assert advice["saving_per_year"] == pytest.approx(found["saving_per_year"])
        low, high = advice["saving_interval"]
        assert low < advice["saving_per_year"] < high
        assert "_" not in advice["advice"] + advice["reason"]
        widths.append(high / low)
    assert widths[0] > widths[1]


def simulated(rng, ages, replace_at, hidden_share, lives=400_000):
    """Inspections, hidden hours, failures and working hours of a Weibull(2.5, 3000) part."""
    life = 3000 * rng.weibull(2.5, lives)
    hidden = rng.random(lives) < hidden_share
    found = np.minimum(np.append(ages, np.inf)[np.searchsorted(ages, life)], replace_at)
    failed = life < replace_at
    ends = np.where(failed & hidden, found, np.minimum(life, replace_at))
    inspections = np.searchsorted(ages[ages < replace_at], ends, "right")
    waits = np.where(failed & hidden, found - life, 0)
    return inspections.mean(), waits.mean(), failed.mean(), np.minimum(life, replace_at).mean()


@pytest.mark.parametrize("interval", [8, 700])
@pytest.mark.parametrize(
    ("replace_at", "hidden_share"), [(math.inf, 1), (1900, 1), (math.inf, 0.4)]
)
def test_a_routine_counts_what_a_simulation_does(interval, replace_at, hidden_share):
    routine = Routine(inspect_at=np.array([interval]), replace_at=replace_at)
    cycle = routine.cycle(Weibull(2.5, 3000), hidden_share)
    ages = np.arange(interval, 20_000, interval)
    expected = simulated(np.random.default_rng(1), ages, replace_at, hidden_share)
    counted = cycle.inspections, cycle.hidden_hours, cycle.failures, cycle.working_hours
    assert counted == pytest.approx(expected, rel=0.01)


def test_inspection_and_replacement_are_weighed_together_and_the_plan_then_follows(api):
    plan = {"law": WEARING, "current_interval_hours": 700, **REPAIRS}
    planned(api, asset={"hidden_failures": True}, **plan)
    found = review(api, at=10)
    advice = found["recommendation"]
    assert (advice["action"], advice["saving_interval"]) == ("replace", None)
    assert [option["action"] for option in found["options"]] == ["replace", "inspect", "keep"]
    assert api.read("/plans/1/policies", as_of=hour(10))["recommendation"] == advice

    api.amend("/plans/1", policy=advice["policy"])
    schedule = api.read("/plans/1/schedule", as_of=hour(10), count=20)
    age = schedule["replacement"]["age_hours"]
    assert age == advice["replacement_age_hours"]
    rng = np.random.default_rng(2)

    def per_hour(ages, replace_at):
        inspections, hidden, failed, working = simulated(rng, np.array(ages), replace_at, 1)
        cost = 300 * inspections + 40 * hidden + 6000 * failed + 900 * (1 - failed)
        return cost / working, working / (working + hidden)

    today, working_share = per_hour(range(700, 30_000, 700), math.inf)
    advised, _ = per_hour([due["age_hours"] for due in schedule["inspections"]], age)
    saving = 8760 * working_share * (today - advised)
    assert advice["saving_per_year"] == pytest.approx(saving, rel=0.01)


def test_replacing_is_advised_only_where_the_records_show_wear(api):
    rng = np.random.default_rng(5)
    for code, shape in (("WEARS", 5), ("RANDOM", 0.9)):
        planned(api, code, **REPAIRS)
        ends = np.cumsum(500 * rng.weibull(shape, 16)).round().tolist()
        for at in ends:
            api.report(code, "corrective", at)
        advice = review(api, len(api.items("/plans")), ends[-1] + 1)["recommendation"]
        if shape > 1:
            assert (advice["action"], advice["saving_interval"][0] > 0) == ("replace", True)
        else:
            assert (advice["action"], advice["saving_per_year"]) == ("run_to_failure", 0)


def test_replacements_that_the_plant_already_makes_are_not_claimed_as_a_saving(api):
    planned(api, law=WEARING, **REPAIRS)
    api.report("P1", "corrective", 900)
    for number in range(1, 6):
        api.report("P1", "preventive", 900 + 1280 * number, renews=True)
    advice = review(api, at=7400)["recommendation"]
    assert (advice["action"], advice["saving_per_year"]) == ("keep", 0)


def test_a_critical_part_is_never_advised_to_run_to_failure(api):
    api.component()
    mode = {"mode": "burst", "consequence": "safety", "severity": 9, "detection": 5}
    api.make("/failure-modes", component="GEARBOX", **mode)
    law = {"name": "exponential", "mean": 3000}
    planned(api, asset={"component": "GEARBOX"}, law=law, current_interval_hours=500, **REPAIRS)
    api.report("P1", "corrective", 900)
    assert [option["action"] for option in review(api)["options"]] == ["keep"]


def test_the_plant_can_be_ranked_by_what_its_recommendations_save(api):
    planned(api, "INSPECT", {"hidden_failures": True}, law=WEARING, current_interval_hours=300)
    planned(api, "NONE")
    planned(api, "REPLACE", law=WEARING, policy="run_to_failure", **REPAIRS)
    for when in ({}, {}, {"as_of": hour(10)}):  # first worked out, then kept, then afresh
        by_advice = api.items("/reviews", rank_by="recommendation", limit=1, **when)
        assert [item["asset"] for item in by_advice] == ["REPLACE", "INSPECT", "NONE"]
        ranking = api.read("/reviews", **when)
        assert ranking["items"][0]["asset"] == "INSPECT"
        savings = [item["recommendation"]["saving_per_year"] or 0 for item in by_advice]
        assert ranking["total"]["recommended_saving_per_year"] == pytest.approx(sum(savings))


def worsening(api, renews, **fields):
    """Twenty failures of a machine whose expected count by age t is (t / 3000) ** 2.5."""
    planned(api, **fields)
    for number in range(1, 21):
        api.report("P1", "corrective", round(3000 * number**0.4), renews=renews)


def test_a_trend_is_warned_of_wherever_its_law_is_used(api):
    worsening(api, None, **REPAIRS)
    when = {"as_of": hour(9950)}
    replies = [api.read(f"/plans/1/{page}", **when) for page in ("schedule", "review", "policies")]
    for reply in (*replies, *api.items("/due", **when), *api.items("/reviews", **when)):
        assert any("trend" in code for code in codes(reply)), reply["warnings"]


def test_a_patched_machine_is_priced_at_its_present_age_and_weighed_for_an_overhaul(api):
    worsening(api, False)
    found = review(api, at=9950)
    rate = 2.5 * 20 / 9950
    assert found["overhaul"]["failures_per_year"] == pytest.approx(8760 * rate, rel=0.25)
    assert found["overhaul"]["worth_in_repairs"] == pytest.approx(1.5 * 20, rel=0.35)
    assert "overhaul" in found["recommendation"]["reason"]

    api.amend("/plans/1", law=WEARING, preventive_cost=12_000, failure_cost=1000)
    advice = review(api, at=9950)["recommendation"]
    best_age = 3000 * (12 / 1.5) ** 0.4
    assert advice["action"] == "overhaul"
    assert advice["replacement_age_hours"] == pytest.approx(best_age)
    saving = 8760 * (1000 * rate - (12_000 + 1000 * 12 / 1.5) / best_age)
    assert advice["saving_per_year"] == pytest.approx(saving, rel=0.01)
    assert "pays only from" in review(api, at=5000)["recommendation"]["reason"]

    api.amend("/plans/1", policy=advice["policy"])
    (due,) = api.items("/due", as_of=hour(9950))
    assert (due["kind"], due["due_at"][:16]) == ("replacement", hour(best_age)[:16])


@pytest.mark.slow
def test_excavator_d_gets_dates_and_no_saving_that_its_records_contradict(api):
    mapping = {
        "columns": {
            "asset": ["Asset", "FuncLocation"],
            "started_at": "BscStartDate",
            "type": "PMType",
        },
        "values": {"type": {"PM01": "corrective"}},
        "defaults": {"type": "preventive"},
        "only": {"Asset": ["D"]},
        "create_assets": True,
    }
    file = {"file": ("orders.csv", reference_file("excavators-cleaned.csv").read_bytes())}
    assert api.request(
        "POST", "/imports", files=file, data={"mapping": json.dumps(mapping)}
    ).is_success
    last_day = "2011-10-18T23:00:00Z"
    plan = COSTS | REPAIRS | {"current_interval_hours": 720, "starts_at": last_day}
    planned_positions = api.make("/plans/bulk", asset="D", **plan)["created"]
    due = api.items("/due", as_of=last_day, limit=1000)
    assert len(due) == planned_positions > 100
    assert not any(item["overdue"] for item in due)
    total = api.read("/reviews", as_of=last_day)["total"]
    assert (total["saving_per_year"], total["recommended_saving_per_year"]) == (None, 0)


def test_one_catch_with_a_sign_that_is_not_worth_watching_still_gets_advice(api):
    planned(api, law=WEARING, inspection_cost=5000, warning_hours=100, **REPAIRS)
    api.report("P1", "inspection", 2000, finding="degraded")
    api.report("P1", "condition_based", 2001, renews=True)
    assert review(api)["recommendation"]["action"] == "replace"


def test_a_patched_machine_past_the_end_of_its_law_is_given_no_failure_rate(api):
    worsening(api, False, law={"name": "histogram", "edges": [0, 4000], "counts": [5]}, **REPAIRS)
    found = review(api, at=9950)
    assert found["overhaul"] is None
    assert found["recommendation"]["saving_per_year"] < 6000 * 8760 / 2000


def test_a_patched_machine_gone_silent_is_priced_at_the_age_of_its_last_record(api):
    worsening(api, False)
    found = review(api, at=20_000)
    assert "lives.machine_silent" in codes(found)
    assert found["overhaul"]["age_hours"] == round(3000 * 20**0.4)


def test_failures_mended_in_quick_succession_cannot_have_waited_for_todays_interval(api):
    planned(api, asset={"hidden_failures": True}, current_interval_hours=2000)
    for number in range(1, 32):
        api.report("P1", "corrective", 100 * number)
    found = review(api, at=3110)
    assert found["hidden_share"] == pytest.approx(100 / 1000)  # half the interval is the usual wait


def inspected_life(api, code, start, *, caught):
    api.report(code, "inspection", start + 700, finding="ok")
    if caught:
        api.report(code, "inspection", start + 1400, finding="degraded")
        api.report(code, "condition_based", start + 1401, renews=True)
    else:
        api.report(code, "corrective", start + 1401)


def test_a_sign_that_was_always_caught_is_not_priced_as_mostly_missed(api):
    planned(api, law=WEARING, current_interval_hours=700, warning_hours=300, **REPAIRS)
    for life in range(10):
        inspected_life(api, "P1", 1401 * life, caught=True)
    found = review(api, at=14_100)
    (today,) = (option for option in found["options"] if option["action"] == "keep")
    lives_a_year = 8760 / Weibull(2.5, 3000).mttf
    assert today["failures_per_year"] < 0.1 * lives_a_year  # the stated sign would miss 4 in 7


def test_one_life_caught_in_time_counts_beside_those_of_the_peers(api):
    api.component()
    plan = {"law": WEARING, "current_interval_hours": 700, **REPAIRS}
    planned(api, asset={"component": "GEARBOX"}, **plan)
    api.asset("PEER", component="GEARBOX")
    inspected_life(api, "P1", 0, caught=True)
    for life in range(5):
        inspected_life(api, "PEER", 1401 * life, caught=False)
    (today,) = (option for option in review(api, at=7100)["options"] if option["action"] == "keep")
    missed = 1 - (1 + 0.5) / (6 + 1)
    assert today["failures_per_year"] == pytest.approx(missed * 8760 / Weibull(2.5, 3000).mttf)


def test_nothing_is_caught_before_the_first_inspection():
    law, today = Weibull(2.5, 3000), Routine(inspect_at=np.array([700.0]))
    routine = Routine(inspect_at=np.array([700.0]), replace_at=1000).catching(law, 0.5, today)
    before, replaced = law.survival([700, 1000])
    assert routine.caught_share == pytest.approx(
        0.5 * (before - replaced) / (1 - replaced) / before
    )
    assert today.catching(law, 0.5, today).caught_share == pytest.approx(0.5)


@pytest.mark.slow
def test_the_interval_holds_nine_real_savings_in_ten(tmp_path):
    with opened_at(f"sqlite:///{tmp_path / 'plant.db'}") as database:
        truths = benchmark.independent_positions(database, count=60, seed=3)
        claimed, real, low, high = np.array([*benchmark.replayed(database, truths)]).T
    assert len(real) > 40
    assert np.mean((low <= real) & (real <= high)) > 0.8  # 90%, less two standard errors
    assert np.median((high - low) / claimed) < 1.5
    assert claimed.sum() == pytest.approx(real.sum(), rel=0.15)


def test_a_law_that_is_only_named_is_pointed_to_law_family(api):
    api.asset()
    body = {"asset": "P1", "law": {"name": "exponential"}, **COSTS}
    refused(api.post("/plans", body), 422, "law_family")
