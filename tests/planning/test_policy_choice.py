import math

import numpy as np
import pytest

from tests.api import WEEKDAYS, hour, refused

WEIBULL = {"name": "weibull", "shape": 2.5, "scale": 1000}
WEARING = {"law": WEIBULL, "preventive_cost": 1, "failure_cost": 5}
SIGN = {"inspection_cost": 0.02, "warning_hours": 100}
COUNTS = [0, 6, 15, 35, 28, 65, 45, 23, 7]
HISTOGRAM = {"name": "histogram", "edges": list(range(0, 1000, 100)), "counts": COUNTS}
FAILING_PER_HOUR = 5 / (1000 * math.gamma(1.4))


def by_policy(reply):
    return {one["policy"]: one for one in reply["policies"]}


def planned(api, asset=None, **fields):
    api.asset(**asset or {})
    api.make("/plans", asset="P1", undetected_cost_per_hour=0.01, **WEARING | SIGN | fields)


def test_the_reference_replacement_age(api):
    found = api.ask("/calc/replacement", **WEARING)
    assert found["age"] == pytest.approx(493.047, abs=1e-3)
    assert found["cost_per_hour"] == pytest.approx(0.00346204, abs=1e-8)
    assert found["run_to_failure_cost_per_hour"] == pytest.approx(FAILING_PER_HOUR)


@pytest.mark.parametrize(
    ("shape", "preventive", "words"), [(1, 1, "hazard"), (0.5, 1, "hazard"), (2.5, 5, "no less")]
)
def test_replacing_never_pays_without_wear_or_a_cheaper_repair(api, shape, preventive, words):
    law = WEIBULL | {"shape": shape}
    found = api.ask("/calc/replacement", law=law, preventive_cost=preventive, failure_cost=5)
    assert found["age"] is None
    assert words in found["reason"]
    assert found["cost_per_hour"] == pytest.approx(5 / (1000 * math.gamma(1 + 1 / shape)))


def test_the_reference_life_table(api):
    table = api.ask("/calc/life-table", law=HISTOGRAM)
    assert table["mttf_hours"] == pytest.approx(525.45, abs=0.005)
    assert [one["share"] for one in table["bins"]] == pytest.approx([n / 224 for n in COUNTS])
    before, sixth = table["bins"][4:6]
    assert (before["cumulative"], before["survival"]) == pytest.approx((0.375, 0.625))
    assert (sixth["start_hours"], sixth["hazard"]) == pytest.approx((500, 0.464), abs=5e-4)
    refused(api.post("/calc/life-table", {"law": WEIBULL}), 422, "law")


def test_the_reference_comparison(api):
    costs = {"failure_cost": 3_500_000, "preventive_cost": 2_200_000, "inspection_cost": 240_000}
    practice = {"warning_hours": 100, "inspections_per_life": 5, "miss_chance": 0}
    found = api.ask("/calc/policies", law=HISTOGRAM, **costs, **practice)
    rates = {name: round(one["cost_per_hour"]) for name, one in by_policy(found).items()}
    expected = {"run_to_failure": 6661, "age_replacement": 6050, "warning_sign": 6471}
    assert expected.items() <= rates.items()
    assert found["best"] == "age_replacement"
    assert found["policies"][0]["interval_hours"] == pytest.approx(500, abs=1)  # just past the edge
    assert found["saving_per_year"] == pytest.approx(8760 * (6661 - 6050), abs=8760)


def test_a_policy_that_does_not_apply_says_why(api):
    random = WEARING | {"law": {"name": "exponential", "mean": 1000}}
    found = api.ask("/calc/policies", **random)
    best, *others = found["policies"]
    assert (best["policy"], len(others)) == ("run_to_failure", 4)
    assert all(one["reason"] and one["saving_per_year"] is None for one in others)
    guarded = api.ask("/calc/policies", **random, critical=True)
    assert guarded["best"] is None
    assert "redesign" in guarded["reason"]
    refused(api.post("/calc/policies", random | {"warning_hours": 9}), 422, "inspection_cost")
    refused(api.post("/calc/policies", random | SIGN | {"miss_chance": 0}), 422, "miss_chance")


def test_a_plan_shows_the_yearly_saving_against_the_policy_it_has_adopted(api):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAYS", timezone="UTC", shifts=shifts)
    planned(api, {"calendar": "DAYS"})
    saving = pytest.approx(261 * 8 * (FAILING_PER_HOUR - 0.00346204), rel=1e-5)
    assert by_policy(api.read("/plans/1/policies"))["age_replacement"]["saving_per_year"] == saving
    api.amend("/plans/1", policy="age_replacement")
    found = by_policy(api.read("/plans/1/policies"))
    assert found["age_replacement"]["saving_per_year"] == 0
    assert -found["run_to_failure"]["saving_per_year"] == saving


@pytest.mark.parametrize(
    ("fields", "words"), [({"failure_cost": None}, "failure_cost"), ({"law": None}, "no law")]
)
def test_a_plan_with_nothing_to_compare_says_what_it_lacks(api, fields, words):
    planned(api, current_interval_hours=720, **fields)
    found = api.read("/plans/1/policies")
    assert (found["policies"], found["best"]) == ([], None)
    assert words in found["reason"]


def test_each_adopted_policy_puts_the_interval_that_was_compared_in_the_due_list(api):
    planned(api)
    api.report("P1", "preventive", 300, renews=True)
    kinds = {"warning_sign": "inspection", "run_to_failure": None}
    for policy, compared in by_policy(api.read("/plans/1/policies")).items():
        api.amend("/plans/1", policy=policy)
        due = [(one["kind"], one["due_at"][:16]) for one in api.items("/due")]
        kind = kinds.get(policy, "replacement")
        assert due == ([(kind, hour(300 + compared["interval_hours"])[:16])] if kind else [])


def test_the_fixed_date_in_the_due_list_is_the_cheapest_in_a_simulation(api):
    planned(api, policy="fixed_dates")
    failed_at = (1000 * np.random.default_rng(0).weibull(2.5, (200_000, 4))).cumsum(axis=1)

    def per_hour(interval):
        return (1 + 5 * (failed_at < interval).sum() / len(failed_at)) / interval

    (due,) = api.items("/due")
    assert per_hour(due["age_hours"]) < 1.005 * min(map(per_hour, range(200, 1200, 25)))


def test_a_position_with_hidden_failures_keeps_its_inspections_beside_the_replacement(api):
    planned(api, {"hidden_failures": True}, policy="age_replacement")
    assert [one["kind"] for one in api.items("/due")] == ["inspection", "replacement"]
    assert api.read("/plans/1/review")["optimum_cost_per_year"] > 0
