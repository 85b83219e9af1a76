"""The pages say what the API says."""

import math
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from app.base.workers import workers
from app.web.charts import Axis
from tests.api import counted_queries
from tests.web.furnished import ago, both_engines, furnish
from tests.web.jobs import run_first_job

COSTS = {"inspection_cost": 100, "undetected_cost_per_hour": 10}
STEADY = {"name": "exponential", "mean": 5000}


def instants(page):
    return [datetime.fromisoformat(one) for one in page.all("time", "datetime")]


@both_engines
def test_the_board_lists_what_is_due_under_its_line(api, planner):
    furnish(api)
    page = planner.open("/")
    due = api.items("/due", until=ago(-30 * 24))
    assert instants(page) == [datetime.fromisoformat(item["due_at"]) for item in due]
    assert f"LINE {sum(item['overdue'] for item in due)} overdue" in page.text


@pytest.mark.slow
def test_the_board_stays_short_and_asks_no_more_of_a_big_plant(api, planner, database):
    def grow(first, count):
        assets = "".join(f"P{n},P,position,L,{ago(9000)}\n" for n in range(first, first + count))
        plans = "".join(f"P{n},100,10,500\n" for n in range(first, first + count))
        for kind, text in (
            ("assets", "code,name,kind,parent,in_service_since\n" + assets),
            ("plans", f"asset,{','.join(COSTS)},current_interval_hours\n" + plans),
        ):
            api.request("POST", "/imports", data={"kind": kind}, files={"file": ("f.csv", text)})
        planner.open("/")
        with counted_queries(database) as queries:
            return planner.open("/"), len(queries)

    api.asset("L", "line")
    (_, few), (page, many) = grow(0, 6), grow(6, 114)
    assert many <= few
    assert len(instants(page)) == 5
    assert "Overdue 120" in page.text
    assert "It has 120 plans" in planner.open(page.all("div", "data-later")[1]).text
    pages = [planner.open(f"/due?asset=1&page={number}") for number in (1, 2, 3)]
    assert [listed.text.count("overdue") for listed in pages] == [50, 50, 20]


def test_the_boards_stops_savings_and_limits_are_the_apis(api, planner):
    furnish(api)
    risks, stops, savings, limits = map(planner.open, planner.open("/").all("div", "data-later"))
    rounds = api.read("/rounds", asset="LINE", until=ago(-30 * 24))
    jobs = [len(stop["work"] + stop["jobs"]) for stop in rounds["stops"]]
    assert f"{sum(jobs)} jobs · {len(jobs)} stop" in stops.text
    assert float(re.search(r"saves €([\d,]+)", stops.text)[1].replace(",", "")) == pytest.approx(
        rounds["saving"], abs=1
    )
    planned = [bool(stop["planned_stop"]) for stop in rounds["stops"]]
    assert [colour == "main" for colour in stops.all("g", "class")] == planned
    assert len(instants(planner.open(stops.all("a", "href")[0]))) == len(jobs)

    reviews = api.read("/reviews", rank_by="recommendation")
    first, second = (
        savings.text.index(f"€{review['recommended_saving_per_year']:,.0f}")
        for review in reviews["items"]
    )
    assert first < second
    total = reviews["total"]["recommended_saving_per_year"]
    assert f"Saving a year €{total:,.0f}" in planner.open("/savings").text
    forecasts = api.items("/forecasts", within_days=30)
    assert re.findall(r"\d+%", risks.text) == [f"{row['failure_chance']:.0%}" for row in forecasts]
    assert f"{forecasts[0]['failure_chance']:.1%}" in planner.open("/forecasts").text
    assert "PUMP At its warning limit" in limits.text
    assert "lines, which stop apart" in planner.open("/lines/1/stops").text


@pytest.mark.slow
def test_an_asset_opens_with_its_one_recommendation_which_can_be_adopted(api, planner):
    furnish(api)
    page, review = planner.open("/assets/5"), api.read("/plans/1/review")
    advised = review["recommendation"]
    assert f"about {round(advised['saving_per_year'], -3):,.0f} a year" in page.by_id[
        "advice"
    ].replace("€", "")
    assert page.text.lower().count("save") == 1
    costs = [f"€{option['cost_per_year']:,.0f}" for option in review["options"]]
    assert len(costs) > 2
    assert re.search(".*".join(["Cost a year", *costs]), page.text)

    # The readings rise by 1 mm in 200 hours, and stood at 4 mm 900 hours ago.
    at_six = datetime.fromisoformat(ago(500)).astimezone(ZoneInfo("Europe/Rome"))
    assert f"Failure limit, 6 mm Expected on {at_six.day} {at_six:%b %Y}" in page.text
    assert "Trend of play: 3 readings." in page.all("svg", "aria-label")

    (adopt,) = [link for link in page.all("a", "href") if "policy=" in link]
    form = planner.open(adopt).form("Save")
    assert api.read("/plans/1")["policy"] == "inspection"
    page = planner.send(form)
    assert api.read("/plans/1")["policy"] == advised["policy"] != "inspection"
    assert "Adopt this policy" not in page.text


@pytest.mark.parametrize("values", [[0], [0, 0], [-3, -1e15], [1e-300, 1e15, 5], [25.04, 25.05]])
def test_any_readings_can_be_drawn(api, planner, values):
    api.asset(in_service_since=ago(100))
    api.make("/measurement-limits", asset="P1", name="x", direction="falling", failure_limit=0)
    for number, value in enumerate(values):
        read = {"started_at": ago(50 - number), "measurements": [{"name": "x", "value": value}]}
        api.make("/interventions", asset="P1", type="inspection", **read)
    for path in ("/assets/1", "/at/1", "/board/limits"):
        page = planner.open(path)
        assert page.status == 200
        assert not re.search(r"\b(nan|inf)\b", page.response.text)


