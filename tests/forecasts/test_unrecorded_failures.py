"""A plant whose failures were recorded only from some day on."""

import numpy as np
import pytest

from app.reliability.laws import Exponential, Weibull
from tests.api import hour
from tests.forecasts.plants import codes, renewals, repaired

WARNING = "law.failures_not_recorded"
LOG_BEGINS, TODAY = 9000, 15_000


def fleet(api, histories):
    """Register pumps in service since hour 0, file their repairs, and give the estimate of one."""
    api.component("PUMP")
    api.asset("SITE", "area")
    for number in range(len(histories)):
        api.asset(f"P{number}", component="PUMP", parent="SITE")
    repaired(api, {f"P{number}": hours for number, hours in enumerate(histories)})
    return api.read("/estimates", asset="P0", as_of=hour(TODAY))


def logged_late(law):
    rng = np.random.default_rng(1)
    histories = (renewals(law, rng, TODAY) for _ in range(20))
    return [hours[hours > LOG_BEGINS] for hours in histories]


def test_the_time_before_failures_were_recorded_is_not_taken_for_quiet_running(api):
    estimate = fleet(api, logged_late(Exponential(1000)))
    assert estimate["mttf_hours"] == pytest.approx(1000, rel=0.2)
    assert WARNING in codes(estimate)
    assert WARNING in codes(api.read("/estimates", component="PUMP", as_of=hour(TODAY)))
    assert estimate["exposure_hours"] == pytest.approx(TODAY)  # the plain totals keep every hour


def test_observed_since_has_that_time_counted(api):
    fleet(api, logged_late(Exponential(1000)))
    (site,) = api.items("/assets", kind="area")
    api.amend(f"/assets/{site['id']}", observed_since=hour(0))
    estimate = api.read("/estimates", component="PUMP", as_of=hour(TODAY))
    assert WARNING not in codes(estimate)
    assert estimate["mttf_hours"] > 2000  # 15,000 h have brought about six failures each


def test_one_early_failure_anywhere_shows_that_failures_were_recorded(api):
    api.asset("ELSEWHERE", in_service_since=None)
    api.report("ELSEWHERE", "corrective", 100)
    assert WARNING not in codes(fleet(api, logged_late(Exponential(1000))))


@pytest.mark.parametrize("repeats", [0, 0.5])
def test_new_parts_that_wear_out_may_all_begin_with_a_quiet_spell(api, repeats):
    rng = np.random.default_rng(2)
    worn = [renewals(Weibull(8, 4000), rng, TODAY - 100) for _ in range(20)]
    histories = [np.append(hours, hours[rng.random(len(hours)) < repeats] + 48) for hours in worn]
    assert min(map(min, histories)) > 60 * 24
    assert WARNING not in codes(fleet(api, histories))
