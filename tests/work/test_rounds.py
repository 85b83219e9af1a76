import math
import random
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import integrate, optimize

from app.work.rounds import rolling
from tests.api import START, WEEKDAYS, hour, refused

STEADY = {"name": "exponential", "mean": 1000}
WEARING = {"name": "weibull", "shape": 2.5, "scale": 1000}
COSTS = {"inspection_cost": 1000, "undetected_cost_per_hour": 100, "stop_cost": 900}
BEST = 138.17  # hours between inspections, for STEADY at COSTS


def position(api, code, law=STEADY, parent="L", asset=None, **plan):
    api.asset(code, parent=parent, **(asset or {}))
    return api.make("/plans", asset=code, law=law, **COSTS | plan)


def planned_stop(api, start, length, asset="L", **fields):
    times = {"started_at": hour(start), "ended_at": hour(start + length)}
    return api.make("/planned-stops", asset=asset, **times, **fields)


def rounds(api, until, as_of=0, asset="L", **query):
    return api.read("/rounds", asset=asset, as_of=hour(as_of), until=hour(until), **query)


def hours(instant):
    return (datetime.fromisoformat(instant) - START).total_seconds() / 3600


def visits(calendar, code, kind="inspection"):
    return [
        hours(stop["at"])
        for stop in calendar["stops"]
        for work in stop["work"]
        if (work["asset"], work["kind"]) == (code, kind)
    ]


@pytest.fixture
def line(api):
    api.asset("L", "line")
    return api


def item(mean, cost, hidden_cost):
    costs = {"inspection_cost": cost, "undetected_cost_per_hour": hidden_cost}
    return {"name": str(mean), "law": {"name": "exponential", "mean": mean}, **costs}


REFERENCE = [item(12000, 150, 80), item(6000, 100, 40), item(30000, 300, 20), item(50000, 400, 5)]


def test_the_calculator_gives_the_reference_round(api):
    best = api.ask("/calc/rounds", stop_cost=2000, items=REFERENCE)
    assert best["interval_hours"] == pytest.approx(585.2, abs=0.05)
    assert [one["every"] for one in best["items"]] == [1, 1, 2, 5]
    assert [one["name"] for one in best["items"]] == ["12000", "6000", "30000", "50000"]
    assert best["cost_per_hour"] == pytest.approx(8.5746, abs=5e-5)
    assert best["separate_cost_per_hour"] == pytest.approx(12.8696, abs=5e-5)


def test_the_calculator_says_when_no_round_pays_and_refuses_what_it_cannot_plan(api):
    never = api.ask("/calc/rounds", stop_cost=1e9, items=[item(100, 1, 1)])
    assert (never["interval_hours"], never["items"][0]["every"]) == (None, None)
    assert "No round pays" in never["reason"]
    for items in ([], [item(100, 1, 1)] * 201):
        refused(api.post("/calc/rounds", {"stop_cost": 1, "items": items}), 422, "items")
    free = {"stop_cost": 0, "items": [item(100, 0, 1)]}
    refused(api.post("/calc/rounds", free), 422, "stop_cost")


@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_year_s_calendar_saves_nearly_what_the_best_repeating_round_does(line):
    for one in REFERENCE:
        own = {name: one[name] for name in ("inspection_cost", "undetected_cost_per_hour")}
        position(line, one["name"], one["law"], **own, stop_cost=None)
    calendar = rounds(line, 8760, stop_cost=2000)
    per_hour = 2000 * len(calendar["stops"]) / hours(calendar["stops"][-1]["at"])
    for one in REFERENCE:
        mean, hidden_cost = one["law"]["mean"], one["undetected_cost_per_hour"]
        gaps = np.diff([0, *visits(calendar, one["name"])])
        hidden = gaps + mean * np.expm1(-gaps / mean)
        per_hour += (one["inspection_cost"] + hidden_cost * hidden).sum() / gaps.sum()
    assert 8.5746 * 0.99 < per_hour < 8.5746 * 1.07
    assert calendar["saving"] / 8760 == pytest.approx(12.8696 - per_hour, rel=0.1)


def test_one_plan_keeps_its_own_dates_and_saves_nothing(line):
    position(line, "A")
    calendar = rounds(line, 600)
    assert visits(calendar, "A") == [136, 272, 408, 544]  # the shift starts nearest to BEST
    assert hours(calendar["stops"][0]["work"][0]["due_at"]) == pytest.approx(BEST, abs=0.01)
    assert (calendar["stop_cost"], calendar["stop_cost_source"]) == (900, "plans")
    assert (calendar["cost"], calendar["saving"]) == (pytest.approx(3600), pytest.approx(0))


