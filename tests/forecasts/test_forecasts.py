import math

import numpy as np
import pytest

from app.reliability.laws import Weibull
from tests.api import WEEKDAYS, hour, refused
from tests.forecasts.plants import COSTS, renewals, repaired

WEARING = {"name": "weibull", "shape": 2, "scale": 1000}


def forecast(api, as_of, within_days=10):
    (found,) = api.items("/forecasts", within_days=within_days, as_of=hour(as_of))
    return found


def test_the_chance_is_that_of_the_law_at_the_parts_age(api):
    api.asset()
    api.make("/plans", asset="P1", law=WEARING, **COSTS)
    found = forecast(api, 500)
    assert found["failure_chance"] == pytest.approx(1 - math.exp(0.5**2 - 0.74**2))
    rng = np.random.default_rng(1)
    first = 1000 * np.sqrt(0.25 + rng.exponential(size=20_000)) - 500
    later = first[:, None] + Weibull(2, 1000).sample(rng, (20_000, 12)).cumsum(axis=1)
    simulated = (first <= 2400).mean() + (later <= 2400).sum(axis=1).mean()
    assert forecast(api, 500, 100)["expected_failures"] == pytest.approx(simulated, rel=0.015)


def test_only_the_hours_that_it_will_run_count(api):
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAYS", timezone="UTC", shifts=shifts)
    api.asset(calendar="DAYS", retired_at=hour(21 * 24))
    api.make("/plans", asset="P1", law={"name": "exponential", "mean": 100}, **COSTS)
    found = forecast(api, 0, 7)
    assert (found["operating_hours"], found["expected_failures"]) == (40, pytest.approx(0.4))
    assert forecast(api, 0, 70)["operating_hours"] == 120
    assert api.items("/forecasts", as_of=hour(22 * 24)) == []


def test_a_hidden_failure_may_already_have_happened(api):
    api.asset(hidden_failures=True)
    api.make("/plans", asset="P1", law=WEARING, **COSTS)
    api.report("P1", "inspection", 300, finding="ok")
    assert forecast(api, 500)["failed_unnoticed_chance"] == pytest.approx(1 - math.exp(-0.16))


def test_a_patched_machine_is_forecast_at_its_present_age(api):
    api.asset()
    for at in 3000 * np.arange(1, 21) ** 0.4:
        api.report("P1", "corrective", round(at), renews=False)
    expected = (10_670 / 3000) ** 2.5 - (9950 / 3000) ** 2.5
    assert forecast(api, 9950, 30)["expected_failures"] == pytest.approx(expected, rel=0.2)


def test_positions_without_plans_are_listed_riskiest_first_and_paged_whole(api):
    rng = np.random.default_rng(2)
    means = {"M/SLOW": 2500, "M/FAST": 150, "N/MIDDLE": 700}
    repaired(api, {code: renewals(Weibull(1, mean), rng, 16_000) for code, mean in means.items()})
    listed = api.items("/forecasts", as_of=hour(16_000), limit=1)
    assert [item["asset"] for item in listed] == ["M/FAST", "N/MIDDLE", "M/SLOW"]
    assert listed[0]["expected_failures"] == pytest.approx(720 / 150, rel=0.25)
    assert len(api.items("/forecasts", asset="M", as_of=hour(16_000))) == 2
    assert len({item["as_of"] for item in api.items("/forecasts", limit=1)}) == 1


def test_a_position_with_no_law_is_not_listed_and_bad_input_is_named(api):
    api.asset()
    assert api.items("/forecasts") == []
    refused(api.get("/forecasts", within_days=0), 422, "within_days")
    refused(api.get("/forecasts", asset="nowhere"), 422, "asset")
