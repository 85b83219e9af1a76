"""Turns hour-meter readings into hours run, allowing for new meters, rollovers and misreadings.

A "step" is the time between two successive readings, with the hours run in it. A timetable gives
the shifts worked. Instants are seconds since 1970.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from app.base.instants import DAY, HOUR
from app.plant.calendars.timetable import Timetable
from app.plant.spans import Spans
from app.reliability.laws import Floats, floats

# Meters are read to the hour, and the time of reading is often rounded too.
_SLACK_HOURS = 2.0
_SLACK_SHARE = 0.02

_METERS_KEPT = 128
_LATELY = 90 * DAY
_LEAST_FOR_A_PACE = 3 * DAY
_SLOWEST_PACE = 0.01
"""A standby machine whose meter stood still is still given dates, though far-off ones."""


class MeterReading(NamedTuple):
    """A `Reading` in the light form that analysis reads; `at` is in seconds since 1970."""

    at: float
    hours: float
    id: int
    new_meter: bool = False
    old_meter_hours: float | None = None
    rolled_over_at_hours: float | None = None


class _Total(NamedTuple):
    """A reading as cumulative hours, corrected for rollovers and meter replacements."""

    at: float
    hours: float
    reading_id: int


@dataclass(frozen=True, eq=False)
class Meter:
    """The asset ran `hours[i]` between `starts[i]` and `ends[i]`."""

    starts: Floats
    ends: Floats
    hours: Floats
    doubted: tuple[int, ...]
    """The readings that disagree with their neighbours."""

    @classmethod
    def of(cls, readings: Sequence[MeterReading]) -> "Meter":
        """Turn readings in any order into steps, passing over those that cannot be right."""
        return cls._of_sorted(tuple(sorted(readings)))

    @classmethod
    @lru_cache(maxsize=_METERS_KEPT)
    def _of_sorted(cls, readings: tuple[MeterReading, ...]) -> "Meter":
        """Build the meter from sorted readings. Cached, so that equal readings give one object."""
        steps, doubted = [], []
        for series in _series(readings):
            kept = _without_slips(series)
            if len(kept) < len(series):
                doubted += [total.reading_id for total in sorted(set(series) - set(kept))]
            for first, second in pairwise(kept):
                if _possible(first, second):
                    steps.append((first.at, second.at, second.hours - first.hours))
                else:
                    doubted.append(second.reading_id)
        table = floats(steps).reshape(-1, 3)
        return cls(table[:, 0], table[:, 1], table[:, 2], tuple(doubted))

    def split(self, changes: Sequence[float], unchanged: Callable[[float], Timetable]) -> Self:
        """Split the steps at the instants `changes`, so that no change alters earlier hours.

        A change is one that alters the timetable. The part before it keeps the share of its step
        that it has in `unchanged(change)`, the timetable without that change and the later ones.
        The part after it takes the rest.
        """
        starts, ends, hours = self.starts, self.ends, self.hours
        for change in sorted(changes):
            index = int(ends.searchsorted(change, "right"))
            if index < len(ends) and starts[index] < change:
                step = starts[index], ends[index]
                earlier = hours[index] * _share(step, (starts[index], change), unchanged(change))
                starts, ends = np.insert(starts, index + 1, change), np.insert(ends, index, change)
                hours = np.insert(hours, index, earlier)
                hours[index + 1] -= earlier
        return self if hours is self.hours else type(self)(starts, ends, hours, self.doubted)

    def cut(self, spans: Spans, timetable: Timetable) -> Self:
        """Keep the steps inside `spans`. A step partly inside is prorated by hours of shift."""
        if not len(self.hours):
            return self
        stretches = spans.within(self.starts[0], self.ends[-1]).pairs()
        if stretches == [(self.starts[0], self.ends[-1])]:
            return self
        parts = [np.empty((3, 0))]
        for start, end in stretches:
            near = slice(self.ends.searchsorted(start, "right"), self.starts.searchsorted(end))
            steps = np.stack([self.starts[near], self.ends[near], self.hours[near]])
            for index in {0, steps.shape[1] - 1} if steps.size else ():
                first, last, hours = steps[:, index]
                inside = max(first, start), min(last, end)
                steps[:, index] = *inside, hours * _share((first, last), inside, timetable)
            parts.append(steps)
        starts, ends, hours = np.concatenate(parts, axis=1)
        return type(self)(starts, ends, hours, self.doubted)

    def pace(self, timetable: Timetable) -> float | None:
        """Return the recent metered hours per hour of shift; None with too little data.

        Recent steps are those that reach into the 90 days before the last reading. The pace is
        capped so that the shifts of the coming year hold no more hours than the year does.
        """
        last = self.ends[-1]
        recent = self.ends > last - _LATELY
        metered = Spans.merged(self.starts[recent], self.ends[recent])
        shift_hours = (timetable.spans(metered.starts[0], last) & metered).hours
        if metered.hours * HOUR < _LEAST_FOR_A_PACE or not shift_hours:
            return None
        pace = max(float(self.hours[recent].sum()) / shift_hours, _SLOWEST_PACE)
        if pace > 1 and (ahead := timetable.spans(last, last + 365 * DAY).hours):
            return min(pace, 365 * 24 / ahead)
        return pace


def _share(step: tuple[float, float], part: tuple[float, float], timetable: Timetable) -> float:
    """Return a part's share of a step, by hours of shift; with no shift in the step, by time."""
    shifts = timetable.spans(*step) or Spans.of([step])
    return shifts.within(*part).hours / shifts.hours


def _series(readings: Sequence[MeterReading]) -> list[list[_Total]]:
    """Convert readings to cumulative totals, split into series that can be compared.

    A replaced meter starts a new series, unless the old meter's final hours were recorded.
    """
    series: list[list[_Total]] = [[]]
    offset = 0.0
    for reading in readings:
        offset += reading.rolled_over_at_hours or 0.0
        if reading.old_meter_hours is not None:
            offset += reading.old_meter_hours - reading.hours
        elif reading.new_meter:
            series.append([])
        series[-1].append(_Total(reading.at, reading.hours + offset, reading.id))
    return series


def _possible(first: _Total, second: _Total) -> bool:
    """Tell whether a step is possible: neither backwards nor faster than time."""
    elapsed = (second.at - first.at) / HOUR
    return 0 <= second.hours - first.hours <= elapsed * (1 + _SLACK_SHARE) + _SLACK_HOURS


def _without_slips(series: list[_Total]) -> list[_Total]:
    """Drop the apparent misreadings: those that make a step go backwards or faster than time.

    Of the two readings at such a step, each is dropped if the series is possible without it.
    """
    kept: list[_Total] = []
    for total, following in zip(series, [*series[1:], None], strict=False):
        if not kept or _possible(kept[-1], total):
            kept.append(total)
            continue
        this_slipped = following is None or _possible(kept[-1], following)
        if len(kept) > 1 and _possible(kept[-2], total):
            kept.pop()
        if not this_slipped:
            kept.append(total)
    return kept
