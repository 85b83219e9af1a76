import json
import math
import random

import pytest

from app.base.instants import now
from app.planning import staleness
from app.planning.reviews import caches
from tests.api import WEEKDAYS, counted_queries, hour, refused
from tests.planning.test_due import with_a_history, writes

LAW = {"name": "exponential", "mean": 1000}
COSTS = {"inspection_cost": 1000, "undetected_cost_per_hour": 100}
BEST = 138.165
PARTS = {
    "people": 2,
    "hours": 3,
    "labour_cost_per_hour": 50,
    "stop_hours": 1,
    "lost_efficiency": 0.1,
    "seasons": [{"margin_per_hour": 1000, "weight": 3}, {"margin_per_hour": 600, "weight": 9}],
    "saturated_margin_per_hour": 1500,
}


def per_hour(interval, inspection=1000, undetected=100, mean=1000):
    """The closed form for the exponential law."""
    hidden = interval - mean * (1 - math.exp(-interval / mean))
    return (inspection + undetected * hidden) / interval


def per_life(interval, inspection=1000, undetected=100, mean=1000):
    return (inspection + undetected * interval) / -math.expm1(-interval / mean) - undetected * mean


def a_year(interval, today):
    """The cost of as many lives as end in a year when inspecting at today's interval."""
    return per_life(interval) * 8760 * -math.expm1(-today / 1000) / today


def planned(api, code="P1", asset=None, **fields):
    api.asset(code, **asset or {})
    return api.make("/plans", asset=code, **{"law": LAW, **COSTS, **fields})["id"]


def review(api, **fields):
    return api.read(f"/plans/{planned(api, **fields)}/review")


@pytest.mark.parametrize(("interval", "verdict"), [(720, "inspect_more"), (30, "inspect_less")])
def test_todays_interval_is_priced_against_the_optimum(api, interval, verdict):
    found = review(api, current_interval_hours=interval)
    assert (found["verdict"], found["current_interval_source"]) == (verdict, "stated")
    assert found["optimum"]["expected_cost"] == pytest.approx(14816.5, rel=1e-5)
    assert found["current"]["inspections_per_year"] == pytest.approx(8760 / interval)
    saving = 8760 * per_hour(interval) - a_year(BEST, interval)
    assert found["saving_per_year"] == pytest.approx(saving, rel=1e-4)
    curve = {one["interval_hours"]: one["cost_per_hour"] for one in found["cost_curve"]}
    assert interval in curve
    assert list(curve.values()) == pytest.approx([per_hour(one) for one in sorted(curve)], rel=1e-5)
    (due,) = api.items("/due")
    for edge in ("due_at", "earliest_at", "latest_at"):
        assert found["window"][edge] == due[edge]
    assert set(found["reasons"]) == {name for name, value in found.items() if value is None}
    posted = api.ask("/calc/review", law=LAW, **COSTS, current_interval_hours=interval)
    for name in posted.keys() - {"window", "reasons", "warnings", "warning_details"}:
        assert posted[name] == found[name]


def test_an_interval_near_the_best_is_kept(api):
    found = review(api, current_interval_hours=145)
    assert (found["verdict"], found["recommendation"]["action"]) == ("keep", "keep")
    assert found["saving_per_year"] == pytest.approx(a_year(145, 145) - a_year(BEST, 145), abs=1)


def test_a_saving_rests_on_the_cost_that_the_schedule_minimises(api):
    assert per_hour(624, 10_000) < per_hour(416.22, 10_000)  # by the hour, today would seem better
    found = review(api, inspection_cost=10_000, current_interval_hours=624)
    assert found["verdict"] == "inspect_more"
    assert found["optimum_interval_hours"] == pytest.approx(416.22, abs=0.01)
    assert found["excess"] == pytest.approx(0.084, abs=5e-4)
    ratio = found["current_cost_per_year"] / found["optimum_cost_per_year"]
    assert ratio == pytest.approx(1.084, abs=5e-4)


def test_the_reference_cost_of_a_wrong_first_inspection(api):
    law = {"name": "normal", "mean": 1000, "sd": 150}
    found = api.ask("/calc/review", law=law, inspection_cost=7500, undetected_cost_per_hour=100)
    wrong = found["wrong_first_inspection"]
    assert wrong[2]["first_age_hours"] == pytest.approx(1034, abs=0.5)
    costs = [case["expected_cost"] for case in wrong]
    assert costs == pytest.approx([229_400, 39_150, 22_638, 29_030, 42_230], rel=5e-3)


