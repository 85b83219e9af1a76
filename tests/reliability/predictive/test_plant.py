import json
import math

import numpy as np
import pytest
from scipy import stats

from app.reliability.laws import Exponential, Lognormal, Normal, Weibull
from app.reliability.observations import Observations
from app.reliability.policies import renewal_function, replace_at_age
from app.reliability.predictive import (
    Evidence,
    PlantPrior,
    Pool,
    failures_given_one,
    learn_plant_prior,
    posterior,
)


def failed_at(ages):
    return Observations.of(ages, ages)


def dated(ages):
    """Lives run end to end up to today, round the clock."""
    ages = np.asarray(ages)
    return Evidence(failed_at(ages), days_ago=(ages.sum() - ages.cumsum() + ages / 2) / 24)


def plant_of(shape, positions=60, lives=8, seed=1):
    """Positions with no peers, whose ln(MTTF) is normal about ln(3000) with deviation 0.7."""
    rng = np.random.default_rng(seed)
    scales = 3000 * np.exp(rng.normal(0, 0.7, positions)) / math.gamma(1 + 1 / shape)
    return [[dated(Weibull(shape, scale).sample(rng, lives))] for scale in scales]


@pytest.mark.parametrize("shape", [0.7, 1, 3])
def test_the_prior_recovers_the_plants_rates_and_shape(shape):
    prior = learn_plant_prior(plant_of(shape))
    assert prior.log_mttf == pytest.approx(math.log(3000), abs=0.25)
    assert prior.log_mttf_scale * math.pi / math.sqrt(3) == pytest.approx(0.7, abs=0.25)
    likeliest = max(prior.families, key=lambda family: family.chance)
    assert likeliest.name == "weibull"
    assert 1 / likeliest.median_spread == pytest.approx(shape, rel=0.2)
    assert prior.memory_days is None


def test_three_lives_prove_no_wear_out_where_the_plant_shows_none_but_thirty_do():
    bursty = learn_plant_prior(plant_of(0.8))

    def advised(lives, prior):
        law = Pool([Evidence(failed_at(lives))], prior).posterior(0).law
        return replace_at_age(law, 1, 3).interval_hours is not None

    three = [2000, 3000, 4200]
    assert (advised(three, None), advised(three, bursty)) == (True, False)
    assert advised(Weibull(3, 3000).sample(np.random.default_rng(2), 30), bursty)


def test_a_position_with_no_history_takes_the_plants_rate_unless_the_planner_gives_one():
    prior = learn_plant_prior(plant_of(1))
    new = Pool([Evidence(failed_at([]))], prior)
    assert new.posterior(0).mttf == pytest.approx(math.exp(prior.log_mttf), rel=0.05)
    assert new.posterior(0, 50_000).mttf == pytest.approx(50_000, rel=0.1)


def test_a_position_far_from_the_plant_follows_its_own_record():
    pool = Pool([Evidence(failed_at([4, 11, 7, 16, 12]))], learn_plant_prior(plant_of(1)))
    assert pool.posterior(0).mttf == pytest.approx(10, rel=0.4)


def test_a_plant_with_many_quiet_positions_learns_the_pooled_rate():
    """Nearly empty records all get the same nodes, so any error in those adds up."""
    rng = np.random.default_rng(3)
    lives = Exponential(20_000).sample(rng, 400)
    seen = np.minimum(lives, 3000)
    pools = [
        [Evidence(Observations.of(age, age if age < 3000 else np.inf))] for age in seen.tolist()
    ]
    belief = Pool([Evidence(failed_at([]))], learn_plant_prior(pools)).posterior(0)
    assert belief.failure_chance(0, 3000) == pytest.approx((seen < 3000).mean(), rel=0.2)


def test_drifting_rates_are_found_and_recent_lives_then_count_more():
    rng = np.random.default_rng(4)
    means = 1000 * np.exp(rng.normal(0, 0.3, (40, 40)).cumsum(axis=1))
    prior = learn_plant_prior([[dated(row)] for row in rng.exponential(means)])
    assert prior.memory_days
    lives = [4000] * 10 + [1000] * 10
    worse, better = (Pool([dated(order)], prior).posterior(0) for order in (lives, lives[::-1]))
    assert worse.mttf < 0.8 * better.mttf


@pytest.mark.parametrize("memory_days", [375, 1500])
def test_fading_weighs_each_failure_and_each_hour_of_a_long_life_by_its_own_date(memory_days):
    days = np.array([3650.0, 700, 20])  # two lives that failed, and one still running
    ended = days.sum() - days.cumsum()
    lives = Observations.of(days * 24, np.append(days[:2] * 24, np.inf))
    faded = Evidence(lives, days_ago=ended + days / 2, days_long=days).faded(memory_days)
    assert faded.failures == pytest.approx(np.exp(-ended[:2] / memory_days).sum())
    hours = 24 * memory_days * -math.expm1(-days.sum() / memory_days)
    assert faded.exposure == pytest.approx(hours, rel=1e-4)


