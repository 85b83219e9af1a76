import math

import numpy as np
import pytest
from scipy import integrate

from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs, Limits, schedule
from app.reliability.laws import Exponential, Lognormal, Normal, Weibull
from tests.reliability.inspection.cases import (
    GAPPED,
    brute_force,
    random_problem,
    summed_cost,
    two_humps,
)

METHODS = ("optimal", "constant_risk", "periodic")
AGEING = Weibull(2, 500)
COSTS = Costs(10, 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("mean", "inspection", "hourly", "interval", "risk", "cost"),
    [
        (1000, 1000, 100, 138.17, 0.1290, 14816.5),
        (1000, 1000, 10, 416.22, 0.3405, 5162.21),
        (5000, 1000, 10, 967.75, 0.1760, 10677.5),
        (10000, 1000, 500, 199.34, None, 100667.8),
        (1000, 100000, 100, 1146.19, 0.6822, 214619.3),
        (1000, 400000, 100, 1936.85, 0.8558, 593684.7),
    ],
)
def test_all_methods_agree_without_ageing(method, mean, inspection, hourly, interval, risk, cost):
    plan = schedule(Exponential(mean), Costs(inspection, hourly), method)
    assert np.diff((0, *plan.ages)) == pytest.approx(interval, abs=0.006)
    assert plan.expected_cost == pytest.approx(cost, abs=0.06)
    assert (plan.risk is None) == (method != "constant_risk")
    if plan.risk and risk:
        assert plan.risk == pytest.approx(risk, abs=6e-5)


@pytest.mark.parametrize(
    ("ratio", "risk"),
    [
        (0.01, 0.0985),
        (0.03, 0.1734),
        (0.1, 0.3103),
        (0.3, 0.4927),
        (0.5, 0.5898),
        (0.7, 0.6538),
        (1, 0.7189),
        (2, 0.8278),
        (4, 0.9049),
    ],
)
def test_constant_risk_of_a_normal_law_depends_on_one_ratio(ratio, risk):
    for law in Normal(1000, 100), Normal(9000, 20):
        plan = schedule(law, Costs(ratio * law.sd, 1), "constant_risk")
        assert plan.risk == pytest.approx(risk, abs=6e-5)


def test_the_cost_is_summed_past_the_ages_listed():
    plan = schedule(Normal(1000, 150), Costs(10000, 666.667), "constant_risk", count=3)
    # These ages come from the risk rounded to 0.3103, which moves them by up to 0.03.
    assert plan.ages == pytest.approx((925.75, 1009.15, 1066.78), abs=0.03)
    assert plan.expected_cost == pytest.approx(65007, abs=0.6)


@pytest.mark.parametrize(
    ("law", "ages", "costs"),
    [
        (Normal(500, 100), (422.56, 486.76, 534.42), (63.085, 65.007, 105.0)),
        (AGEING, (205.61, 307.62, 392.28), (89.103, 91.171, 99.140)),
    ],
)
def test_reference_schedules_of_ageing_parts(law, ages, costs):
    plans = [schedule(law, COSTS, method, count=3) for method in METHODS]
    assert plans[0].ages == pytest.approx(ages, abs=0.006)
    assert [plan.expected_cost for plan in plans] == pytest.approx(costs, abs=6e-4)


@pytest.mark.parametrize("law", [Normal(1000, 10), Normal(1000, 45), GAPPED])
def test_the_best_fixed_interval_is_found_among_many_local_minima(law):
    scanned = min(summed_cost(law, COSTS, d * np.arange(1, 60)) for d in np.arange(40, 1200, 2.0))
    assert schedule(law, COSTS, "periodic").expected_cost <= scanned * (1 + 1e-6)


@pytest.mark.parametrize("seed", [*range(24), 93])
def test_optimal_is_never_dearer_and_limits_always_win(seed):
    law, costs, survived, limits = random_problem(seed)
    plans = [schedule(law, costs, m, survived=survived, limits=limits, count=800) for m in METHODS]
    least = plans[0].expected_cost
    assert least <= brute_force(law, costs, survived, limits) * (1 + 2e-5)
    for plan in plans:
        assert least <= plan.expected_cost * (1 + 1e-6)
        assert plan.expected_cost == pytest.approx(
            summed_cost(law, costs, plan.ages, survived), rel=1e-4
        )
        before = np.array((survived, *plan.ages[:-1]))
        earliest, due, latest = np.array((plan.earliest, plan.ages, plan.latest)) - before
        assert (earliest >= (limits.min_interval or 0) - 1e-6).all()
        assert ((earliest <= due) & (due <= latest) & (due > 0)).all()
        assert (latest <= (limits.max_interval or math.inf) + 1e-6).all()


def test_optimal_is_not_trapped_between_two_humps():
    law, costs = two_humps(), Costs(3, 1)
    best = brute_force(law, costs, 0, Limits())
    assert schedule(law, costs).expected_cost == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("law", [Weibull(0.7, 500, 80), Lognormal(6, 0.8), GAPPED, two_humps()])
