import math

import numpy as np
import pytest

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Histogram, Lognormal, Normal, Weibull
from app.reliability.observations import Observations
from app.reliability.policies import (
    Policy,
    Routine,
    WarningSign,
    compare_policies,
    inspect_for_sign,
    life_table,
    renewal_function,
    replace_at_age,
    replace_at_dates,
    replace_at_reliability,
    run_to_failure,
)
from app.reliability.predictive import posterior

WORN = Weibull(2.5, 1000)
BINS = Histogram(tuple(range(0, 1000, 100)), (0, 6, 15, 35, 28, 65, 45, 23, 7))
FEW_LIVES = posterior(Observations.of([520, 610, 700, 830], [520, 610, 700, 830])).law
LAWS = [WORN, BINS, FEW_LIVES, Normal(500, 60), Lognormal(6, 0.4), Weibull(1.5, 300, 400)]


def lives(law, size=200_000):
    return law.sample(np.random.default_rng(1), size)


def by_policy(comparison):
    return {found.policy: found for found in comparison.policies}


def test_the_best_replacement_age_is_the_reference_one():
    found = replace_at_age(WORN, 1, 5)
    assert found.interval_hours == pytest.approx(493.047, abs=1e-3)
    assert found.cost_per_hour == pytest.approx(0.00346204, abs=1e-8)


@pytest.mark.parametrize("policy", [replace_at_age, replace_at_dates])
@pytest.mark.parametrize(
    ("law", "preventive", "why"),
    [
        (Exponential(1000), 1, "hazard"),
        (Weibull(1, 1000), 1e-6, "hazard"),
        (Weibull(0.6, 1000), 1, "hazard"),
        (Lognormal(6, 2.5), 1, "hazard"),
        (WORN, 5, "no less"),
    ],
)
def test_replacing_needs_wear_and_a_cheaper_replacement(policy, law, preventive, why):
    found = policy(law, preventive, 5)
    assert found.interval_hours is None
    assert found.cost_per_hour == pytest.approx(5 / law.mttf)
    assert why in found.reason


def test_the_histogram_table_holds_the_reference_values():
    table = life_table(BINS)
    assert BINS.mttf == pytest.approx(525.45, abs=0.005)
    assert (table[4].end, table[4].survival, table[4].cumulative) == pytest.approx(
        (500, 0.625, 0.375)
    )
    assert table[5].share == pytest.approx(65 / 224)
    assert table[5].hazard == pytest.approx(0.464, abs=5e-4)


def test_a_bin_that_no_life_reaches_has_no_hazard():
    assert [row.hazard for row in life_table(Histogram((0, 1, 2), (3, 0)))] == [1, None]


def test_the_reference_histogram_is_best_replaced_at_500_hours():
    sign = WarningSign(100, 240_000, inspections_per_life=5, miss_chance=0)
    comparison = compare_policies(BINS, 2_200_000, 3_500_000, sign)
    costs = by_policy(comparison)
    assert costs[Policy.RUN_TO_FAILURE].cost_per_hour == pytest.approx(6661, abs=0.5)
    assert costs[Policy.WARNING_SIGN].cost_per_hour == pytest.approx(6471, abs=0.5)
    assert comparison.best.policy == Policy.AGE_REPLACEMENT
    assert comparison.best.interval_hours == pytest.approx(500, abs=1)  # 500.5, between the edges
    assert comparison.best.cost_per_hour == pytest.approx(6050, abs=0.5)


@pytest.mark.parametrize("law", LAWS)
def test_replacement_by_age_costs_what_a_simulation_pays(law):
    life = lives(law)

    def simulated(age):
        return np.where(life <= age, 10, 1).sum() / np.minimum(life, age).sum()

    best, threshold = replace_at_age(law, 1, 10), replace_at_reliability(law, 1, 10, 0.8)
    assert best.cost_per_hour == pytest.approx(simulated(best.interval_hours), rel=0.01)
    assert best.cost_per_hour <= 1.01 * min(map(simulated, np.linspace(50, 1000, 20)))
    assert threshold.cost_per_hour == pytest.approx(simulated(threshold.interval_hours), rel=0.01)
    assert (life > threshold.interval_hours).mean() == pytest.approx(0.8, abs=0.005)
    assert run_to_failure(law, 10).cost_per_hour == pytest.approx(simulated(np.inf), rel=0.01)


@pytest.mark.parametrize("law", LAWS)
def test_fixed_dates_cost_what_a_simulation_pays_and_no_less_than_replacing_by_age(law):
    failures = lives(law, (50_000, 6)).cumsum(axis=1)

    def simulated(interval):
        return (1 + 5 * (failures <= interval).sum(axis=1).mean()) / interval

    found = replace_at_dates(law, 1, 5)
    assert found.cost_per_hour == pytest.approx(simulated(found.interval_hours), rel=0.015)
    assert found.cost_per_hour <= 1.015 * min(map(simulated, np.linspace(50, 1000, 20)))
    assert found.cost_per_hour >= replace_at_age(law, 1, 5).cost_per_hour * (1 - 1e-6)


