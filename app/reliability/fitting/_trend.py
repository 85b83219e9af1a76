"""The Laplace trend test: whether failures come faster or slower as a machine runs on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from app.reliability.errors import ReliabilityError, require_level
from app.reliability.laws import floats
from app.reliability.messages import Message
from app.reliability.observations import LARGEST

_FEWEST_FAILURES = 4  # below this the statistic is not close to normal


@dataclass(frozen=True, eq=False)
class FailureTimes:
    """One machine's failures in cumulative operating hours, watched from `start` to `end`.

    Leave `end` out where the record stops at the last failure.
    """

    times: ArrayLike
    end: float | None = None
    start: float = 0.0


@dataclass(frozen=True)
class Trend:
    """The result of the Laplace test for failures that come faster or slower over time.

    `p_value` is two-sided; `direction` is None unless the trend is significant.
    """

    statistic: float
    p_value: float
    failures: int
    direction: Literal["worsening", "improving"] | None
    warnings: tuple[Message, ...]


def laplace_trend(machines: Iterable[FailureTimes], level: float = 0.95) -> Trend | None:
    """Run the Laplace test, each machine with a rate of its own; None with under four failures.

    U = sum of (t - middle of the window) / sqrt(sum of window^2 / 12), both over all failures t,
    is standard normal at a steady rate and positive when failures gather late.
    """
    require_level(level)
    offsets: list[float] = []
    windows: list[float] = []
    for index, machine in enumerate(machines):
        distances, window = _offsets(machine, index)
        offsets += distances
        windows += [window] * len(distances)
    if len(offsets) < _FEWEST_FAILURES:
        return None
    statistic = math.fsum(offsets) * math.sqrt(12) / math.hypot(*windows)
    p_value = math.erfc(abs(statistic) / math.sqrt(2))
    if p_value >= 1 - level:
        return Trend(statistic, p_value, len(offsets), None, ())
    if statistic > 0:
        warning = Message(
            "trend.worsening",
            "Failures are coming more and more often (Laplace test, p = {p_value:.2g}). Repairs may"
            " not be making it as good as new, so an estimate from its whole history is too"
            " hopeful.",
            p_value=p_value,
        )
        return Trend(statistic, p_value, len(offsets), "worsening", (warning,))
    warning = Message(
        "trend.improving",
        "Failures are coming less and less often (Laplace test, p = {p_value:.2g}), so an estimate"
        " from the whole history is too gloomy.",
        p_value=p_value,
    )
    return Trend(statistic, p_value, len(offsets), "improving", (warning,))


def _offsets(machine: FailureTimes, index: int) -> tuple[list[float], float]:
    """Return each counted failure's hours from the middle of the window, and the window's length.

    `index` is the machine's place in the input, for the error message.
    """
    times, start = sorted(floats(machine.times).ravel().tolist()), machine.start
    end = max([start, *times]) if machine.end is None else machine.end
    if not (0 <= start <= end <= LARGEST and all(start <= time <= end for time in times)):
        raise ReliabilityError(
            f"machines.{index}",
            Message(
                "trend.bad_times", "give hours from 0 to 1e100, with every time from start to end"
            ),
        )
    if end == start:
        return [], 0.0
    if machine.end is None:
        times = times[:-1]  # the last failure only closes the window
    return [time - (start + end) / 2 for time in times], end - start
