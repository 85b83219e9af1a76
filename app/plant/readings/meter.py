"""What a series of readings says of the hours run, through replacements, rollovers and slips."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

from app.base.instants import HOUR
from app.plant.readings.tables import Reading
from app.reliability.laws import Floats, floats

# Meters are read to the hour, and the time of reading is often rounded too.
_SLACK_HOURS = 2.0
_SLACK_SHARE = 0.02


class _Total(NamedTuple):
    """A reading as the hours on one endless meter."""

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
    def of(cls, readings: Sequence[Reading]) -> Self:
        steps, doubted = [], []
        for series in _series(sorted(readings, key=lambda reading: reading.read_at)):
            kept = _without_slips(series)
            doubted += [total.reading_id for total in sorted(set(series) - set(kept))]
            for first, second in pairwise(kept):
                if _possible(first, second):
                    steps.append((first.at, second.at, second.hours - first.hours))
                else:
                    doubted.append(second.reading_id)
        table = floats(steps).reshape(-1, 3)
        return cls(table[:, 0], table[:, 1], table[:, 2], tuple(doubted))


def _series(readings: Sequence[Reading]) -> list[list[_Total]]:
    """Runs of comparable totals. A new meter starts a run unless the old one's end is known."""
    series: list[list[_Total]] = [[]]
    offset = 0.0
    for reading in readings:
        offset += reading.rolled_over_at_hours or 0.0
        if reading.old_meter_hours is not None:
            offset += reading.old_meter_hours - reading.hours
        elif reading.new_meter:
            series.append([])
        series[-1].append(_Total(reading.read_at.timestamp(), reading.hours + offset, reading.id))
    return series


def _possible(first: _Total, second: _Total) -> bool:
    """A meter runs neither backwards nor faster than time."""
    elapsed = (second.at - first.at) / HOUR
    return 0 <= second.hours - first.hours <= elapsed * (1 + _SLACK_SHARE) + _SLACK_HOURS


def _without_slips(series: list[_Total]) -> list[_Total]:
    """At an impossible step, drop each end whose removal mends it: both, if either would."""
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
