"""One law for a position: what it counts, and that every figure uses it."""

import numpy as np
import pytest

from app.base.instants import now
from app.planning import kept_prior
from app.reliability.laws import Weibull
from tests.api import hour, refused
from tests.forecasts.plants import COSTS, codes, renewals, repaired


def planned(api, asset="P1", **fields):
    return api.make("/plans", asset=asset, **COSTS, **fields)["id"]


def mttfs(api, plan, asset, as_of):
    """The MTTF in the estimate, the schedule and the forecast."""
    replies = (
        api.read("/estimates", asset=asset, as_of=as_of),
        api.read(f"/plans/{plan}/schedule", as_of=as_of),
        *api.items("/forecasts", asset=asset, as_of=as_of),
    )
    assert len(replies) == 3
    return [reply["mttf_hours"] for reply in replies]


def test_ten_pumps_with_one_early_failure_have_one_long_mttf(api):
    api.component("PUMP")
    api.make("/stocking-rules", component="PUMP", lead_time_days=30)
    for number in range(10):
        api.asset(f"P{number}", component="PUMP")
    api.report("P0", "corrective", 200)
    first, *others = mttfs(api, planned(api, "P3"), "P3", hour(8000))
    assert others == pytest.approx([first] * 2, rel=1e-9)
    assert 40_000 < first < 160_000  # 80,000 h have brought one failure
    failed = api.read("/estimates", asset="P0", as_of=hour(8000))
    assert (failed["mttf_hours"] > 8000, codes(failed)) == (True, ["law.few_failures"])
    level = api.read("/spare-levels", component="PUMP", as_of=hour(8000))
    assert level["reorder_point"] <= 2


@pytest.mark.parametrize(
    "settings",
    [
        {"expected_mttf_hours": 9000},
        {"law_family": "lognormal"},
        {"history_since": hour(900)},
        {"law": {"name": "weibull", "shape": 2, "scale": 700}},
    ],
)
def test_the_estimate_and_the_forecast_honour_the_plan(api, settings):
    api.asset()
    repaired(api, {"P1": [300, 900, 2100, 3000]})
    without = api.read("/estimates", asset="P1", as_of=hour(3500))["mttf_hours"]
    first, *others = mttfs(api, planned(api, **settings), "P1", hour(3500))
    assert others == pytest.approx([first] * 2, rel=1e-9)
    assert first != pytest.approx(without, rel=0.005)


def test_quiet_time_counts_where_a_siblings_records_go_on(api):
    days = {"M/BELT": [5, 90, 222, 348], "M/VALVE": [33, 33 + 2 / 24], "M/MOTOR": [124]}
    repaired(api, {code: 24 * np.array(instants) for code, instants in days.items()})
    valve, motor = planned(api, "M/VALVE"), planned(api, "M/MOTOR")
    assert api.read(f"/plans/{valve}/schedule", as_of=hour(349 * 24))["mttf_hours"] > 2000
    assert api.read(f"/plans/{motor}/schedule", as_of=hour(349 * 24))["mttf_hours"] > 2000
    (due,) = api.items("/due", asset="M/MOTOR", as_of=hour(349 * 24))
    assert "law.guess" in codes(due)


def test_a_fixed_family_learns_only_the_mean(api):
    api.asset(in_service_since=hour(-6 * 12_816))
    for number in range(-5, 1):
        api.report("P1", "condition_based", number * 12_816, finding="degraded", renews=True)
    assert api.read("/estimates", asset="P1", as_of=hour(0))["law"]["name"] != "exponential"
    found = api.read(f"/plans/{planned(api, law_family='exponential')}/schedule", as_of=hour(0))
    assert found["law"] == {"name": "exponential", "mean": pytest.approx(12_816, rel=0.12)}


def test_lives_before_a_dated_redesign_do_not_count_for_it_or_its_peers(api):
    api.component()
    for code in ("P1", "P2"):
        api.asset(code, component="GEARBOX")
        repaired(api, {code: [480, 1010, 1500, 2000, 4900, 8000, 11_100]})
    planned(api, history_since=hour(2000))
    found = api.read("/estimates", asset="P1", as_of=hour(11_100))
    assert (found["failures"], found["mttf_hours"]) == (3, pytest.approx(3033, rel=0.05))
    assert "redesign" in found["basis"]
    lives = api.items("/lives", asset="P1", as_of=hour(11_100))
    assert [life["counted"] for life in lives] == [False] * 4 + [True] * 3
    before = api.read("/estimates", asset="P1", as_of=hour(1600))
    assert before["mttf_hours"] == pytest.approx(500, rel=0.1)


def test_a_trend_is_warned_of_wherever_the_law_is_used(api):
    api.asset()
    repaired(api, {"P1": 3000 * np.arange(1, 21) ** 0.4})
    plan, as_of = planned(api), hour(9950)
    replies = [
        api.read("/estimates", asset="P1", as_of=as_of),
        api.read(f"/plans/{plan}/schedule", as_of=as_of),
        api.read(f"/plans/{plan}/review", as_of=as_of),
        *api.items("/due", as_of=as_of),
        *api.items("/forecasts", as_of=as_of),
    ]
    assert ["trend.worsening" in codes(reply) for reply in replies] == [True] * 5