def test_like_plans_share_every_stop(line):
    for code in "ABC":
        position(line, code)
    calendar = rounds(line, 600)
    assert [len(stop["work"]) for stop in calendar["stops"]] == [3] * 4
    assert calendar["separate_cost"] == 12 * 900
    assert calendar["saving"] == pytest.approx(8 * 900)


def test_a_planned_stop_is_free_and_moving_to_it_costs_what_the_closed_form_says(line):
    position(line, "A")
    cleaning = planned_stop(line, 100, 2, purpose="Cleaning")
    (stop,) = rounds(line, 200)["stops"]
    assert (stop["at"], stop["planned_stop"], stop["stop_cost"]) == (hour(100), cleaning["id"], 0)

    def life_cost(first):  # inspect at `first`, then at the best interval
        alive = math.exp(-first / 1000)
        return 1000 + 100 * (first - 1000 * (1 - alive)) + alive * 14816.5

    assert stop["extra_cost"] == pytest.approx(life_cost(100) - life_cost(136), rel=0.01)
    assert rounds(line, 200)["saving"] == pytest.approx(900 - stop["extra_cost"])
    line.void(f"/planned-stops/{cleaning['id']}")
    assert visits(rounds(line, 200), "A") == [136]


def test_a_planned_stop_serves_only_what_it_stops_and_only_for_its_length(line):
    line.asset("M", "machine", parent="L")
    position(line, "A", parent="M", duration_hours=1)
    position(line, "B", duration_hours=1)
    position(line, "C", parent="M", duration_hours=3)
    planned_stop(line, 130, 2, asset="M")
    free = [stop for stop in rounds(line, 200)["stops"] if stop["planned_stop"]]
    assert {work["asset"] for stop in free for work in stop["work"]} <= {"A"}
    planned_stop(line, 120, 3, asset="M")
    line.amend("/plans/2", undetected_cost_per_hour=1)
    calendar = rounds(line, 200)
    assert (visits(calendar, "A"), visits(calendar, "C")) == ([130], [120])


def test_a_legal_limit_wins_over_a_free_stop_all_along_the_calendar(line):
    position(line, "A", max_interval_hours=100, min_interval_hours=60)
    for start in (50, 105):
        planned_stop(line, start, 1)
    assert visits(rounds(line, 400), "A") == [96, 192, 288, 384]


def test_work_past_its_limit_is_done_at_once_and_overflows_into_the_next_stop(line):
    for code in "ABC":
        position(line, code, max_interval_hours=100, duration_hours=1)
    planned_stop(line, 520, 5)
    calendar = rounds(line, 519, as_of=500.5, longest_stop_hours=2)
    assert [(hours(s["at"]), len(s["work"])) for s in calendar["stops"]] == [(500.5, 2), (504, 1)]
    assert all(work["overdue"] for stop in calendar["stops"] for work in stop["work"])


def test_a_limit_that_falls_during_a_long_stop_is_met_by_that_stop(line):
    position(line, "A", law=None, current_interval_hours=96, duration_hours=20)
    position(line, "B", law=None, current_interval_hours=104)
    calendar = rounds(line, 150, stop_cost=0)
    assert (visits(calendar, "A"), visits(calendar, "B"), calendar["unplaced"]) == ([96], [96], [])


def test_work_that_is_due_more_often_than_the_line_can_stop_loses_nothing_by_it(line):
    position(line, "A", undetected_cost_per_hour=1e6)
    calendar = rounds(line, 24, as_of=4)
    assert (visits(calendar, "A"), calendar["saving"]) == ([4, 8, 16, 24], 0)


def test_work_too_long_for_a_paid_stop_waits_for_a_planned_one(line):
    position(line, "A", duration_hours=5)
    planned_stop(line, 400, 6)
    calendar = rounds(line, 410, longest_stop_hours=4)
    assert (visits(calendar, "A"), calendar["saving"]) == ([400], 900)


def test_work_that_no_stop_can_take_is_listed_with_its_reason(line):
    position(line, "LONG", duration_hours=5)
    position(line, "BROKEN")
    position(line, "RUNNING", stop_cost=0)
    line.make("/failures", asset="BROKEN", occurred_at=hour(1))
    line.make("/stop-rules", asset="L", longest_stop_hours=4)
    calendar = rounds(line, 300, as_of=2)
    assert calendar["stops"] == []
    broken, long = calendar["unplaced"]
    assert (broken["asset"], "failed" in broken["reason"]) == ("BROKEN", True)
    assert (long["asset"], "takes longer" in long["reason"]) == ("LONG", True)
    assert "need no stop and are left out: RUNNING" in calendar["warnings"][0]
    assert visits(rounds(line, 200, as_of=2, longest_stop_hours=5), "LONG") == [136]


