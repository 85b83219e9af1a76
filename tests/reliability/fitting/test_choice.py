import numpy as np
import pytest
from scipy import stats

from app.reliability.fitting import choose_law
from app.reliability.laws import Exponential, Lognormal, Weibull
from app.reliability.observations import Observations
from tests.reliability.fitting.lives import exact, published


@pytest.mark.parametrize("law", [Exponential(500), Weibull(2, 500), Lognormal(6, 1)])
def test_many_failures_reveal_their_law(law):
    choice = choose_law(exact(law.quantile((np.arange(200) + 0.5) / 200)))
    assert choice.chosen.law.name == law.name
    scores = [candidate.aicc for candidate in choice.candidates]
    assert scores == sorted(scores)


def test_six_bearing_cage_failures_are_enough_to_show_wear():
    assert choose_law(published("bearingcage")).chosen.law.name == "weibull"


def test_four_failures_do_not_earn_a_second_parameter():
    choice = choose_law(exact([98, 99, 101, 102], [10] * 20))
    assert choice.chosen.law.mean == pytest.approx(150)
    assert choice.candidates[0].law.name != "exponential"
    assert "constant failure rate" in choice.warnings[-1]


def test_ageing_is_seldom_claimed_where_there_is_none():
    rng = np.random.default_rng(5)
    names = [choose_law(exact(rng.exponential(1, 8))).chosen.law.name for _ in range(150)]
    assert names.count("exponential") > 0.85 * len(names)


def test_tied_failures_fall_back_on_a_constant_rate_and_say_so():
    choice = choose_law(exact([70] * 6))
    assert choice.chosen.law.mean == pytest.approx(70)
    assert set(choice.refused) == {"weibull", "normal", "lognormal"}
    assert "tied" in choice.warnings[0]


def test_no_failure_gives_a_lower_bound_and_no_estimate():
    choice = choose_law(Observations.of([400, 900], np.inf, entry=[0, 300]))
    assert choice.chosen is None
    assert choice.mttf_lower_bound == pytest.approx(2 * 1000 / stats.chi2.ppf(0.9, 2))


@pytest.mark.parametrize("lives", [exact([]), exact([], [0]), Observations.of(0, [5, 9])])
def test_with_no_known_running_time_there_is_only_a_reason(lives):
    choice = choose_law(lives)
    assert (choice.chosen, choice.mttf_lower_bound, len(choice.warnings)) == (None, None, 1)
