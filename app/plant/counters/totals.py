"""Turns a counter's readings into a running total that survives resets and misreadings."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from app.plant.counters.tables import CounterReading
from app.reliability.laws import Floats, floats

_IMPLAUSIBLE_PACE = 3  # times the counter's median pace


@dataclass(frozen=True, eq=False)
class RunningTotal:
    """The units counted by each instant, in seconds since 1970. Neither array ever falls."""

    instants: Floats
    totals: Floats
    misread: tuple[int, ...] = ()
    """The ids of the readings that were left out."""

    @classmethod
    def of_readings(cls, readings: Sequence[CounterReading]) -> Self:
        """Add up readings, which are in order of time."""
        misread = _misread(readings)
        kept = [reading for reading in readings if reading.id not in misread]
        steps = [kept[0].value, *(_counted(first, second) for first, second in pairwise(kept))]
        instants = floats([reading.read_at.timestamp() for reading in kept])
        return cls(instants, np.cumsum(steps), tuple(sorted(misread)))

    @classmethod
    def of_counts(cls, counts: Iterable[tuple[float, float, float]]) -> Self:
        """Add up counts, each a start, an end and the units made evenly between them."""
        starts, ends, units = floats(list(counts)).T
        ends = np.maximum(ends, starts + 1)
        instants, indices = np.unique(np.append(starts, ends), return_inverse=True)
        rates = units / (ends - starts)
        rate = np.cumsum(np.bincount(indices, np.append(rates, -rates)))[:-1]
        totals = np.cumsum(np.maximum(rate, 0) * np.diff(instants))
        return cls(instants, np.round(np.append(0, totals), 3))


def _counted(first: CounterReading, second: CounterReading) -> float:
    """Return the units between two readings. After a reset the counter began at zero."""
    if second.reset or second.value < first.value:
        return max((second.value_before_reset or 0) - first.value, 0) + second.value
    return second.value - first.value


def _pace(first: CounterReading, second: CounterReading) -> float:
    """Return the rate between two readings, in units per second."""
    return _counted(first, second) / (second.read_at - first.read_at).total_seconds()


def _misread(readings: Sequence[CounterReading]) -> set[int]:
    """Return the ids of the readings that seem to have been misread.

    A fall in value is usually a reset. It is a misreading if leaving out one reading puts its
    neighbours in order, and a step to or from that reading would need an implausible pace.
    """
    paces = [_pace(first, second) for first, second in pairwise(readings)]
    misread = set()
    for index in range(1, len(readings) - 1):
        before, reading, after = readings[index - 1 : index + 2]
        in_order = before.value <= reading.value <= after.value
        if in_order or reading.reset or after.reset or after.value < before.value:
            continue
        across = _pace(before, after)
        usual = max(statistics.median([across, *paces[: index - 1][-20:]]), across)
        if (
            before.id not in misread
            and max(paces[index - 1 : index + 1]) > _IMPLAUSIBLE_PACE * usual
        ):
            misread.add(reading.id)
    return misread