def test_stops_fall_in_the_line_s_shifts_and_each_position_ages_by_its_own(api):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAY", timezone="Europe/Rome", shifts=shifts)
    always = [{"days": [*WEEKDAYS, "sat", "sun"], "start": "00:00", "end": "24:00"}]
    api.make("/calendars", code="ALWAYS", timezone="Europe/Rome", shifts=always)
    api.asset("L", "line", calendar="DAY")
    position(api, "A")
    position(api, "PUMP", asset={"calendar": "ALWAYS"}, max_interval_hours=100)
    calendar = rounds(api, 2400)  # across the change to summer time
    for stop in calendar["stops"]:
        local = datetime.fromisoformat(stop["at"]).astimezone(ZoneInfo("Europe/Rome"))
        assert (local.hour, local.weekday() < 5) == (6, True)
    assert max(b - a for a, b in pairwise([0, *visits(calendar, "PUMP"), 2400])) <= 100
    ages = [w["age_hours"] for s in calendar["stops"] for w in s["work"] if w["asset"] == "A"]
    assert ages[-1] == 8 * np.busday_count(START.date(), hour(visits(calendar, "A")[-1])[:10])
    # It rides on the pump's stops, at about the 44 hours that are best when a stop is free.
    assert ages[-1] / len(ages) == pytest.approx(44, rel=0.3)
    assert calendar["unplaced"] == []


def test_an_ageing_part_is_inspected_ever_more_often(line):
    position(line, "A", WEARING)
    own = line.read("/plans/1/schedule", as_of=hour(0), count=5)["inspections"]
    planned = [one["age_hours"] for one in own]
    assert visits(rounds(line, planned[-1] + 20), "A") == pytest.approx(planned, abs=12)


def test_a_life_limit_is_never_passed_and_the_new_part_starts_again(line):
    line.component("ROPE", life_limit_hours=500, unit_cost=2000)
    line.asset("R", parent="L", component="ROPE")
    line.make("/procedures", component="ROPE", kind="replacement", steps=["x"], expected_minutes=90)
    planned_stop(line, 450, 2)
    planned_stop(line, 951, 2)
    calendar = rounds(line, 1000, stop_cost=500)
    assert visits(calendar, "R", "replacement") == [450, 944]
    (first,) = calendar["stops"][0]["work"]
    assert (first["plan"], first["duration_hours"], first["age_hours"]) == (None, 1.5, 450)
    assert first["extra_cost"] == pytest.approx(2500 * (496 - 450) / 500)


def test_a_replacement_by_age_may_wait_for_a_planned_stop_at_its_price(line):
    policy = {"policy": "age_replacement", "preventive_cost": 1000, "failure_cost": 5000}
    position(line, "A", WEARING, **policy)
    planned_stop(line, 600, 1)
    (stop,) = rounds(line, 700)["stops"]

    def cycle(age):
        survival = lambda t: math.exp(-((t / 1000) ** 2.5))  # noqa: E731
        return 5000 - 4000 * survival(age), integrate.quad(survival, 0, age)[0]

    rate = optimize.minimize_scalar(lambda t: cycle(t)[0] / cycle(t)[1], bounds=(1, 999)).fun
    assert hours(stop["work"][0]["due_at"]) == pytest.approx(493.047, abs=0.01)
    assert stop["at"] == hour(600)
    assert stop["extra_cost"] == pytest.approx(cycle(600)[0] - rate * cycle(600)[1], abs=0.1)


def test_a_critical_mode_caps_the_age_of_every_part_in_the_calendar(line):
    line.component()
    scores = {"severity": 9, "detection": 5, "consequence": "safety"}
    line.make("/failure-modes", component="GEARBOX", mode="Bursts", **scores)
    policy = {"policy": "age_replacement", "preventive_cost": 1000, "failure_cost": 1500}
    position(line, "A", WEARING, asset={"component": "GEARBOX"}, **policy)
    planned_stop(line, 560, 1)
    replaced = visits(rounds(line, 1200), "A", "replacement")
    oldest = 1000 * (-math.log(0.8)) ** (1 / 2.5)
    assert all(b - a <= oldest for a, b in pairwise([0, *replaced, 1200]))


