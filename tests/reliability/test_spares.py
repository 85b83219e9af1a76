import numpy as np
import pytest
from scipy import stats

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Histogram, Normal, Weibull
from app.reliability.spares import (
    Demand,
    IssueHabits,
    Position,
    RepairLoop,
    installed_demand,
    issued_demand,
    learn_habits,
    mean_demand_rule,
    order_quantity,
    pool_stock,
    risk_curve,
    size_stock,
    size_variants,
    split_by_share,
)

SHARES = 59, 3.5, 9, 28.5
STEADY = [Exponential(2400)]  # ten of these, round the clock, fail once in ten days
STURDY = [Normal(1e6, 10)]


def always(days):
    return 24 * days


def assert_follows(demand, law):
    stocks = np.arange(40)
    assert [demand.service_level(s) for s in stocks] == pytest.approx(law.cdf(stocks), abs=0.015)


def test_the_reference_reorder_points():
    demand = Demand.poisson(30 / 10)
    assert size_stock(demand, 0.85).reorder_point == 5
    assert size_stock(demand, 0.95).reorder_point == 6
    assert demand.service_level(4) == pytest.approx(0.815, abs=5e-4)
    assert size_stock(demand, 0.85).service_level == pytest.approx(stats.poisson.cdf(5, 3))


@pytest.mark.parametrize("mean", [1e-300, 0.02, 7, 1e6])
@pytest.mark.parametrize("service", [0.01, 0.5, 0.999999])
def test_reorder_points_are_the_quantiles_of_the_law(mean, service):
    assert Demand.poisson(mean).reorder_point(service) == stats.poisson.ppf(service, mean)
    assert Demand.bursty(mean, 4).reorder_point(service) == stats.nbinom.ppf(
        service, mean / 3, 0.25
    )


def test_the_mean_demand_rule_shows_its_true_risk():
    level = mean_demand_rule(Demand.poisson(50 * 2), 20)
    assert (level.reorder_point, level.stockout_risk) == (
        120,
        pytest.approx(stats.poisson.sf(120, 100)),
    )


def test_the_hand_split_stands_beside_each_variant_sized_alone():
    assert split_by_share(4, SHARES) == (3, 1, 1, 2)
    variants = size_variants({str(s): Demand.poisson(3 * s / 100) for s in SHARES}, 0.8)
    assert [variant.by_share.reorder_point for variant in variants] == [3, 1, 1, 2]
    assert [variant.alone.reorder_point for variant in variants] == [3, 0, 1, 2]


def test_one_pooled_stock_is_smaller_than_one_per_line():
    pooling = pool_stock([Demand.poisson(3)] * 3, 0.95)
    assert pooling.pooled.reorder_point == stats.poisson.ppf(0.95, 9)
    assert pooling.units_saved == 3 * 6 - 14


def test_the_curve_runs_from_no_stock_to_almost_no_risk():
    curve = risk_curve(Demand.poisson(3))
    assert [level.stockout_risk for level in curve] == pytest.approx(stats.poisson.sf(range(11), 3))


@pytest.mark.parametrize("yearly", [0, 0.3, 2.1, 36.5, 5000])
def test_the_order_quantity_is_the_cheapest_whole_number(yearly):
    cheapest = min(range(1, 999), key=lambda q: 50 * yearly / q + 20 * q / 2)
    assert order_quantity(yearly, 50, 20) == cheapest


def test_the_fill_rate_is_that_of_a_simulated_store():
    issues = np.random.default_rng(0).exponential(10, 200_000).cumsum()
    arrivals = issues[3::4] + 30  # from 3 + 4 in stock, each fourth issue orders four
    on_shelf = 7 + 4 * np.searchsorted(arrivals, issues) - np.arange(len(issues))
    assert Demand.poisson(3).fill_rate(3, 4) == pytest.approx((on_shelf > 0).mean(), abs=0.005)


def test_exponential_lives_give_poisson_demand_whatever_their_ages():
    positions = [Position(STEADY, 500 * i, always) for i in range(10)]
    assert_follows(installed_demand(positions, 30), stats.poisson(3))


def test_a_worn_batch_needs_more_spares_than_a_new_one():
    law = Weibull(4, 10_000)
    new, worn = (installed_demand([Position([law], age, always)] * 12, 60) for age in (0, 9000))
    assert_follows(worn, stats.binom(12, 1 - law.survival(10_440) / law.survival(9000)))
    assert worn.reorder_point(0.95) > new.reorder_point(0.95) + 5