def test_expected_figures_agree_with_simulated_lives(law, method):
    plan = schedule(law, COSTS, method, survived=150, count=600)
    lives = law.sample(np.random.default_rng(1), 200_000)
    lives = lives[lives > 150]
    found = np.searchsorted(plan.ages, lives)
    hidden = np.array(plan.ages)[found] - lives
    cost = 10 * (found + 1) + hidden
    assert plan.inspections_per_life == pytest.approx(found.mean() + 1, rel=0.01)
    assert plan.mean_hidden_hours == pytest.approx(hidden.mean(), rel=0.01)
    assert plan.expected_cost == pytest.approx(cost.mean(), rel=0.01)
    assert plan.cost_per_hour == pytest.approx(cost.sum() / (lives - 150 + hidden).sum(), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_depends_on_how_many_ages_are_listed(method):
    one, many = (schedule(AGEING, COSTS, method, count=count) for count in (1, 5000))
    assert len(many.ages) == 5000
    assert (np.diff(many.ages) > 0).all()
    assert (one.ages, one.earliest, one.latest, one.expected_cost) == (
        many.ages[:1],
        many.earliest[:1],
        many.latest[:1],
        many.expected_cost,
    )


@pytest.mark.parametrize("index", [0, 7, 90, 500])
def test_replanning_after_a_punctual_inspection_keeps_the_later_ones(index):
    ages = schedule(AGEING, COSTS, count=510).ages
    again = schedule(AGEING, COSTS, survived=ages[index], count=3)
    assert again.ages == pytest.approx(ages[index + 1 : index + 4], abs=0.01)


@pytest.mark.parametrize("index", [0, 3])
def test_each_edge_of_a_window_adds_one_percent(index):
    plan = schedule(AGEING, COSTS, count=100)
    survived, (due, *later) = (0, *plan.ages)[index], plan.ages[index:]
    base = summed_cost(AGEING, COSTS, [due, *later], survived)
    for edge in plan.earliest[index], plan.latest[index]:
        assert 0.0099 < summed_cost(AGEING, COSTS, [edge, *later], survived) / base - 1 < 0.01


def test_the_cost_of_a_limit_is_shown():
    law, costs = Exponential(1000), Costs(1000, 100)
    at_100_hours = (1000 + 100 * 100) / -math.expm1(-0.1) - 100 * 1000
    binding, idle = (schedule(law, costs, limits=Limits(None, hours)) for hours in (100, 200))
    assert binding.cost_of_limits == pytest.approx(at_100_hours - 14816.5, abs=0.06)
    assert idle.cost_of_limits == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_part_that_outlives_its_law_is_inspected_soon(method):
    for law, survived in (GAPPED, 700), (GAPPED, 5000), (AGEING, 4000), (AGEING, 1e7):
        plan = schedule(law, COSTS, method, survived=survived, count=2)
        assert 0 < plan.ages[0] - survived < 50
        assert "replacement went unreported" in plan.warnings[0]


def test_a_schedule_stops_where_its_law_ends():
    assert schedule(GAPPED, COSTS, count=5000).ages[-1] == pytest.approx(700)


def test_a_warning_says_when_inspecting_cannot_pay():
    assert schedule(Exponential(1000), Costs(1000, 100)).warnings == ()
    assert "cannot pay" in schedule(Exponential(1000), Costs(400000, 100)).warnings[0]


@pytest.mark.parametrize("law", [AGEING, Weibull(0.6, 500), Lognormal(6, 1)])
def test_nearly_free_inspections_reach_the_continuous_limit(law):
    fee = 1e-12 * law.mttf
    root_hazard, _ = integrate.quad(
        lambda u: math.exp(-u) / law.hazard(law.age_at(-u)) ** 0.5, 0, 50
    )
    plan = schedule(law, Costs(fee * 1e6, 1e6))
    assert plan.expected_cost == pytest.approx(1e6 * math.sqrt(2 * fee) * root_hazard, rel=1e-4)


def test_a_long_tail_is_priced_without_listing_it():
    costs = Costs(0.002, 1)
    plan = schedule(Weibull(3, 500), costs, count=2500)
    assert plan.expected_cost == pytest.approx(summed_cost(Weibull(3, 500), costs, plan.ages), 1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_ruinous_inspection_is_made_once(method):
    plan = schedule(AGEING, Costs(1e6 * AGEING.mttf, 1), method)
    assert plan.inspections_per_life == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_minimum_longer_than_any_life_still_wins(method):
    plan = schedule(AGEING, COSTS, method, limits=Limits(1e5), count=5000)
    assert plan.ages == pytest.approx(1e5 * np.arange(1, 5001))


@pytest.mark.parametrize(
    ("field", "attempt"),
    [
        ("inspection_cost", lambda: Costs(0, 1)),
        ("undetected_cost_per_hour", lambda: Costs(1, math.nan)),
        ("min_interval_hours", lambda: Limits(5, 4)),
        ("max_interval_hours", lambda: schedule(AGEING, COSTS, limits=Limits(None, 1e-8))),
        ("inspection_cost", lambda: schedule(AGEING, Costs(1e-9, 1e9))),
        ("count", lambda: schedule(AGEING, COSTS, count=5001)),
        ("survived", lambda: schedule(AGEING, COSTS, survived=-1)),
        ("method", lambda: schedule(AGEING, COSTS, "weekly")),
        ("law", lambda: schedule(Exponential(1e-300), COSTS)),
        ("law", lambda: schedule(Normal(1000, 1e-30), COSTS)),
        ("sd", lambda: schedule(Normal(1000, 1e-300), COSTS)),
    ],
)
def test_bad_input_is_refused_by_name(field, attempt):
    with pytest.raises(ReliabilityError) as refusal:
        attempt()
    assert refusal.value.field == field
