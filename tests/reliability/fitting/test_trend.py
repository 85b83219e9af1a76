import math

import numpy as np
import pytest

from app.reliability.errors import ReliabilityError
from app.reliability.fitting import FailureTimes, laplace_trend
from tests.reliability.fitting.lives import rows_of


def test_failures_that_gather_late_are_a_worsening_trend():
    trend = laplace_trend([FailureTimes([700, 800, 900, 950, 1000], end=1000)])
    assert trend.statistic == pytest.approx((870 - 500) / (1000 / math.sqrt(12 * 5)))
    assert trend.direction == "worsening"
    assert "more and more often" in trend.warnings[0]


def test_a_record_that_stops_at_a_failure_does_not_count_it():
    trend = laplace_trend([FailureTimes([1100, 110, 120, 130, 140], start=100)])
    assert trend.statistic == pytest.approx((125 - 600) / (1000 / math.sqrt(12 * 4)))
    assert (trend.failures, trend.direction) == (4, "improving")


def test_valve_seats_wear_faster_as_engines_age():
    rows = rows_of("valveseat.csv")
    ends = {row["engine"]: float(row["days"]) for row in rows if row["event"] == "end"}
    events = [(row["engine"], float(row["days"])) for row in rows if row["event"] != "end"]
    trend = laplace_trend(
        FailureTimes([day for name, day in events if name == engine], end)
        for engine, end in ends.items()
    )
    excess = sum(day - ends[engine] / 2 for engine, day in events)
    variance = sum(ends[engine] ** 2 / 12 for engine, _ in events)
    assert trend.statistic == pytest.approx(excess / math.sqrt(variance))
    assert (trend.failures, trend.direction) == (48, "worsening")


def test_steady_machines_raise_one_false_alarm_in_twenty():
    rng = np.random.default_rng(8)
    windows = [(0, 900, 6), (2000, 2400, 12)]
    trends = [
        laplace_trend(FailureTimes(rng.uniform(a, b, n), b, a) for a, b, n in windows)
        for _ in range(2000)
    ]
    assert np.mean([bool(trend.warnings) for trend in trends]) == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize(
    "machines", [[], [FailureTimes([])], [FailureTimes([1, 2, 3], 9)], [FailureTimes([0] * 9)]]
)
def test_too_little_history_gives_no_verdict(machines):
    assert laplace_trend(machines) is None


def test_a_failure_outside_its_window_is_refused():
    with pytest.raises(ReliabilityError, match=r"machines\.0"):
        laplace_trend([FailureTimes([5, 20], end=10)])
