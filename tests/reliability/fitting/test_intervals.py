import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from app.reliability.errors import ReliabilityError
from app.reliability.fitting import fit, likelihood_intervals
from app.reliability.laws import Weibull
from app.reliability.observations import Observations
from tests.reliability.fitting.lives import exact, log_likelihood, mixed

DROP = stats.chi2.ppf(0.9, 1) / 2


def normal_mean_for(mttf, sd):
    def excess(mean):
        return mean + sd * stats.norm.pdf(mean / sd) / stats.norm.cdf(mean / sd) - mttf

    return optimize.brentq(excess, -5 * sd, mttf + 1)


# For each law: its location and spread parameters, and the location that gives an MTTF.
FORMS = {
    "weibull": ("scale", "shape", lambda mttf, shape: mttf / special.gamma(1 + 1 / shape)),
    "lognormal": ("mu", "sigma", lambda mttf, sigma: math.log(mttf) - sigma**2 / 2),
    "normal": ("mean", "sd", normal_mean_for),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_end_is_where_the_profile_likelihood_has_dropped_by_half_chi_square(name):
    lives = mixed(3, size=12)
    found, intervals = fit(lives, name), likelihood_intervals(lives, name)
    location, spread, location_for = FORMS[name]

    def drop(parameters, free):
        def loss(value):
            both = dict(zip((location, spread), parameters(value), strict=True))
            return np.fmin(found.log_likelihood - log_likelihood(lives, name, **both), 1e6)

        centre = getattr(found.law, free)
        return optimize.minimize_scalar(loss, bounds=(centre / 2, centre * 1.8)).fun

    assert intervals.mttf.low < found.law.mttf < intervals.mttf.high
    drops = [drop(lambda s, m=m: (location_for(m, s), s), spread) for m in intervals.mttf]
    drops += [drop(lambda s, x=x: (x, s), spread) for x in intervals.parameters[location]]
    drops += [drop(lambda x, s=s: (x, s), location) for s in intervals.parameters[spread]]
    assert drops == pytest.approx([DROP] * 6, abs=1e-4)
    assert all(low < high for low, high in intervals.parameters.values())


def test_the_exponential_interval_has_its_closed_form():
    """With x = estimate / m and one failure, the drop is x - 1 - ln x: Lambert's W solves it."""
    ends = [-700 / special.lambertw(-math.exp(-1 - DROP), branch).real for branch in (-1, 0)]
    intervals = likelihood_intervals(exact([100], [600]), "exponential")
    assert intervals.mttf == pytest.approx(ends)
    assert intervals.parameters["mean"] == pytest.approx(ends)


def test_nine_intervals_in_ten_hold_the_true_mttf():
    rng = np.random.default_rng(4)
    held = []
    for _ in range(300):
        ages = rng.exponential(1000, 12)
        lives = exact(ages[ages < 1200], [1200] * (ages >= 1200).sum())
        low, high = likelihood_intervals(lives, "exponential").mttf
        held.append(low < 1000 < high)
    assert np.mean(held) == pytest.approx(0.9, abs=0.045)


def test_an_end_that_the_lives_do_not_limit_is_open():
    lives = Observations.of([0, 10, 0, 20], [10, np.inf, 20, np.inf], count=[1, 2, 2, 2])
    intervals = likelihood_intervals(lives, "weibull")
    assert intervals.parameters["shape"].low is None
    assert intervals.mttf.high is None
    assert intervals.mttf.low < fit(lives, "weibull").law.mttf


@pytest.mark.parametrize(
    ("shape", "size", "phase"),
    [(3, 30, "wear_out"), (0.5, 30, "infant_mortality"), (1, 30, None), (1.3, 4, None)],
)
def test_a_phase_is_claimed_only_when_the_shape_is_clearly_not_one(shape, size, phase):
    ages = Weibull(shape, 1000).quantile((np.arange(size) + 0.5) / size)
    assert likelihood_intervals(exact(ages), "weibull").phase == phase


def test_a_level_given_in_percent_is_refused():
    with pytest.raises(ReliabilityError, match="level"):
        likelihood_intervals(exact([1, 2]), "weibull", level=90)
