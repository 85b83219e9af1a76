"""Inspections that are kept in arrays give the same figures as those that are read in full."""

import random
from datetime import timedelta

import pytest

from app.analysis.timeline.timelines import Timelines
from app.plant.assets.tree import Tree
from tests.api import START, hour

# A cause makes an inspection a detailed report, and changes none of the figures compared.
TWINS = {"PLAIN": {}, "DETAILED": {"cause": "routine"}}
PLAN = {"inspection_cost": 300, "undetected_cost_per_hour": 20}


def add_history(api, asset, seed, extra):
    """Draw reports on a coarse grid of hours, so that many of them tie or overlap."""
    draw = random.Random(seed)
    for _ in range(28):
        start = 30 * draw.randrange(1, 40)
        end = draw.choice([None, start + 2, start + 2, start + 45])
        match draw.choice(["look"] * 7 + ["degraded", "failed", "note", "corrective", "renewal"]):
            case "look":
                said = {"finding": draw.choice(["ok", None]), "stops_asset": draw.random() < 0.7}
                api.report(asset, "inspection", start, end, **said, **extra)
            case "degraded" | "failed" as finding:
                api.report(asset, "inspection", start, end, finding=finding)
            case "note":
                api.make("/failures", asset=asset, occurred_at=hour(start))
            case "corrective":
                api.report(asset, "corrective", start, end)
            case "renewal":
                api.report(asset, "preventive", start, end, renews=True)


def figures(api, asset, plan, as_of):
    lives = api.items("/lives", asset=asset, as_of=as_of)
    schedule = api.read(f"/plans/{plan}/schedule", as_of=as_of)
    availability = api.read("/availability", asset=asset, from_=hour(0), to=as_of)
    return (
        [(life["outcome"], life["entry"], life["lower"], life["upper"]) for life in lives],
        (schedule["state"], schedule["survived_hours"], schedule["age_hours"]),
        {name: value for name, value in availability.items() if isinstance(value, float)},
    )


@pytest.mark.parametrize("seed", range(4))
def test_plain_inspections_give_the_lives_and_downtime_of_detailed_ones(api, database, seed):
    plans = {}
    for asset, extra in TWINS.items():
        api.asset(asset, hidden_failures=seed % 2 == 0)
        plans[asset] = api.make("/plans", asset=asset, **PLAN)["id"]
        add_history(api, asset, seed, extra)

    with database.read() as session:
        timelines = Timelines(session, Tree.whole(session), START + timedelta(days=99))
    plain, detailed = (len(timelines[asset_id].plain_inspections.ids) for asset_id in (1, 2))
    assert plain > 8
    assert detailed == 0

    for as_of in (hour(601), hour(900), hour(2000)):
        first, second = (figures(api, asset, plans[asset], as_of) for asset in TWINS)
        assert first == second
        assert all(first)