def test_doubt_about_the_law_is_shared_by_all_positions():
    rates = stats.gamma(2, scale=1 / 4800).ppf((np.arange(200) + 0.5) / 200)
    draws = [Exponential(1 / rate) for rate in rates]
    assert_follows(installed_demand([Position(draws, 0, always)] * 10, 30), stats.nbinom(2, 0.4))


def test_a_varying_lead_time_spreads_the_demand():
    demand = installed_demand([Position(STEADY, 0, always)] * 10, 30, lead_time_sd_days=15)
    assert_follows(demand, stats.nbinom(4, 4 / 7))


def test_a_closed_line_wears_nothing():
    positions = [Position(STEADY, 0, lambda days: 24 * np.maximum(days - 20, 0))] * 10
    assert_follows(installed_demand(positions, 30), stats.poisson(1))
    assert installed_demand(positions, 15).mean == 0


@pytest.mark.parametrize(
    ("position", "units"),
    [
        (Position(STURDY, 200, always, quantity=4, replace_at_age=300), 12),
        (Position(STURDY, 900, always, replace_at_age=800), 1),
        (Position(STURDY, 0, np.zeros_like, replace_in_days=[-3, 10, 30, 31]), 3),
        (Position(STURDY, 0, always, replace_at_age=480, replace_in_days=[15]), 1),
        (Position([Histogram((900, 1000), (1,))], 5000, always), 1),
    ],
    ids=["by age", "overdue", "by date", "a date renews", "older than its law"],
)
def test_certain_changes_are_certain_demand(position, units):
    assert installed_demand([position], 30).pmf[units] == 1


@pytest.mark.parametrize(("turnaround", "away"), [(10, 0.2 * 3 + 0.8), (50, 0.2 * 3 + 0.8 * 5)])
def test_a_repair_loop_follows_palms_theorem(turnaround, away):
    positions = [Position(STEADY, 0, always)] * 10
    demand = installed_demand(positions, 30, repair=RepairLoop(turnaround, scrap_share=0.2))
    assert_follows(demand, stats.poisson(away))


def test_rotables_changed_together_are_all_away_together():
    positions = [Position(STURDY, 0, always, replace_in_days=[20, 45])] * 4
    assert installed_demand(positions, 60, repair=RepairLoop(5)).pmf[4] == 1


def test_the_same_seed_gives_the_same_demand():
    first, second = (installed_demand([Position(STEADY, 0, always)], 30).pmf for _ in range(2))
    assert first.tolist() == second.tolist()


def test_a_missing_period_is_not_a_period_without_issues():
    known = issued_demand([4, 6, 5, 5], 2).mean
    assert issued_demand([4, None, 6, 5, np.nan, 5], 2).mean == known
    assert issued_demand([4, 0, 6, 5, 0, 5], 2).mean < 0.75 * known


def test_bursts_recent_growth_and_late_deliveries_each_ask_for_more():
    def stock(issues, **options):
        return issued_demand(issues, 2, **options).reorder_point(0.95)

    assert stock([0, 0, 0, 12] * 6) > stock([3] * 24) + 5
    assert stock([1] * 12 + [5] * 12) > stock([5] * 12 + [1] * 12)
    assert stock([3] * 24, lead_time_sd_periods=1) > stock([3] * 24)


@pytest.mark.parametrize(("rate", "size"), [(2, 1), (300, 1), (0.5, 20)])
def test_a_record_of_issues_gives_the_service_asked_for(rate, size):
    records = size * np.random.default_rng(2).poisson(rate, (600, 39))
    covered = [issued_demand(r[:36], 3).reorder_point(0.9) >= r[36:].sum() for r in records]
    assert np.mean(covered) == pytest.approx(0.91, abs=0.04)


def test_a_store_whose_use_drifts_learns_to_forget_sooner():
    rng = np.random.default_rng(4)
    drifting = rng.poisson(3 * np.exp(rng.normal(0, 0.2, (150, 36)).cumsum(axis=1)))
    steady = rng.poisson(rng.uniform(1, 9, (150, 1)), (150, 36))
    assert learn_habits(list(drifting)).half_life < 6 < learn_habits(list(steady)).half_life
    assert learn_habits([]) == learn_habits([[], [None] * 9]) == IssueHabits()


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: Demand.poisson(1e12), "demand"),
        (lambda: Demand.poisson(3).reorder_point(1), "service_level"),
        (lambda: issued_demand([None], 1), "issues"),
        (lambda: issued_demand([2, -1], 1), "issues"),
        (lambda: split_by_share(4, []), "shares"),
        (lambda: installed_demand([Position([Exponential(1e-300)], 0, always)], 30), "positions"),
    ],
)
def test_bad_input_is_refused_by_name(call, field):
    with pytest.raises(ReliabilityError) as refusal:
        call()
    assert refusal.value.field == field
