import math

import pytest

from tests.api import hour, refused

calculator = pytest.mark.parametrize("engine", ["sqlite"])


def unit(mean, **fields):
    return {"law": {"name": "exponential", "mean": mean}, **fields}


@calculator
def test_diagrams_give_what_their_inputs_allow_and_null_for_the_rest(api):
    bare = [{"availability": share} for share in (0.7, 0.8, 0.9)]
    for block, expected in [
        ({"series": bare}, 0.504),
        ({"parallel": bare}, 0.994),
        ({"parallel": bare, "needs": 2}, 0.902),
    ]:
        reply = api.ask("/calc/system", block=block)
        assert reply["availability"] == pytest.approx(expected)
        assert (reply["reliability"], reply["mttf_hours"]) == (None, None)
    reply = api.ask("/calc/system", block={"standby": [unit(100)] * 2}, hours=100)
    assert (reply["reliability"], reply["mttf_hours"]) == pytest.approx((2 / math.e, 200), 1e-4)
    assert reply["availability"] is None


@calculator
def test_a_diagram_gives_its_curve_its_weakest_block_and_the_mtbf_for_a_target(api):
    block = {"series": [unit(90, mttr_hours=10, name="pump"), unit(1e12, mttr_hours=10)]}
    reply = api.ask("/calc/system", block=block, curve_hours=[9], target_availability=0.99)
    assert reply["curve"][0]["availability"] == pytest.approx(0.9 + 0.1 / math.e)
    assert reply["availability_gains"][0]["name"] == "pump"
    assert reply["required_mtbf_hours"] == pytest.approx(990)


@calculator
def test_a_diagram_that_is_malformed_or_past_its_bounds_is_refused(api):
    deep = unit(1)
    for _ in range(31):
        deep = {"series": [deep]}
    assert api.ask("/calc/system", block=deep)["mttf_hours"] == pytest.approx(1)
    for block, words in [
        ({"series": [deep]}, "32 levels"),
        ({"series": [unit(1)] * 1000}, "1,000 blocks"),
        ({"series": []}, "series"),
        ({"series": [{}]}, "block.series.0: give exactly one"),
        ({"parallel": [unit(1)], "needs": 2}, "needs"),
        ({"parallel": [unit(1)], "needs": 0}, "needs"),
        ({"availability": 1, "mttr_hours": 1}, "goes with law"),
        (unit(1e-30), "law"),
    ]:
        refused(api.post("/calc/system", {"block": block}), 422, words)


@calculator
def test_the_textbook_means_give_the_three_availabilities(api):
    work = {"repairs": 30, "repair_hours": 20, "services": 70, "service_hours": 10}
    waits = {"preparation_hours": 7, "waiting_hours": 5}
    reply = api.ask("/calc/availability", mtbf_hours=900, mtbm_hours=750, **work, **waits)
    assert [round(value, 4) for value in reply.values()] == [0.9783, 0.983, 0.9677, 13, 25]


@calculator
def test_a_third_pump_repays_its_price(api):
    pumps = [{"capacity": 50, "availability": 0.9}] * 2
    extra = {"price": 30_000_000, "margin_per_unit": 450}
    reply = api.ask("/calc/capacity", units=pumps, demand=100, extra=extra)
    lost = reply["lost_per_hour"], reply["with_extra"]["lost_per_hour"]
    assert lost == pytest.approx((10, 1.45))
    assert (round(reply["saving_per_year"]), round(reply["payback_years"], 2)) == (33_704_100, 0.89)


@pytest.fixture
def pumps(api):
    """Over 1,000 hours A fails twice and B never; the valve fails once."""
    api.asset("L", "line")
    api.asset("PUMPS", "group", parent="L", needs=1)
    for code, parent in [("A", "PUMPS"), ("B", "PUMPS"), ("VALVE", "L"), ("FRAME", "L")]:
        api.asset(code, parent=parent)
    api.report("A", "corrective", 100, 120)
    api.report("A", "corrective", 500, 580)
    api.report("VALVE", "corrective", 700, 710)

    def analyse(name, asset="L", **body):
        return api.ask(f"/analyses/{name}", asset=asset, as_of=hour(1000), **body)

    return analyse


def test_a_stored_diagram_follows_the_tree_and_says_what_it_rests_on(api, pumps):
    reply = pumps("system", since=hour(0))
    assert reply["availability"] == pytest.approx((1 - 0.1**2) * 0.99)
    assert "FRAME" in reply["warnings"][0]
    basis = {(one["asset"], one["input"]): one["rests_on"] for one in reply["input_basis"]}
    assert basis["A", "law"] == "2 failures in 900.0 hours of uptime."
    assert "taken as A's" in basis["B", "law"]
    assert api.ask("/calc/system", **reply["inputs"])["mttf_hours"] == reply["mttf_hours"]
    assert pumps("system", levels=0)["availability"] == pytest.approx(0.99)


def test_a_stored_position_takes_the_law_of_its_estimate(api, pumps):
    estimate = api.read("/estimates", asset="A", as_of=hour(1000))
    assert pumps("system", "A")["inputs"]["block"]["law"] == estimate["law"]


def test_a_rated_standby_and_overrides_change_the_diagram(api, pumps):
    overrides = [{"asset": code, **unit(100)} for code in "ab"]
    assert pumps("system", "PUMPS", overrides=overrides)["mttf_hours"] == pytest.approx(150)
    api.make("/ratings", asset="B", standby=True)
    assert pumps("system", "PUMPS", overrides=overrides)["mttf_hours"] == pytest.approx(200)
    for body, words in [
        ({"asset": "VALVE", "overrides": overrides}, "overrides.0.asset"),
        ({"asset": "L", "levels": 1, "overrides": overrides}, "inside a unit"),
        ({"asset": "FRAME"}, "no failure on record"),
    ]:
        refused(api.post("/analyses/system", body), 422, words)


def test_stored_repairs_give_a_lognormal_law(api, pumps):
    reply = pumps("repair-time", "A", within_hours=[40, 80])
    assert reply["median_hours"] == pytest.approx(40)
    chances = [one["chance"] for one in reply["maintainability"]]
    assert chances == pytest.approx([0.5, 0.841345])
    refused(api.post("/analyses/repair-time", {"asset": "VALVE"}), 422, "timed repairs")


def test_stored_units_share_their_parents_target(api, pumps):
    api.make("/ratings", asset="PUMPS", target_parts_per_hour=200)
    api.make("/ratings", asset="B", share_of_demand=0.5)
    assert pumps("capacity", "PUMPS")["lost_per_hour"] == pytest.approx(0.1 * 100)
    reply = pumps("capacity", "PUMPS", overrides=[{"asset": "B", "availability": 0}])
    assert reply["efficiency"] == pytest.approx(0.9)


def test_capacity_warns_where_the_children_may_be_in_series(pumps):
    (warning,) = pumps("capacity", "L", demand=90)["warnings"]
    assert "one after another" in warning
    assert pumps("capacity", "PUMPS", demand=90)["warnings"] == []
