import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Lognormal, Weibull
from app.reliability.observations import Observations
from app.reliability.predictive import Evidence, Pool, posterior
from tests.reliability.predictive.oracle import Grid

INF = math.inf
NOTHING = Observations.joined([])
RECORDS = {
    "one failure": Observations.of(1000, 1000),
    "one failure, three running": Observations.of([100, 50, 200, 300], [100, INF, INF, INF]),
    "found at inspections": Observations.of([0, 700, 2100, 2800], [700, 1400, 2800, INF]),
    "entered late": Observations.of(
        [900, 1200, 700, 1500], [900, 1500, INF, 1500], [500, 1000, 600, 0], [1, 2, 3, 1]
    ),
    "mostly running": Observations.of([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, INF], 0, [1] * 5 + [100]),
    "tied in one interval": Observations.of(700, 1400, 0, 6),
}


def typical_lives(law, size, count=1):
    ages = law.quantile((np.arange(size) + 0.5) / size)
    return Observations.of(ages, ages, 0, count)


@pytest.mark.parametrize("guess", [None, 2])
@pytest.mark.parametrize("name", RECORDS)
def test_the_posterior_matches_brute_force_integration(name, guess):
    lives = RECORDS[name]
    crude = lives.exposure / lives.failures
    expected_mttf = guess and guess * crude
    grid = Grid(crude / 2, expected_mttf)
    weight = grid.prior * grid.likelihood(lives)
    belief = posterior(lives, expected_mttf)

    median = grid.mttf_quantiles(weight, 0.5)
    assert belief.mttf == pytest.approx(median, rel=0.03)
    below = grid.chance_below(weight, belief.mttf_interval())
    assert below == pytest.approx([0.05, 0.95], abs=0.012)
    ages = median * np.array([0.1, 0.5, 1, 2])
    survival = [grid.survival(weight, age) for age in ages]
    assert belief.law.survival(ages) == pytest.approx(survival, abs=0.01)


@pytest.mark.parametrize(
    "law",
    [Exponential(900), Weibull(0.6, 900), Weibull(3, 900), Weibull(60, 900), Lognormal(7, 0.5)],
)
def test_a_million_lives_give_back_their_law(law):
    belief = posterior(typical_lives(law, 1000, count=1000))
    assert belief.mttf == pytest.approx(law.mttf, rel=0.003)
    shares = np.array([0.01, 0.1, 0.5, 0.9])
    ages = law.quantile(shares)
    assert belief.law.cdf(ages) == pytest.approx(shares, rel=0.02)
    assert belief.law.density(ages) == pytest.approx(law.density(ages), rel=0.02)
    assert belief.summary_law.cdf(ages) == pytest.approx(shares, rel=0.02)
    assert belief.summary_law.mttf == pytest.approx(belief.mttf)


def test_a_million_lives_give_the_textbook_interval():
    low, high = posterior(typical_lives(Lognormal(7, 0.5), 1000, count=1000)).mttf_interval()
    error = math.sqrt((0.5**2 + 0.5**4 / 2) / 1e6)  # of mu + sigma^2 / 2
    assert math.log(high / low) == pytest.approx(2 * 1.645 * error, rel=0.03)


@pytest.mark.parametrize("lives", [*RECORDS.values(), Observations.of(1000, INF)])
def test_the_predictive_law_agrees_with_itself(lives):
    belief = posterior(lives)
    law = belief.law
    levels = -np.geomspace(1e-9, 60, 200)
    ages = law.age_at(levels)
    assert (np.diff(ages) > 0).all()
    assert law.log_survival(ages) == pytest.approx(levels, rel=1e-9)
    slope = (law.log_survival(ages * (1 - 1e-6)) - law.log_survival(ages * (1 + 1e-6))) / 2e-6
    assert law.density(ages) == pytest.approx(slope / ages * law.survival(ages), rel=1e-5)
    area = integrate.cumulative_simpson(
        law.survival(fine := np.geomspace(ages[0], ages[-1], 9001)), x=fine
    )
    assert law.restricted_mean(fine[1:]) == pytest.approx(ages[0] + area, rel=1e-5)
    assert law.mttf == pytest.approx(area[-1], rel=1e-5)
    assert (law.survival(0), law.survival(INF), law.age_at(0), law.age_at(-INF)) == (1, 0, 0, INF)


def test_the_tail_is_short_enough_to_sum_over():
    belief = posterior(Observations.of(1000, INF))
    assert belief.law.log_survival(101 * belief.mttf) < -20
    assert belief.law.mttf < 3 * belief.mttf