def test_a_plan_with_no_law_is_brought_forward_but_never_put_off(line):
    position(line, "A", law=None, current_interval_hours=200)
    planned_stop(line, 180, 1)
    planned_stop(line, 385, 1)
    calendar = rounds(line, 400)
    assert visits(calendar, "A") == [180, 376]
    assert calendar["stops"][0]["extra_cost"] == pytest.approx(1000 * 20 / 200)
    assert "no law yet" in calendar["warnings"][0]


def test_the_stop_cost_comes_from_the_query_the_nearest_rule_or_the_plans(api):
    api.asset("SITE", "site")
    api.asset("L", "line", parent="SITE")
    empty = rounds(api, 100)
    assert (empty["stops"], empty["saving"], empty["stop_cost_source"]) == ([], 0, "none")
    assert "no work to share" in empty["warnings"][0]
    position(api, "A", stop_cost=300)
    position(api, "B", stop_cost=500)

    def terms(**query):
        calendar = rounds(api, 1, **query)
        return [calendar[name] for name in ("stop_cost", "stop_cost_source", "longest_stop_hours")]

    assert terms() == [400, "plans", None]
    api.make("/stop-rules", asset="SITE", stop_cost=50, longest_stop_hours=6)
    own = api.make("/stop-rules", asset="L", stop_cost=70)
    assert terms() == [70, "stop_rule", 6]
    assert terms(stop_cost=0, longest_stop_hours=2) == [0, "query", 2]
    api.amend(f"/stop-rules/{own['id']}", stop_cost=None, longest_stop_hours=3)
    assert terms() == [50, "stop_rule", 3]
    refused(api.get("/rounds", asset="SITE"), 422, "asset", "'L'")


def test_bad_records_and_questions_are_refused(line, monkeypatch):
    planned_stop(line, 5, 1)
    for start, end, status, field in [
        (7, 7, 422, "ended_at"),
        (7, 6, 422, "ended_at"),
        (5, 9, 409, "started_at"),
    ]:
        body = {"asset": "L", "started_at": hour(start), "ended_at": hour(end)}
        refused(line.post("/planned-stops", body), status, field)
    refused(line.post("/stop-rules", {"asset": "L"}), 422, "stop_cost")
    line.make("/stop-rules", asset="L", stop_cost=900)
    refused(line.post("/stop-rules", {"asset": "L", "stop_cost": 2}), 409, "amend")
    for until in (-1, 367 * 24):
        refused(line.get("/rounds", asset="L", as_of=hour(0), until=hour(until)), 422, "until")
    refused(line.get("/rounds", asset="L", stop_cost="nan"), 422, "stop_cost")
    position(line, "A")
    assert line.read("/rounds", asset="L", as_of="2199-12-30")["asset"] == "L"
    assert line.read("/rounds", asset="L", as_of="1900-01-02")["stops"] == []
    line.void("/planned-stops/1")
    monkeypatch.setattr(rolling, "MOST_STOPS", 2)
    assert f"ends at {hour(272)}" in rounds(line, 600)["warnings"][-1]
    monkeypatch.setattr("app.work.rounds.inputs.MOST_POSITIONS", 0)
    refused(line.get("/rounds", asset="L"), 422, "one machine at a time")


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize("seed", range(2))
def test_a_crowded_line_keeps_every_limit_and_still_saves(line, seed):
    rng, limits, lengths = random.Random(seed), {}, {None: 2}
    for code in map(str, range(12)):
        law = {"name": "weibull", "shape": rng.uniform(1, 3), "scale": rng.uniform(900, 4000)}
        limits[code] = rng.choice([150, 300, 400])
        duration = rng.choice([0.25, 0.5, 1])
        position(line, code, law, max_interval_hours=limits[code], duration_hours=duration)
    for start in range(50, 1000, 168):
        length = rng.choice([0.5, 3])
        lengths[planned_stop(line, start, length)["id"]] = length
    calendar = rounds(line, 1000, longest_stop_hours=2)
    assert calendar["unplaced"] == []
    for code, limit in limits.items():
        assert all(b - a <= limit for a, b in pairwise([0, *visits(calendar, code), 1000]))
    assert all(s["duration_hours"] <= lengths[s["planned_stop"]] for s in calendar["stops"])
    assert calendar["saving"] > calendar["separate_cost"] / 2
    assert rounds(line, 500, longest_stop_hours=2)["stops"][:3] == calendar["stops"][:3]