def test_a_silent_machines_lives_stop_at_its_last_record_and_say_so(api):
    repaired(api, {"M/A": 200 * np.arange(1, 9), "M/B": [100, 500, 1000]})
    plan = planned(api, "M/B")
    found = api.read("/estimates", asset="M/B", as_of=hour(20_000))
    assert found["exposure_hours"] == 1600 - 100
    for reply in (found, api.read(f"/plans/{plan}/schedule", as_of=hour(20_000))):
        assert "lives.machine_silent" in codes(reply)
        assert "retired_at" in " ".join(reply["warnings"])
    assert api.read("/estimates", asset="M/B", as_of=hour(2000))["exposure_hours"] == 1900
    api.report("M", "inspection", 19_500)
    found = api.read("/estimates", asset="M/B", as_of=hour(20_000))
    assert (found["exposure_hours"], "lives.machine_silent" in codes(found)) == (19_900, False)


def test_under_ten_records_a_silence_is_counted_with_a_warning(api):
    repaired(api, {"M/A": 200 * np.arange(1, 10)})
    found = api.read("/estimates", asset="M/A", as_of=hour(20_000))
    assert (found["exposure_hours"], "lives.silence_counted" in codes(found)) == (19_800, True)


def test_a_position_with_no_peers_learns_from_the_plant_as_it_was_then(api):
    api.asset("NEW", in_service_since=hour(9000))
    assert api.read("/estimates", asset="NEW", as_of=hour(9010))["mttf_hours"] is None
    rng = np.random.default_rng(1)
    repaired(api, {f"M/{n}": renewals(Weibull(1, 1000), rng, 9000) for n in range(12)})
    found = api.read("/estimates", asset="NEW", as_of=hour(9010))
    assert found["mttf_hours"] == pytest.approx(1000, rel=0.3)
    assert "rest of the plant" in found["basis"]
    repaired(api, {f"M/{n}": 9100 + 20 * np.arange(10) for n in range(12)})
    assert api.read("/estimates", asset="NEW", as_of=hour(9010)) == found
    assert api.read("/estimates", asset="NEW", as_of=hour(9400))["mttf_hours"] < found["mttf_hours"]


def test_repeat_repairs_are_listed_and_do_not_hide_wear_out(api):
    api.asset()
    gaps = [2900, 40, 2100, 3300, 60, 2600, 30, 1700, 3000, 2500, 50, 2800]
    repaired(api, {"P1": np.cumsum(gaps)})
    as_of = hour(sum(gaps))
    listed = api.items("/repeat-repairs", as_of=as_of, limit=3)
    assert [repeat["operating_hours"] for repeat in listed] == [50, 30, 60, 40]
    assert len(api.items("/repeat-repairs", asset="P1", within_days=1.5, as_of=as_of)) == 1
    assert [life["repeat"] for life in api.items("/lives", asset="P1", as_of=as_of)] == [
        gap < 100 for gap in gaps
    ]
    found = api.read("/estimates", asset="P1", as_of=as_of)
    assert (found["repeat_repairs"], "law.early_failures" in codes(found)) == (4, True)
    plan = planned(api, policy="age_replacement", preventive_cost=1000, failure_cost=5000)
    assert (
        1200 < api.read(f"/plans/{plan}/schedule", as_of=as_of)["replacement"]["age_hours"] < 2500
    )


def test_the_life_table_of_stored_lives_allows_for_those_still_running(api):
    api.asset()
    repaired(api, {"P1": np.cumsum([50, 150, 200, 250])})
    found = api.read("/life-curves", asset="P1", bin_hours=100, as_of=hour(650 + 120))
    columns = ("at_risk", "failures", "suspensions", "survival", "hazard")
    assert [[row[name] for name in columns] for row in found["life_table"]] == [
        pytest.approx([5, 1, 0, 0.8, 0.2]),
        pytest.approx([4, 2, 1, 0.8 / 3, 2 / 3]),
        pytest.approx([1, 1, 0, 0, 1]),
    ]
    refused(api.get("/life-curves", asset="P1", bin_hours=0.01), 422, "bin_hours")


def test_the_curves_are_those_of_the_plans_law(api):
    api.asset()
    assert api.read("/life-curves", asset="P1", as_of=hour(5))["points"] == []
    planned(api, law={"name": "weibull", "shape": 2, "scale": 1000})
    for point in api.read("/life-curves", asset="P1")["points"][::20]:
        hazard, survival = 2 * point["age_hours"] / 1e6, np.exp(-(point["age_hours"] ** 2) / 1e6)
        figures = [point[name] for name in ("survival", "hazard_per_hour", "density_per_hour")]
        assert figures == pytest.approx([survival, hazard, hazard * survival])


def test_a_prior_kept_from_before_the_first_import_is_not_used_after_it(api, database, monkeypatch):
    monkeypatch.setattr(kept_prior, "is_small_plant", lambda _: False)
    api.asset("SITE", "area")
    kept_prior.learn_prior(database)
    rng = np.random.default_rng(1)
    repaired(api, {f"M/{n}": renewals(Weibull(0.8, 1500), rng, 9000) for n in range(12)})
    planned(api, "M/1", starts_at=now().isoformat())
    (kept,), (in_full,) = api.items("/due"), api.items("/due", as_of=now().isoformat())
    assert kept["age_hours"] == pytest.approx(in_full["age_hours"], rel=1e-4)