def test_with_nothing_at_all_there_is_no_answer():
    assert posterior(NOTHING) is None
    assert posterior(Observations.of(0, INF)) is None
    assert Pool([]).overall() is None


@pytest.mark.parametrize("lives", [NOTHING, Observations.of(1, INF), Observations.of(300, INF)])
def test_without_failures_the_expected_mttf_carries_the_plan(lives):
    assert posterior(lives, 5000).mttf == pytest.approx(5000, rel=0.04)


def test_outliving_the_expected_mttf_raises_the_estimate():
    assert posterior(Observations.of(15000, INF, 0, 3), 5000).mttf > 15000


def test_running_time_alone_gives_a_cautious_answer():
    belief = posterior(Observations.of(1000, INF))
    assert 1000 < belief.mttf < 3000
    assert belief.mttf_interval()[0] < 1000


@pytest.mark.parametrize("wrong", [0.1, 10])
@pytest.mark.parametrize("law", [Exponential(1000), Weibull(2, 1000), Lognormal(7, 0.6)])
def test_five_failures_overcome_a_guess_ten_times_wrong(law, wrong):
    assert posterior(typical_lives(law, 5), wrong * law.mttf).mttf == pytest.approx(
        law.mttf, rel=0.2
    )


def test_stretches_of_unknown_age_give_the_poisson_interval():
    belief = Pool([Evidence(NOTHING, unaged_failures=200, unaged_exposure=1e5)]).posterior(0)
    classical = 1e5 / stats.gamma(200).ppf([0.95, 0.05])
    assert belief.mttf_interval() == pytest.approx(classical, rel=0.01)


def test_sampled_laws_average_to_the_predictive_law():
    belief = posterior(RECORDS["found at inspections"])
    ages = belief.law.quantile([0.2, 0.5, 0.8])
    weighted = sum(weight * law.cdf(ages) for weight, law in belief.weighted_laws(48))
    assert weighted == pytest.approx([0.2, 0.5, 0.8], abs=0.03)

    drawn = belief.draw_laws(np.random.default_rng(1), 4000)
    assert drawn[:9] == belief.draw_laws(np.random.default_rng(1), 9)
    survival = np.array([law.survival(ages) for law in drawn])
    assert survival.mean(axis=0) == pytest.approx([0.8, 0.5, 0.2], abs=0.01)
    band = np.array(belief.survival_band(ages, 0.8))
    assert band == pytest.approx(np.quantile(survival, [0.1, 0.9], axis=0), abs=0.02)


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("expected_mttf", lambda: posterior(NOTHING, 0)),
        ("expected_mttf", lambda: posterior(NOTHING, math.nan)),
        ("observations", lambda: posterior(Observations.of(1e90, 1e90))),
        ("observations", lambda: posterior(Observations.of(1e-300, 1e-300))),
        ("observations", lambda: posterior(Observations.of(1, 1, 0, 1e90))),
        ("unaged_exposure", lambda: Evidence(NOTHING, 1, -1)),
        ("unaged_failures", lambda: Evidence(NOTHING, math.nan, 1)),
        ("level", lambda: posterior(NOTHING, 1).mttf_interval(90)),
        ("size", lambda: posterior(NOTHING, 1).weighted_laws(0)),
    ],
)
def test_bad_input_is_refused_by_name(field, call):
    with pytest.raises(ReliabilityError) as refusal:
        call()
    assert refusal.value.field == field


_ROW = st.tuples(
    st.sampled_from([1e-300, 1e-9, 1, 1.0001, 3, 1e20]),
    st.sampled_from([1, 1 + 1e-12, 1.1, 1e6, INF]),
    st.sampled_from([0, 0.5, 1]),
    st.sampled_from([1e-300, 1, 1e6, 1e12]),
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.lists(_ROW, min_size=1, max_size=3), min_size=1, max_size=3), st.booleans())
@pytest.mark.slow
def test_no_record_however_wild_gives_a_figure_that_is_not_finite(positions, guessed):
    evidence = [Evidence(Observations.of(1, INF))]
    for rows in positions:
        age, stretch, late, count = np.transpose(rows)
        evidence.append(Evidence(Observations.of(age, age * stretch, age * late, count), group=1))
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        belief = Pool(evidence).posterior(1, 1e30 if guessed else None)
        law = belief.law
        figures = [*belief.mttf_interval(), law.mttf, belief.summary_law.mttf, law.quantile(0.5)]
    assert np.isfinite(figures).all()
    assert min(figures) > 0