def test_the_sentence_gives_the_date_the_risk_and_the_doubt(api, planner):
    furnish(api)
    (due,) = api.items("/due", asset="PUMP")
    local = datetime.fromisoformat(due["due_at"]).astimezone(ZoneInfo("Europe/Rome"))
    low, high = api.read("/plans/1/schedule")["mttf_interval"]
    page = planner.open("/assets/5")
    assert f"Inspection due {local.day} {local:%b %Y}" in page.text
    assert "it rests on 4 failures" in page.by_id["why"]
    assert f"90% sure: {low:,.0f} to {high:,.0f} h" in page.text
    charts = " ".join(page.all("svg", "aria-label"))
    for name in ("Survival curve", "Cost curve", "5 lives", "Availability by", "OEE by"):
        assert name in charts
    assert "Installed part S3" in page.text


def test_the_risk_and_the_optimum_are_those_of_the_closed_form(api, planner):
    """For a constant failure rate the best interval x solves exp(x/m) - x/m = 1 + Ci / (Cg m)."""
    api.asset(in_service_since=ago(1))
    api.make("/plans", asset="P1", law=STEADY, current_interval_hours=1000, **COSTS)
    text = planner.open("/assets/1").text
    best = float(re.search(r"After (\d+) h of running", text)[1]) / 5000
    assert math.exp(best) - best - 1 == pytest.approx(100 / (10 * 5000), rel=0.005)
    assert f"the chance of a failure is {1 - math.exp(-best):.1%}" in text
    assert "Today: every 1,000 h" in text


@pytest.mark.parametrize(
    ("plan", "says"),
    [
        ({"law": STEADY, "max_interval_hours": 50}, "longest interval is 50"),
        ({"current_interval_hours": 300}, "not yet an estimate"),
        ({"expected_mttf_hours": 4000}, "a guess, since it has not failed yet"),
        ({"law": STEADY, "policy": "run_to_failure"}, "Nothing is due"),
        ({"law": STEADY, "policy": "reliability_threshold"}, "replacement is due at an age"),
        ({"law": {"name": "exponential", "mean": 1e-9}}, "not yet an estimate"),
        ({"law": {"name": "weibull", "shape": 0.1, "scale": 1e14}}, "not yet an estimate"),
        ({"law": STEADY, "inspection_cost": 1e-30, "current_interval_hours": 1e15}, "date"),
    ],
)
def test_each_reason_for_a_date_has_its_sentence(api, planner, plan, says):
    api.asset(in_service_since=ago(1))
    api.make("/plans", asset="P1", **COSTS | plan)
    page = planner.open("/assets/1")
    assert says in page.by_id["why"]
    assert not re.search(r"\b(nan|inf)\b", page.response.text)
    api.make("/failures", asset="P1", occurred_at=ago(0.5))
    assert "It has failed" in planner.open("/assets/1").by_id["why"]


@pytest.mark.slow
def test_every_page_of_an_asset_with_no_records_opens(api, planner):
    for number, kind in enumerate(("site", "line", "position"), 1):
        api.make("/assets", code=kind, name=kind, kind=kind)
        for path in (
            "/assets/{}",
            "/at/{}",
            "/lines/{}",
            "/lines/{}/buffers",
            "/lines/{}/stops",
            "/?asset={}",
            "/savings?asset={}",
            "/board/savings?asset={}",
            "/board/risks?asset={}",
            "/assets/{}/figures",
            "/due?asset={}",
            "/figures?asset={}",
            "/forecasts?asset={}",
            "/unplanned?asset={}",
            "/week?asset={}",
        ):
            assert planner.open(path.format(number)).status == 200, (kind, path)


@pytest.mark.slow
def test_parts_orders_losses_and_buffers_agree_with_the_api(api, planner):
    furnish(api)
    status = api.read("/parts/1/status")
    assert (
        f"At the repairer Works Run since new {status['hours_since_new']:,.0f} h"
        in planner.open("/parts/1").text
    )
    assert "Times fitted 4 Positions 1 Still in place 1" in planner.open("/parts/2").text
    assert api.items("/reorders")[0]["reason"] in planner.open("/reorder").text
    assert f"OEE {api.read('/oee', asset='LINE')['oee']:.1%}" in planner.open("/lines/2").text

    trial = {"name": "Trial", "overrides": [{"asset": "FILLER", "buffer_after": 9000}]}
    try:
        asked = api.ask("/analyses/line-comparison", asset="LINE", hours=500, alternatives=[trial])
    finally:
        workers.close()
    queued = planner.fill("/lines/2/buffers", "Compare", {"buffers.0.buffer_after": "9000"})
    assert "Waiting for its turn" in queued.text
    run_first_job(api)
    page = planner.open("/lines/2/buffers?job=1")
    assert "9000" in page.all("input", "value")
    assert planner.open("/backtest?job=1").status == 404
    assert f"With your buffers {asked['configurations'][1]['parts_per_hour']:,.0f}" in page.text
    assert planner.fill("/lines/2/buffers", "Compare", {"hours": "1e9"}).fault("hours")


@pytest.mark.parametrize("high", [1e-12, 0.3, 1, 7, 4999, 5000, 5001, 1e15])
def test_an_axis_covers_its_values_with_a_few_even_ticks(high):
    axis = Axis.covering("Hours", 0, high)
    assert axis.low <= 0 < high <= axis.high * (1 + 1e-9)
    assert 2 <= len(axis.ticks) <= 6
