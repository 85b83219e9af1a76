"""The pages say what the API says."""

import math
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from app.base.workers import workers
from app.web.charts import Axis
from tests.api import counted_queries
from tests.web.furnished import ago, furnish

COSTS = {"inspection_cost": 100, "undetected_cost_per_hour": 10}
STEADY = {"name": "exponential", "mean": 5000}


def instants(page):
    return [datetime.fromisoformat(one) for one in page.all("time", "datetime")]


def test_the_board_lists_what_is_due_under_its_line(api, planner):
    furnish(api)
    page = planner.open("/")
    assert instants(page) == [datetime.fromisoformat(one["due_at"]) for one in api.items("/due")]
    assert "LINE 2 overdue" in page.text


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
    assert (many, len(instants(page))) == (few, 5)
    assert "Overdue 120" in page.text
    pages = [planner.open(f"/?asset=1&page={number}") for number in (1, 2, 3)]
    assert [len(instants(one)) for one in pages] == [50, 50, 20]


def test_the_sentence_gives_the_date_the_risk_and_the_doubt(api, planner):
    furnish(api)
    (due,) = api.items("/due", asset="PUMP")
    local = datetime.fromisoformat(due["due_at"]).astimezone(ZoneInfo("Europe/Rome"))
    low, high = api.read("/plans/1/schedule")["mttf_interval"]
    page = planner.open("/assets/5")
    assert page.by_id["why"].startswith(f"Inspection was due on {local.day} {local:%b %Y} because")
    assert f"4 failures and a mean life between {low:,.0f} h and {high:,.0f} h." in page.text
    charts = " ".join(page.all("svg", "aria-label"))
    for name in ("Survival curve", "Cost curve", "4 lives", "Availability by", "OEE by"):
        assert name in charts
    assert "Installed part S3" in page.text


def test_the_risk_and_the_optimum_are_those_of_the_closed_form(api, planner):
    """For a constant failure rate the best interval x solves exp(x/m) - x/m = 1 + Ci / (Cg m)."""
    api.asset(in_service_since=ago(1))
    api.make("/plans", asset="P1", law=STEADY, current_interval_hours=1000, **COSTS)
    text = planner.open("/assets/1").text
    best = float(re.search(r"Optimum[^:]*: every (\d+) h", text)[1]) / 5000
    assert math.exp(best) - best - 1 == pytest.approx(100 / (10 * 5000), rel=0.005)
    assert f"hidden failure to {1 - math.exp(-best):.1%}" in text
    assert "Today: every 1,000 h" in text


@pytest.mark.parametrize(
    ("plan", "says"),
    [
        ({"law": STEADY, "max_interval_hours": 50}, "longest interval is 50"),
        ({"current_interval_hours": 300}, "a habit and not yet an estimate"),
        ({"expected_mttf_hours": 4000}, "a guess, since nothing has failed yet"),
        ({"law": STEADY, "policy": "run_to_failure"}, "Nothing is due"),
        ({"law": STEADY, "policy": "reliability_threshold"}, "Replacement is due on"),
        ({"law": {"name": "exponential", "mean": 1e-9}}, "due"),
        ({"law": {"name": "weibull", "shape": 0.1, "scale": 1e14}}, "due"),
        ({"law": STEADY, "inspection_cost": 1e-300, "current_interval_hours": 1e15}, "due"),
    ],
)
def test_each_reason_for_a_date_has_its_sentence(api, planner, plan, says):
    api.asset(in_service_since=ago(1))
    api.make("/plans", asset="P1", **COSTS | plan)
    page = planner.open("/assets/1")
    assert says in page.by_id["why"]
    assert not re.search(r"\b(nan|inf)\b", page.response.text)
    api.make("/failures", asset="P1", occurred_at=ago(0.5))
    assert "It has been failed since" in planner.open("/assets/1").by_id["why"]


def test_every_page_of_an_asset_with_no_records_opens(api, planner):
    for number, kind in enumerate(("site", "line", "position"), 1):
        api.make("/assets", code=kind, name=kind, kind=kind)
        for path in ("/assets/{}", "/at/{}", "/lines/{}", "/lines/{}/buffers", "/?asset={}"):
            assert planner.open(path.format(number)).status == 200, (kind, path)


def test_parts_orders_losses_and_buffers_agree_with_the_api(api, planner):
    furnish(api)
    status = api.read("/parts/1/status")
    assert (
        f"Repairer Works Since new {status['hours_since_new']:,.0f} h"
        in planner.open("/parts/1").text
    )
    assert "Times fitted 4 Positions 1 Still in place 1" in planner.open("/parts/2").text
    assert api.items("/reorders")[0]["reason"] in planner.open("/reorder").text
    assert f"OEE {api.read('/oee', asset='LINE')['oee']:.1%}" in planner.open("/lines/2").text

    trial = {"name": "Trial", "overrides": [{"asset": "FILLER", "buffer_after": 9000}]}
    try:
        asked = api.ask("/analyses/line-comparison", asset="LINE", hours=500, alternatives=[trial])
        page = planner.fill("/lines/2/buffers", "Compare", {"buffers.0.buffer_after": "9000"})
    finally:
        workers.close()
    assert f"With your buffers {asked['configurations'][1]['parts_per_hour']:,.0f}" in page.text
    assert planner.fill("/lines/2/buffers", "Compare", {"hours": "1e9"}).fault("hours")


@pytest.mark.parametrize("high", [1e-12, 0.3, 1, 7, 4999, 5000, 5001, 1e15])
def test_an_axis_covers_its_values_with_a_few_even_ticks(high):
    axis = Axis.covering("Hours", 0, high)
    assert axis.low <= 0 < high <= axis.high * (1 + 1e-9)
    assert 2 <= len(axis.ticks) <= 6