def test_a_wearing_part_gains_from_ages_even_at_the_best_fixed_interval(api):
    body = {"law": {"name": "weibull", "shape": 2, "scale": 500}, "inspection_cost": 10}
    found = api.ask("/calc/review", **body, undetected_cost_per_hour=1, current_interval_hours=106)
    assert found["optimum"]["first_age_hours"] == pytest.approx(205.61, abs=0.01)
    assert found["verdict"] == "retime"
    assert found["optimum"]["expected_cost"] == pytest.approx(89.103, abs=1e-3)
    assert found["best_fixed"]["expected_cost"] == pytest.approx(99.140, abs=1e-3)


def test_the_reference_sensitivities(api):
    excess = [one["excess"] for one in api.ask("/calc/review", law=LAW, **COSTS)["wrong_interval"]]
    assert excess == pytest.approx([0.2469, 0.0638, 0.0132, 0.0098, 0.0348, 0.0841], abs=6e-5)
    true, believed = (
        api.ask("/calc/review", law=LAW | {"mean": mean}, **COSTS) for mean in (20_000, 22_000)
    )
    (wrong,) = (one for one in true["wrong_mttf"] if one["error"] == 0.1)
    assert wrong["forecast_change"] == pytest.approx(0.0483, abs=5e-5)
    assert wrong["real_excess"] == pytest.approx(0.00115, abs=5e-6)
    budget = believed["optimum_cost_per_year"] - true["optimum_cost_per_year"]
    assert wrong["forecast_change_per_year"] == pytest.approx(budget, rel=1e-4)


def test_a_year_holds_the_positions_own_hours(api):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAYS", timezone="UTC", shifts=shifts)
    found = review(api, asset={"calendar": "DAYS"}, current_interval_hours=720)
    assert found["operating_hours_per_year"] == 261 * 8
    assert found["current_cost_per_year"] == pytest.approx(261 * 8 * per_hour(720))

    plan = planned(api, "METERED")
    for at, shown, a_year in [(0, 0, 8760), (2000, 500, 2190), (10_760, 4500, 4000)]:
        api.make("/readings", asset="METERED", read_at=hour(at), hours=shown)
        assert api.read(f"/plans/{plan}/review")["operating_hours_per_year"] == pytest.approx(
            a_year
        )


def test_with_no_stated_interval_the_inspections_done_show_it(api):
    found = review(api)
    assert (found["saving_per_year"], found["verdict"]) == (None, None)
    assert "current_interval_hours" in found["reasons"]["saving_per_year"]
    for at in (400, 800, 800, 1210, 1600, 4000):
        api.report("P1", "inspection", at, finding="ok")
    found = api.read("/plans/1/review")
    assert (found["current_interval_hours"], found["current_interval_source"]) == (405, "observed")
    assert "as seen in the inspections done" in found["summary"]
    assert api.read("/plans/1/review", as_of=hour(900))["current_interval_hours"] == 400


def test_a_limit_has_its_cost_and_breaking_it_is_no_saving(api):
    found = review(api, max_interval_hours=50, current_interval_hours=BEST)
    cost = a_year(50, BEST) - a_year(BEST, BEST)
    assert found["cost_of_limits_per_year"] == pytest.approx(cost, rel=1e-4)
    assert (found["verdict"], found["saving_per_year"]) == (
        "breaks_limit",
        pytest.approx(-cost, rel=1e-4),
    )


def test_it_is_said_plainly_when_inspecting_cannot_pay(api):
    found = review(api, inspection_cost=400_000, current_interval_hours=720)
    assert found["verdict"] == "cannot_pay"
    assert found["summary"].startswith("Inspecting cannot pay")
    assert found["saving_per_year"] == pytest.approx(8760 * (per_hour(720, 400_000) - 100))


@pytest.mark.slow
def test_better_data_is_worth_less_as_lives_accrue(api):
    def value(count):
        lives = [{"lower": age, "upper": age, "count": count} for age in (2500, 4000, 7000)]
        return api.ask("/calc/review", observations=lives, **COSTS)["value_of_better_data_per_year"]

    assert value(1) > 3 * value(20) > 0


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"law": None}, "expected_mttf_hours"),
        ({"policy": "run_to_failure"}, "policies"),
        ({"asset": {"retired_at": hour(100)}}, "retired"),
        ({"inspection_cost": 1e15, "undetected_cost_per_hour": 1e-8}, "cannot be priced"),
    ],
)
def test_a_figure_with_nothing_under_it_is_null_with_a_reason(api, fields, words):
    found = review(api, current_interval_hours=720, **fields)
    for name in ("saving_per_year", "optimum", "cost_curve"):
        assert found[name] is None
        assert words in found["reasons"][name]
    ranking = api.read("/reviews")
    assert words in ranking["items"][0]["summary"]
    assert (ranking["total"]["compared"], ranking["total"]["saving_per_year"]) == (0, None)


