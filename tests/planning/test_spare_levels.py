import pytest
from scipy import stats

from app.planning.alerts.rules import current_alerts
from app.planning.spares import forecast
from tests.api import WEEKDAYS, hour, refused

DAY = 24
STEADY = {"name": "exponential", "mean": 720}
WEARING = {"name": "weibull", "shape": 6, "scale": 5000}


def planned(api, code, law=STEADY, plan=None, component="GEARBOX", **fields):
    api.asset(code, component=component, **fields)
    costs = {"inspection_cost": 10, "undetected_cost_per_hour": 10}
    return api.make("/plans", asset=code, law=law, **costs, **(plan or {}))


def stocked(api, code="GEARBOX", rule=None, **fields):
    api.component(code, **fields)
    api.make("/stocking-rules", component=code, **{"lead_time_days": 30, **(rule or {})})


def move(api, action, quantity, day=0, component="GEARBOX", **fields):
    fields |= {"action": action, "quantity": quantity, "moved_at": hour(day * DAY)}
    api.make("/stock-movements", component=component, **fields)


def levels(api, day=0, component="GEARBOX", **query):
    return api.read("/spare-levels", component=component, as_of=hour(day * DAY), **query)


def test_the_calculator_gives_the_least_stock_that_covers_poisson_demand(api):
    body = {"demand_per_day": 0.1, "lead_time_days": 30}
    reply = api.ask("/calc/spares", **body, service_level=0.85)
    assert reply["reorder_point"] == 5
    assert reply["service_level"] == pytest.approx(stats.poisson.cdf(5, 3))
    assert reply["mean_demand_rule"]["stockout_risk"] == pytest.approx(stats.poisson.sf(3, 3))
    costs = {"unit_cost": 100, "order_cost": 50, "holding_rate_per_year": 0.25}
    reply = api.ask("/calc/spares", **body, service_level=0.95, **costs)
    assert (reply["reorder_point"], reply["stock_value"], reply["order_quantity"]) == (6, 600, 12)
    too_much = {"demand_per_day": 1e15, "lead_time_days": 1e15, "service_level": 0.9}
    refused(api.post("/calc/spares", too_much), 422, "demand")


def test_a_total_is_split_by_share_beside_each_variant_sized_alone(api):
    shares = [59, 3.5, 9, 28.5]
    variants = [{"name": str(share), "share": share} for share in shares]
    body = {"demand_per_day": 0.1, "lead_time_days": 30, "service_level": 0.85}
    reply = api.ask("/calc/spare-variants", **body, variants=variants, total=4)["variants"]
    assert [one["by_share"]["reorder_point"] for one in reply] == [3, 1, 1, 2]
    alone = [stats.poisson.ppf(0.85, 0.03 * share) for share in shares]
    assert [one["alone"]["reorder_point"] for one in reply] == alone


def test_exponential_positions_agree_with_poisson_and_pooling_saves_stock(api):
    stocked(api, rule={"order_cost": 50, "holding_rate_per_year": 0.25}, unit_cost=100)
    for line in "ABC":
        api.asset(line, kind="line")
        planned(api, f"P{line}", parent=line)
    api.make("/stores", code="MAIN", name="Main")
    move(api, "receipt", 4)
    reply = levels(api)
    assert (reply["rests_on"], reply["reorder_point"]) == ("installed", 6)
    assert reply["stockout_risk"] == pytest.approx(stats.poisson.sf(4, 3), abs=0.01)
    assert reply["yearly_cost"] == pytest.approx(3650, rel=0.01)
    assert (reply["order_quantity"], reply["quantity_to_order"]) == (12, 12)
    assert reply["pooling"]["value_saved"] == (3 * stats.poisson.ppf(0.95, 1) - 6) * 100
    assert levels(api, service_level=0.85)["reorder_point"] == 5
    assert levels(api, lead_time_days=60)["mean_demand"] == pytest.approx(6, rel=0.02)
    forecast._simulated.clear()
    assert levels(api) == reply


def test_a_worn_batch_asks_for_more_than_a_new_one(api):
    stocked(api)
    for number in range(4):
        planned(api, f"P{number}", WEARING)
    law = stats.weibull_min(6, scale=5000)
    chance = 1 - law.sf(4800 + 720) / law.sf(4800)
    assert levels(api)["reorder_point"] == 0
    assert levels(api, 200)["reorder_point"] == stats.binom.ppf(0.95, 4, chance)
    assert levels(api, 200)["mean_demand"] == pytest.approx(4 * chance, rel=0.02)


