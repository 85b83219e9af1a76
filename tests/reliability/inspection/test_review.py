import math

import numpy as np
import pytest

from app.reliability.errors import ReliabilityError
from app.reliability.inspection import (
    Costs,
    cost_curve,
    cost_of_ages,
    cost_of_interval,
    cost_of_moving,
    excess_of_wrong_interval,
    schedule,
    value_of_better_data,
    wrong_mttf,
)
from app.reliability.laws import Exponential, Histogram, Lognormal, Normal, Weibull
from tests.reliability.inspection.cases import GAPPED, summed_cost, two_humps

COSTS = Costs(1000, 100)


def test_an_interval_too_short_costs_more_than_one_too_long():
    errors = (-0.5, -0.3, -0.15, 0.15, 0.3, 0.5)
    assert excess_of_wrong_interval(Exponential(1000), COSTS, errors) == pytest.approx(
        (0.2469, 0.0638, 0.0132, 0.0098, 0.0348, 0.0841), abs=6e-5
    )


def test_a_wrong_mttf_moves_the_forecast_far_more_than_the_real_cost():
    effects = wrong_mttf(Exponential(20000), COSTS, 0.1)
    assert effects.forecast_change == pytest.approx(0.0483, abs=6e-5)
    assert effects.real_excess == pytest.approx(0.00115, abs=6e-6)


@pytest.mark.parametrize("method", ["optimal", "constant_risk", "periodic"])
def test_a_wrong_mttf_stretches_an_ageing_law(method):
    law = Weibull(3, 1000)
    right, wrong = (schedule(each, COSTS, method, count=200) for each in (law, Weibull(3, 700)))
    effects = wrong_mttf(law, COSTS, -0.3, method)
    assert 1 + effects.forecast_change == pytest.approx(wrong.expected_cost / right.expected_cost)
    followed = summed_cost(law, COSTS, wrong.ages)
    assert 1 + effects.real_excess == pytest.approx(followed / right.expected_cost, rel=1e-4)


def test_parts_that_outlive_a_believed_histogram_are_still_paid_for():
    believed = Histogram(tuple(0.7 * edge for edge in GAPPED.edges), GAPPED.counts)
    ages = schedule(believed, COSTS, count=100).ages
    ages += schedule(believed, COSTS, survived=ages[-1], count=100).ages
    excess = summed_cost(GAPPED, COSTS, ages) / schedule(GAPPED, COSTS).expected_cost - 1
    assert wrong_mttf(GAPPED, COSTS, -0.3).real_excess == pytest.approx(excess, rel=1e-4)


def test_the_cost_curve_follows_the_closed_form():
    intervals = [0.01, 1, 138, 5000, 1e9]
    exact = [(1000 + 100 * d) / -math.expm1(-d / 1000) - 100 * 1000 for d in intervals]
    curve = cost_curve(Exponential(1000), COSTS, intervals)
    assert [point.expected_cost for point in curve] == pytest.approx(exact)


@pytest.mark.parametrize("law", [Lognormal(6, 1), Weibull(0.6, 300), GAPPED])
def test_a_fixed_interval_is_priced_to_the_end_of_a_heavy_tail(law):
    exact = summed_cost(law, COSTS, 50 + 3 * np.arange(1, 100_000), survived=50)
    assert cost_of_interval(law, COSTS, 3, survived=50).expected_cost == pytest.approx(exact, 1e-5)


@pytest.mark.parametrize("law", [Weibull(2, 900), GAPPED])
def test_given_ages_go_on_at_their_last_interval(law):
    exact = summed_cost(law, COSTS, [100, *range(250, 9000, 70)])
    assert cost_of_ages(law, COSTS, [100, 250, 320]).expected_cost == pytest.approx(exact)


def test_better_data_is_worth_the_gap_to_a_planner_who_knows():
    early, late = Histogram((0, 400), (1,)), Histogram((400, 1500), (1,))
    either = Histogram((0, 400, 1500), (1, 3))
    unsure, first, second = (schedule(law, COSTS).expected_cost for law in (either, early, late))
    value = value_of_better_data(either, COSTS, [(0.25, early), (0.75, late)])
    assert value == pytest.approx(unsure - 0.25 * first - 0.75 * second)
    assert value_of_better_data(early, COSTS, [(1, early)]) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("survived", [0, 260])
@pytest.mark.parametrize(
    ("law", "share_of_an_inspection"),
    [
        (Weibull(2, 500), 0.01),
        (Weibull(0.6, 500), 0.01),
        (Normal(500, 50), 0.01),
        (two_humps(), 0.1),
        (GAPPED, 0.35),
    ],
)
def test_moving_an_inspection_costs_what_replanning_from_there_costs(
    law, share_of_an_inspection, survived
):
    best = schedule(law, COSTS, survived=survived)
    ages = survived + (best.ages[0] - survived) * np.array([0.05, 0.5, 0.9, 1, 1.2, 2, 3.5, 9, 100])
    exact = [
        summed_cost(law, COSTS, [age], survived)
        + law.survival(age)
        / law.survival(survived)
        * schedule(law, COSTS, survived=age).expected_cost
        - best.expected_cost
        for age in ages
    ]
    moved = cost_of_moving(law, COSTS, ages, survived=survived)
    assert moved == pytest.approx(exact, abs=share_of_an_inspection * COSTS.inspection)


def test_no_ages_to_move_to_cost_nothing():
    assert cost_of_moving(GAPPED, COSTS, []).size == 0


@pytest.mark.parametrize("ages", [[], [5, 5], [-1], [math.nan]])
def test_ages_that_make_no_schedule_are_refused(ages):
    with pytest.raises(ReliabilityError, match="ages"):
        cost_of_ages(GAPPED, COSTS, ages)