def test_cost_cases_stand_side_by_side_each_with_its_best_interval(api):
    cases = api.ask("/calc/costs", costs=PARTS, law=LAW)["cases"]
    assert [(one["case"], one["inspection_cost"], one["chosen"]) for one in cases] == [
        ("high_season", 1300, False),
        ("weighted", 1000, True),
        ("saturated", 1800, False),
    ]
    for case, undetected in zip(cases, (100, 70, 150), strict=True):
        x = case["optimum"]["interval_hours"] / 1000
        assert math.exp(x) - 1 - x == pytest.approx(
            case["inspection_cost"] / undetected / 1000, rel=1e-3
        )
        rate = per_hour(1000 * x, case["inspection_cost"], undetected)
        assert case["optimum"]["cost_per_year"] == pytest.approx(8760 * rate, rel=1e-4)
    assert review(api, costs=PARTS, **dict.fromkeys(COSTS))["cost_cases"] == cases


def test_costs_need_no_law_and_a_free_failure_has_no_best_interval(api):
    bare = api.ask("/calc/costs", costs=PARTS)["cases"][0]
    assert (bare["undetected_cost_per_hour"], bare["optimum"]) == (100, None)
    free = api.ask("/calc/costs", costs=PARTS | {"lost_efficiency": 0}, law=LAW)["cases"][0]
    assert "undetected_cost_per_hour" in free["reason"]
    limits = {"min_interval_hours": 9, "max_interval_hours": 8}
    refused(api.post("/calc/costs", {"costs": PARTS, "law": LAW, **limits}), 422, "min_interval")
    refused(api.post("/calc/review", COSTS), 422, "law or observations")


def test_the_plant_is_ranked_by_money_in_pages_with_one_total(api):
    api.asset("LINE", "line")
    intervals = {"A": 300, "B": None, "C": 2000, "D": 720, "E": 720}
    for code, interval in intervals.items():
        parent = {"parent": "LINE"} if code in "ABD" else {}
        planned(api, code, parent, current_interval_hours=interval)
    assert [one["asset"] for one in api.items("/reviews", asset="line", limit=1)] == list("DAB")
    saving = sum(
        a_year(today, today) - a_year(BEST, today) for today in intervals.values() if today
    )
    for when in ({}, {}, {"as_of": hour(10)}):  # partly kept, all kept, afresh
        total = api.read("/reviews", limit=1, **when)["total"]
        assert (total["plans"], total["compared"]) == (5, 4)
        assert total["saving_per_year"] == pytest.approx(saving, rel=1e-4)
        assert [one["asset"] for one in api.items("/reviews", limit=2, **when)] == list("CDEAB")
    api.void("/plans/3")
    assert [one["asset"] for one in api.items("/reviews")] == list("DEAB")
    refused(api.get("/reviews", cursor="nonsense"), 422, "cursor")


def but_for_rounding(reply):
    """Allow for the last digits, which depend on the other laws that were worked out in a batch."""
    return json.loads(json.dumps(reply), parse_float=lambda text: pytest.approx(float(text), 1e-9))


@pytest.mark.slow
def test_kept_reviews_equal_fresh_ones_after_any_change(api):
    rng = random.Random(3)
    with_a_history(api)
    for plan in range(1, 7):
        api.amend(f"/plans/{plan}", current_interval_hours=100 * plan if plan % 2 else None)
    for write in writes(api, rng)[3:]:
        api.read("/reviews")
        assert any(write().is_success for _ in range(10))
        scope = rng.choice([{}, {"asset": "A"}, {"asset": "B"}])
        kept, fresh = api.read("/reviews", **scope), api.read("/reviews", **scope, as_of=now())
        assert kept["items"] == but_for_rounding(fresh["items"])
        assert kept["total"] == pytest.approx(fresh["total"], abs=1e-3)


def test_only_outdated_plans_are_reviewed_again(api, database, monkeypatch):
    monkeypatch.setattr(staleness, "_VERY_FEW_PLANS", 0)
    for code in "ABC":
        planned(api, code, current_interval_hours=720)
    api.read("/reviews")
    with counted_queries(database) as statements:
        api.read("/reviews")
    assert not [sql for sql in statements if "interventions" in sql or "DELETE" in sql]

    seen, figures_of = [], caches.figures_of
    monkeypatch.setattr(
        caches, "figures_of", lambda context: seen.append(context.asset.code) or figures_of(context)
    )
    api.report("B", "inspection", 50)
    assert api.read("/reviews")["total"]["compared"] == 3
    assert seen == ["B"]