def test_a_position_wears_only_in_its_shifts_and_until_it_retires(api):
    stocked(api, rule={"lead_time_days": 28})
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAYS", timezone="UTC", shifts=shifts)
    planned(api, "P1", {"name": "exponential", "mean": 80}, calendar="DAYS", retired_at=hour(1008))
    assert levels(api)["mean_demand"] == pytest.approx(160 / 80, rel=0.02)
    assert levels(api, 28)["mean_demand"] == pytest.approx(80 / 80, rel=0.03)
    assert levels(api, 50)["position_count"] == 0


def test_positions_without_a_plan_learn_their_law_from_their_failures(api):
    stocked(api)
    api.asset("P1", component="GEARBOX")
    api.asset("UNDATED", component="GEARBOX", in_service_since=None)
    for at in (200, 450, 690, 960, 1200, 1430, 1680, 1920):
        api.report("P1", "corrective", at)
    reply = levels(api, 80)
    assert (reply["rests_on"], reply["position_count"]) == ("installed", 2)
    assert reply["mean_demand"] == pytest.approx(2 * 720 / 240, rel=0.3)


def test_a_life_limit_takes_whole_sets(api):
    stocked(api, tracking="kept_quantity", kept_quantity=4, life_limit_hours=1000)
    api.asset("P1", component="GEARBOX")
    assert levels(api)["reorder_point"] == 0
    reply = levels(api, 20)
    assert (reply["reorder_point"], reply["quantity_to_order"]) == (4, 8)
    assert reply["yearly_need"] == pytest.approx(4 * ((480 + 8760) // 1000))


@pytest.mark.parametrize("policy", ["age_replacement", "fixed_dates", "reliability_threshold"])
def test_a_replacement_is_demand_from_when_its_date_enters_the_lead_time(api, policy):
    stocked(api)
    plan = planned(api, "P1", WEARING, {"policy": policy, "preventive_cost": 1, "failure_cost": 20})
    due = api.read(f"/plans/{plan['id']}/schedule", as_of=hour(0))["replacement"]["age_hours"]
    assert levels(api, due // DAY - 31)["mean_demand"] < 0.2
    assert levels(api, due // DAY - 29)["mean_demand"] == pytest.approx(1, abs=0.05)


def test_a_failed_position_needs_its_part_at_once_and_comes_first(api):
    stocked(api, "BELT")
    planned(api, "P0", component="BELT")
    stocked(api)
    planned(api, "P1", WEARING)
    api.report("P1", "inspection", 30, finding="failed")
    first, second = api.items("/reorders", as_of=hour(31), limit=1)
    assert (first["component"], first["waiting"], first["stockout_risk"]) == ("GEARBOX", 1, 1)
    assert "1 needed at once" in first["reason"]
    assert second["component"] == "BELT"


def test_a_rotable_counts_its_repaired_variants_and_the_parts_in_repair(api):
    stocked(api, rule={"lead_time_days": 300, "repair_turnaround_days": 30}, tracking="serial")
    api.component("GEARBOX-R", tracking="serial", repaired_variant_of="GEARBOX")
    planned(api, "P1")
    planned(api, "P2", component="GEARBOX-R")
    api.make("/stores", code="MAIN", name="Main")
    move(api, "receipt", 1, component="GEARBOX-R", serial="S1")
    part = api.make("/parts", component="GEARBOX", serial="S2")
    api.make("/part-movements", part=part["id"], moved_at=hour(24), to="repairer")
    assert levels(api)["in_repair"] == 0
    reply = levels(api, 2, "GEARBOX-R")
    assert (reply["component"], reply["on_hand"], reply["in_repair"]) == ("GEARBOX", 1, 1)
    assert reply["stockout_risk_with_incoming"] == pytest.approx(stats.poisson.sf(2, 2), abs=0.02)


def test_bursts_raise_a_consumables_reorder_point(api):
    api.make("/stores", code="MAIN", name="Main")
    for code, every in (("STEADY", 1), ("BURSTY", 4)):
        stocked(api, code, tracking="consumable")
        for month in range(0, 12, every):
            move(api, "issue", 10 * every, 30 * month + 5, code, historic=True)
    steady, bursty = levels(api, 360, "STEADY"), levels(api, 360, "BURSTY")
    assert steady["rests_on"] == "issues"
    assert steady["yearly_need"] == pytest.approx(10 * 365 / 30, rel=0.05)
    assert bursty["mean_demand"] <= steady["mean_demand"]
    assert bursty["reorder_point"] > 1.5 * steady["reorder_point"]


def test_figures_with_nothing_under_them_are_null_with_a_reason(api):
    api.component()
    api.asset("P1", component="GEARBOX")
    assert "no lead time" in levels(api, 9)["basis"]
    reply = levels(api, 9, lead_time_days=30)
    assert reply["reorder_point"] is reply["stockout_risk"] is reply["yearly_need"] is None
    assert "nothing to go on" in reply["basis"]
    refused(api.get("/spare-levels", component="GEARBOX", service_level=1), 422, "service_level")


def test_a_component_too_busy_to_simulate_does_not_hide_the_others(api):
    stocked(api, "BELT")
    planned(api, "P0", {"name": "exponential", "mean": 0.01}, component="BELT")
    stocked(api)
    planned(api, "P1")
    assert "cannot be sized" in levels(api, component="BELT")["basis"]
    assert [one["component"] for one in api.items("/reorders")] == ["GEARBOX"]


def reorder_alerts(database):
    return {alert.key: alert.data for alert in current_alerts(database, ["reorder"])}


def test_an_open_order_ends_a_shortage_and_the_next_has_a_new_key(api, database):
    stocked(api)
    planned(api, "P1")
    api.make("/stores", code="MAIN", name="Main")
    move(api, "receipt", 2)
    ((key, alert),) = reorder_alerts(database).items()
    assert (alert["reorder_point"], alert["quantity_to_order"]) == (stats.poisson.ppf(0.95, 1), 2)
    move(api, "issue", 1, 1)
    assert list(reorder_alerts(database)) == [key]
    api.make("/stock-orders", component="GEARBOX", quantity=3, ordered_at=hour(48))
    assert api.items("/reorders") == []
    assert reorder_alerts(database) == {}
    move(api, "issue", 1, 3)
    ((next_key, alert),) = reorder_alerts(database).items()
    assert next_key != key
    assert "0 on hand plus 3 on order" in alert["reason"]


def test_the_list_simulates_a_component_again_only_when_its_inputs_change(api, monkeypatch):
    runs, simulate = [], forecast.installed_demand
    monkeypatch.setattr(forecast, "_simulated", {})
    monkeypatch.setattr(forecast, "installed_demand", lambda *a: runs.append(a) or simulate(*a))
    stocked(api)
    api.asset("P1", component="GEARBOX")
    api.report("P1", "corrective", 100)
    for at in (241.1, 241.9):
        api.read("/reorders", as_of=hour(at))
    assert len(runs) == 1
    api.report("P1", "corrective", 241.5)
    api.read("/reorders", as_of=hour(241.9))
    assert len(runs) == 2


def test_a_position_that_clearly_differs_keeps_its_own_law(api):
    stocked(api)
    api.asset("ROGUE", component="GEARBOX", retired_at=hour(1300))
    api.asset("SOUND", component="GEARBOX", in_service_since=hour(-40_000))
    for number in range(1, 13):
        api.report("ROGUE", "corrective", 100 * number + 7 * (number % 3))
        api.report("SOUND", "corrective", 3300 * number + 200 * (number % 3) - 40_000)
    assert levels(api, 60)["reorder_point"] <= 1


def test_a_varying_lead_time_mixes_poisson_into_a_negative_binomial(api):
    stocked(api, rule={"lead_time_sd_days": 15})
    planned(api, "P1", {"name": "exponential", "mean": 180})
    reply = levels(api)
    reached = stats.nbinom.cdf(reply["reorder_point"], 4, 0.5)
    assert reply["reorder_point"] == stats.nbinom.ppf(0.95, 4, 0.5)
    assert reply["service_level"] == pytest.approx(reached, abs=0.005)


@pytest.mark.parametrize(("issued_on", "usable", "expired"), [(5, 10, 6), (15, 6, 10)])
def test_an_expired_lot_is_not_counted_on_for_reorders(api, issued_on, usable, expired):
    """Four leave with no lot named: from the old lot while that is good, else from the other."""
    api.make("/stores", code="A", name="Central")
    stocked(api, tracking="lot")
    planned(api, "P1", {"name": "exponential", "mean": 100})
    api.make("/parts", component="GEARBOX", lot="OLD", expires_at=hour(10 * DAY))
    for lot in ("OLD", "NEW"):
        move(api, "receipt", 10, lot=lot)
    move(api, "issue", 4, day=issued_on)
    assert api.items("/reorders", as_of=hour(9 * DAY)) == []
    (reorder,) = api.items("/reorders", as_of=hour(20 * DAY))
    assert (reorder["on_hand"], reorder["expired"]) == (usable, expired)
    assert f"not counting {expired} expired" in reorder["reason"]
