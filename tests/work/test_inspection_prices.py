"""The rounds' quick prices against the full calculation, which replans from every age."""

import numpy as np
import pytest

from app.reliability.inspection import Costs, Limits, cost_of_moving, schedule
from app.reliability.laws import Exponential, Lognormal, Weibull
from app.reliability.rounds import InspectionPrices


@pytest.mark.parametrize("limits", [Limits(), Limits(max_interval=120)])
@pytest.mark.parametrize(
    "law", [Exponential(1000), Weibull(0.7, 1000), Weibull(2.5, 1000), Lognormal(7, 0.8)]
)
@pytest.mark.parametrize("survived", [0, 330])
def test_quick_prices_agree_with_replanning(law, limits, survived):
    costs = Costs(1000, 100)
    ages = schedule(law, costs, limits=limits, count=12).ages
    prices = InspectionPrices(law, costs, limits, survived=0, ages=ages)
    assert prices.covers(survived)
    assert not prices.covers(ages[-1])
    quick = prices.next_inspection(survived)
    interval = schedule(law, costs, survived=survived, limits=limits, count=1).ages[0] - survived
    assert quick.best_age - survived == pytest.approx(interval, rel=0.03)
    at = survived + interval * np.linspace(0.5, 1 if limits.max_interval else 3, 11)
    full = cost_of_moving(law, costs, at, survived=survived, limits=limits)
    assert np.interp(at, quick.ages, quick.extra_costs) == pytest.approx(
        full, rel=0.03, abs=0.05 * costs.inspection
    )