def test_a_plant_too_small_to_show_drift_assumes_a_little_unless_its_records_are_old():
    rng = np.random.default_rng(8)
    lives = rng.exponential(2000, (10, 4))
    assert learn_plant_prior([[dated(row)] for row in lives]).memory_days == 1500
    assert learn_plant_prior([[dated(20 * row)] for row in lives]).memory_days is None


def test_one_pool_of_many_positions_assumes_no_more_wear_out_than_a_plant_does():
    pool = [evidence for (evidence,) in plant_of(1, positions=6)]
    prior = learn_plant_prior([pool])
    steady = max(prior.families, key=lambda family: family.chance)
    assert (steady.median_spread >= 1, prior.log_mttf, prior.informed) == (True, None, False)
    assert learn_plant_prior([pool[:5]]) == PlantPrior()


def test_too_small_a_plant_teaches_nothing_and_any_prior_survives_json():
    assert learn_plant_prior(plant_of(1, positions=2)) == PlantPrior()
    prior = learn_plant_prior(plant_of(1, positions=5))
    assert prior.informed
    assert PlantPrior.from_json(json.loads(json.dumps(prior.to_json()))) == prior


def test_positions_fitted_together_get_the_posteriors_that_they_get_alone():
    plant = plant_of(1.5, positions=12)
    prior = learn_plant_prior(plant)
    together, alone = ([Pool(evidence, prior) for evidence in plant] for _ in range(2))
    Pool.prepare((pool, 0, None) for pool in together)
    mttfs = [[pool.posterior(0).mttf for pool in pools] for pools in (together, alone)]
    assert mttfs[0] == pytest.approx(mttfs[1], rel=1e-7)


@pytest.mark.parametrize(
    "truth", [Exponential(900), Weibull(0.7, 900), Lognormal(6, 0.5), Normal(900, 500)]
)
def test_a_fixed_family_gives_back_its_law(truth):
    lives = failed_at(truth.quantile((np.arange(2000) + 0.5) / 2000))
    belief = Pool([Evidence(lives)], family=truth.name).posterior(0)
    assert vars(belief.summary_law) == pytest.approx(
        {name: vars(truth)[name] for name in vars(belief.summary_law)}, rel=0.02
    )
    assert belief.law.survival(700) == pytest.approx(truth.survival(700), abs=0.005)


def test_a_fixed_exponential_law_gives_the_gamma_posteriors_chance():
    belief = Pool([Evidence(failed_at([1000.0] * 40))], family="exponential").posterior(0)
    assert belief.failure_chance(700, 500) == pytest.approx(
        1 - (1 + 500 / 40_000) ** -40, abs=0.005
    )
    assert belief.mttf_interval() == pytest.approx(
        40_000 / stats.gamma.ppf([0.95, 0.05], 40), rel=0.025
    )


def test_early_failures_are_set_apart_from_wear_out():
    rng = np.random.default_rng(5)
    lives = np.append(Weibull(2.5, 3000).sample(rng, 140), Exponential(48).sample(rng, 60))
    belief = posterior(failed_at(lives))
    assert belief.early_failures.share == pytest.approx(0.3, abs=0.03)
    assert belief.early_failures.mean == pytest.approx(48, rel=0.3)
    assert belief.mttf == pytest.approx(lives.mean(), rel=0.05)
    ages = np.array([50, 300, 1500, 3000])
    shares = (lives[:, None] <= ages).mean(axis=0)
    assert belief.law.cdf(ages) == pytest.approx(shares, abs=0.04)
    averaged = sum(weight * law.cdf(ages) for weight, law in belief.weighted_laws())
    assert averaged == pytest.approx(shares, abs=0.04)


@pytest.mark.parametrize("shape", [0.6, 1, 2.5])
def test_one_law_is_seldom_taken_for_early_failures(shape):
    rng = np.random.default_rng(6)
    pools = (Pool([Evidence(failed_at(Weibull(shape, 1000).sample(rng, 30)))]) for _ in range(60))
    assert sum(pool.early is not None for pool in pools) <= 2


def test_expected_failures_follow_the_renewal_function():
    law = Weibull(2.5, 1000)
    for hours in (300, 2500):
        expected = law.cdf(hours) * failures_given_one([(1, law)], 0, hours)
        assert expected == pytest.approx(renewal_function(law, hours), rel=0.01)
    assert failures_given_one([(1, Exponential(2))], 50, 1e5) == pytest.approx(5e4, rel=1e-3)