def test_the_renewal_function_meets_its_closed_forms():
    assert renewal_function(Exponential(100), [0, 50, 1e4]) == pytest.approx([0, 0.5, 100])
    uniform = Histogram((0, 1), (1,))
    assert renewal_function(uniform, [0.3, 1]) == pytest.approx(np.expm1([0.3, 1]), rel=1e-5)


@pytest.mark.parametrize(
    ("law", "visible", "cost"),
    [
        (WORN, 100, 0.05),
        (WORN, 100, 0.9),
        (BINS, 250, 0.2),
        (FEW_LIVES, 60, 0.1),
        (Exponential(1000), 2, 0.002),
        (Lognormal(6, 1.5), 30, 0.05),
    ],
)
def test_inspecting_for_a_sign_costs_what_a_simulation_pays(law, visible, cost):
    life = lives(law)

    def simulated(interval):
        first = np.maximum(np.ceil((life - visible) / interval), 1)
        missed = first * interval >= life
        spent = cost * (first - missed) + np.where(missed, 20, 1)
        hours = np.minimum(life, first * interval)
        return spent.sum() / hours.sum(), (first - missed).mean(), missed.mean()

    found = inspect_for_sign(law, 1, 20, WarningSign(visible, cost))
    figures = found.cost_per_hour, found.inspections_per_life, found.miss_chance
    assert figures == pytest.approx(simulated(found.interval_hours), rel=0.02, abs=3e-4)
    others = [simulated(visible * share)[0] for share in (0.3, 0.7, 1, 1.3, 2, 4)]
    assert found.cost_per_hour <= 1.02 * min(others)


@pytest.mark.parametrize(
    ("inspection", "preventive", "why"),
    [(1, 12, "Acting"), (3, 2, "replacing"), (3, 8, "saves"), (1, 2, "No interval")],
)
def test_inspecting_for_a_sign_says_why_it_does_not_apply(inspection, preventive, why):
    found = inspect_for_sign(Exponential(1000), preventive, 10, WarningSign(10, inspection))
    assert why in found.reason


def test_a_safety_mode_is_never_left_to_fail():
    assert compare_policies(Exponential(1000), 4, 5).best.policy == Policy.RUN_TO_FAILURE
    helpless = compare_policies(Exponential(1000), 4, 5, safety=True)
    assert helpless.best is None
    assert "redesign" in helpless.reason
    watched = compare_policies(Exponential(1000), 4, 5, WarningSign(50, 1), safety=True).best
    assert (watched.policy, watched.interval_hours) == (Policy.WARNING_SIGN, pytest.approx(50))


def test_a_safety_mode_is_not_replaced_so_late_that_most_parts_fail():
    assert WORN.survival(compare_policies(WORN, 3, 5).best.interval_hours) < 0.5
    assert compare_policies(WORN, 3, 5, safety=True).best.policy == Policy.RELIABILITY_THRESHOLD


@pytest.mark.parametrize(
    "law", [Exponential(1e-29), Weibull(0.05, 1), Weibull(1e9, 1e29), Normal(1, 1e-12), BINS]
)
@pytest.mark.parametrize(("preventive", "visible"), [(1e-30, 1e30), (1e29, 1e-30)])
def test_extreme_inputs_give_finite_figures(law, preventive, visible):
    for found in compare_policies(law, preventive, 1e30, WarningSign(visible, 0)).policies:
        figures = [value for value in vars(found).values() if isinstance(value, float)]
        assert all(0 <= value < math.inf for value in figures)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: replace_at_age(WORN, 0, 5), "preventive_cost"),
        (lambda: replace_at_age(WORN, 1, 1e300), "failure_cost"),
        (lambda: replace_at_age(Exponential(1e-300), 1, 5), "law.mttf"),
        (lambda: replace_at_reliability(WORN, 1, 5, 1), "threshold"),
        (lambda: WarningSign(10, 1, inspections_per_life=5), "miss_chance"),
    ],
)
def test_bad_input_is_refused_by_name(call, field):
    with pytest.raises(ReliabilityError) as refusal:
        call()
    assert refusal.value.field == field


@pytest.mark.parametrize(
    "routine",
    [
        Routine(inspect_at=np.array([200.0, 300.0])),
        Routine(inspect_at=np.array([100.0]), replace_at=550),
        Routine(replace_at=900, at_fixed_dates=True),
        Routine(inspect_at=np.array([80.0]), sign_hours=50),
    ],
)
def test_draws_in_arrays_count_as_their_laws_do_one_by_one(routine):
    belief = posterior(Observations.of([120, 610, 1500], [120, 610, 1500]))
    laws = [law for weight, law in belief.weighted_laws(32) for _ in range(round(32 * weight))]
    assert {law.name for law in laws} == {"exponential", "weibull", "lognormal"}
    one_by_one = np.array([routine.cycle(law, hidden_share=0.6) for law in laws]).T
    assert routine.cycles(belief.even_draws(32), 0.6) == pytest.approx(one_by_one, rel=1e-9)
