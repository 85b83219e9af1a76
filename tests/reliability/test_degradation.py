import math

import numpy as np
import pytest

from app.reliability.degradation import forecast_limit
from app.reliability.errors import ReliabilityError

AGES = np.arange(0, 1000, 100.0)


def test_a_straight_trend_reaches_the_limit_where_the_line_does():
    found = forecast_limit(AGES, 1 + AGES / 1000, 3)
    assert (found.earliest_hours, found.age_hours, found.latest_hours) == pytest.approx((2000,) * 3)
    assert (found.model, found.crossed) == ("linear", False)


def test_a_decay_is_followed_down_to_a_lower_limit():
    found = forecast_limit(AGES, 80 * np.exp(-AGES / 500), 5, rising=False)
    assert (found.model, found.age_hours) == ("exponential", pytest.approx(500 * math.log(16)))


@pytest.mark.parametrize(
    ("readings", "limit", "rising"),
    [
        (lambda noise: 1 + AGES / 1000 + 0.1 * noise, 2.5, True),
        (lambda noise: -AGES / 1000 + 0.4 * noise, -1.5, False),
        (lambda noise: np.exp(AGES / 400 + 0.08 * noise), math.exp(1500 / 400), True),
    ],
    ids=["clear", "faint", "exponential"],
)
def test_the_90_percent_interval_holds_the_true_age_nine_times_in_ten(readings, limit, rising):
    noises = np.random.default_rng(3).standard_normal((1500, len(AGES)))
    forecasts = [forecast_limit(AGES, readings(noise), limit, rising) for noise in noises]
    held = [(f.earliest_hours or 0) <= 1500 <= (f.latest_hours or math.inf) for f in forecasts]
    assert np.mean(held) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(("ages", "values"), [([], []), ([5], [1]), ([5, 5, 5], [1, 2, 1])])
def test_readings_at_one_age_give_no_date(ages, values):
    found = forecast_limit(ages, values, 3)
    assert found.age_hours is None
    assert "two ages" in found.reason


def test_two_readings_give_a_date_without_an_interval():
    found = forecast_limit([0, 100], [1, 2], 3)
    assert (found.earliest_hours, found.age_hours, found.latest_hours) == (
        None,
        pytest.approx(200),
        None,
    )
    assert "third" in found.reason


def test_scatter_without_a_trend_gives_only_an_earliest_age():
    found = forecast_limit(AGES, [1, 1.2, 0.9, 1.1, 1, 1.2, 0.9, 1.1, 1, 1.1], 3)
    assert (found.age_hours, found.latest_hours) == (None, None)
    assert found.earliest_hours > AGES[-1]


@pytest.mark.parametrize("values", [2 - AGES / 1000, np.full(10, 0.1), np.zeros(10)])
def test_readings_that_do_not_approach_the_limit_never_reach_it(values):
    found = forecast_limit(AGES, values, 3)
    assert (found.earliest_hours, found.age_hours, found.latest_hours) == (None, None, None)


def test_the_latest_reading_decides_whether_the_limit_is_crossed():
    assert forecast_limit([200, 0, 100], [3, 1, 2], 3).crossed
    assert not forecast_limit([200, 0, 100], [2, 4, 2], 3).crossed


@pytest.mark.parametrize("age_unit", [1e-300, 1e300])
@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_units_do_not_matter(age_unit, unit):
    values = (1 + AGES / 1000) * unit
    assert forecast_limit(AGES * age_unit, values, 3 * unit).age_hours / age_unit == pytest.approx(
        2000
    )
    far = forecast_limit(AGES * age_unit, values, 1.7e308)
    assert far.reason or math.isfinite(far.latest_hours)


def test_each_age_needs_a_value():
    with pytest.raises(ReliabilityError, match="values"):
        forecast_limit([1, 2], [1], 3)
