"""The operating clock: converts instants to an asset's operating hours, and back.

A timetable gives the shifts worked. A `Meter` holds hour-meter readings as steps, each the hours
run between two readings. A "layout" is a piecewise-linear table of seconds run against time.
"""

from collections.abc import Sequence
from copy import copy
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from app.base.instants import DAY, HOUR, LAST_YEAR
from app.plant.calendars.timetable import Timetable
from app.plant.readings.meter import Meter
from app.plant.spans import ALWAYS, NEVER, Spans
from app.reliability.laws import Floats, floats

END_OF_TIME = datetime(LAST_YEAR, 12, 31, tzinfo=UTC).timestamp()
_FIRST_REACH = 180 * DAY
_ROUNDING_SECONDS = 1e-6
_LAYOUTS_KEPT = 256


class Pace(NamedTuple):
    """Between two instants, an hour of shift counts as `factor` operating hours."""

    start: float
    end: float
    factor: float


class RunningTime:
    """Cumulative seconds run since `first`, ignoring downtime, so a line's assets can share it.

    Between meter readings, the metered hours are spread over the timetable's shifts; where meters
    overlap, the later in `meters` wins. At other times every second of shift counts. The layout is
    extended on demand, as knots (instants) and the seconds run by each. It is thread-safe.
    """

    def __init__(self, timetable: Timetable, first: float, meters: Sequence[Meter]) -> None:
        self._timetable = timetable
        self._layout = floats([first]), floats([0])
        metered = Spans.covered_by(Spans.merged(meter.starts, meter.ends) for meter in meters)
        self.unmetered = ALWAYS - metered
        if meters:  # a metered step is spread as a whole, so the layout must take it in whole
            self._extend(metered.ends[-1], meters)

    def seconds_at(self, instants: Floats) -> Floats:
        """Return the seconds run by these instants; zero before `first`."""
        knots, totals = self._layout
        if instants.size and (latest := instants.max()) > knots[-1]:
            knots, totals = self._extend(min(latest + _FIRST_REACH, max(latest, END_OF_TIME)))
        return floats(np.interp(instants, knots, totals))

    def instants_at(self, seconds: Floats) -> Floats:
        """Invert `seconds_at`: return the instant, in whole seconds, at which each total is passed.

        A total reached at the end of a shift gives the start of the next. NaN means never.
        """
        knots, totals = self._layout
        most = seconds.max(initial=0, where=seconds < totals[-1] + END_OF_TIME - knots[-1])
        reach, horizon = _FIRST_REACH, min(self._timetable.ends_at, END_OF_TIME)
        while most >= totals[-1] and knots[-1] < horizon:
            knots, totals = self._extend(min(knots[-1] + reach, horizon))
            reach *= 2
        after = np.maximum(totals.searchsorted(seconds, "right"), 1)
        found = after < len(knots)
        instants = np.full(seconds.shape, np.nan)
        after = after[found]
        knot_before, total_before = knots[after - 1], totals[after - 1]
        slowness = (knots[after] - knot_before) / np.maximum(totals[after] - total_before, 1e-9)
        passed = np.maximum(seconds[found] - total_before, 0) * slowness
        instants[found] = np.floor(knot_before + passed + 1e-4)
        return instants

    def _extend(self, end: float, meters: Sequence[Meter] = ()) -> tuple[Floats, Floats]:
        """Lay out the time up to `end`, in segments of constant rate, and return the new layout."""
        old_knots, totals = layout = self._layout
        start = old_knots[-1]
        if end <= start:
            return layout
        shifts = self._timetable.spans(start, end)
        edges = [floats([start, end]), shifts.starts, shifts.ends]
        edges += [edge for meter in meters for edge in (meter.starts, meter.ends)]
        knots = np.unique(np.concatenate(edges).clip(start, end))
        starts, lengths = knots[:-1], np.diff(knots)
        in_shift = lengths * shifts.holds(starts)
        run = in_shift.copy()
        for meter in meters:
            _spread(meter, starts, lengths, in_shift, run)
        layout = np.append(old_knots, knots[1:]), np.append(totals, totals[-1] + np.cumsum(run))
        self._layout = layout
        return layout


_shared_running_time = lru_cache(maxsize=_LAYOUTS_KEPT)(RunningTime)


def _spread(meter: Meter, starts: Floats, lengths: Floats, in_shift: Floats, run: Floats) -> None:
    """Write a meter's hours into `run`, the seconds run in each time segment, in place.

    Segments have `starts` and `lengths`. Each step of the meter is divided among its segments by
    their seconds `in_shift`, or by their lengths if the step holds no shift.
    """
    step = meter.starts.searchsorted(starts, "right") - 1
    metered = (step >= 0) & (starts < meter.ends[step])
    step = step[metered]
    has_shifts = np.bincount(step, in_shift[metered], len(meter.hours)) > 0
    weights = np.where(has_shifts[step], in_shift[metered], lengths[metered])
    run[metered] = meter.hours[step] * HOUR * weights / np.bincount(step, weights)[step]


class Clock:
    """An asset's operating hours since `start`: its `RunningTime` less unmetered `downtime`.

    Instants are seconds since 1970, singly or in arrays. The clock is laid out up to `end` at once.
    """

    def __init__(
        self,
        timetable: Timetable,
        start: float,
        end: float,
        downtime: Spans = NEVER,
        meters: Sequence[Meter] = (),
    ) -> None:
        meters = tuple(meter for meter in meters if len(meter.hours))
        first = min([start, *(meter.starts.item(0) for meter in meters)])
        self._running = _shared_running_time(timetable, first, meters)
        halts = downtime & self._running.unmetered
        # The halts, in seconds of running time, after an empty one so that there is a first.
        edges = ([first], halts.starts, [first], halts.ends, [start, max(start, end)])
        running = self._running.seconds_at(np.concatenate(edges))
        begin, self._halt_ends = running[:-2].reshape(2, -1)
        self._lost = (self._halt_ends - begin).cumsum()
        self._halt_starts = np.concatenate((begin[1:], [np.inf]))
        self._zero = float(self._less_halts(running[-2]))
        self._paces: list[Pace] = []

    def at_paces(self, paces: Sequence[Pace]) -> Self:
        """Return a copy whose rate is multiplied by each pace's factor during that pace's period.

        The periods must be in order of time, and outside the metered time.
        """
        if not paces:
            return self
        edges = floats([instant for pace in paces for instant in pace[:2]])
        is_finite = edges < np.inf
        edges[is_finite] = self._less_halts(self._running.seconds_at(edges[is_finite]))
        paced = copy(self)
        paced._paces = [  # from here on, their edges are readings of the clock without paces
            Pace(start, end, pace.factor)
            for (start, end), pace in zip(edges.reshape(-1, 2).tolist(), paces, strict=True)
        ]
        paced._zero = float(paced._paced(floats(self._zero)))
        return paced

    def hours_at(self, instants: ArrayLike) -> Floats:
        """Return the operating hours since `start` at each instant.

        The clock does not run before `start` or the first meter reading, whichever is earlier.
        """
        seconds = self._paced(self._less_halts(self._running.seconds_at(floats(instants))))
        return floats((seconds - self._zero) / HOUR)

    def hours_between(self, start: float, end: float) -> float:
        first, second = self.hours_at([start, end])
        return float(second - first)

    def instants_at(self, hours: ArrayLike) -> Floats:
        """Find when the clock shows these hours: whole seconds, at which the asset is running.

        NaN stands for a time past `END_OF_TIME`, or one that an open idle period never reaches.
        """
        seconds = np.maximum(np.round(floats(hours) * HOUR) + self._zero, 0) + _ROUNDING_SECONDS
        for start, end, factor in self._paces:
            at_this_pace = _part_within(seconds, start, (end - start) * factor)
            seconds = seconds - at_this_pace + at_this_pace / factor
        passed = (self._halt_ends - self._lost).searchsorted(seconds, "right") - 1
        return self._running.instants_at(floats(seconds + self._lost[passed]))

    def _less_halts(self, running: Floats) -> Floats:
        """Subtract from each total of running seconds the downtime that came before it."""
        passed = self._halt_ends.searchsorted(running, "right") - 1
        return floats(np.minimum(running, self._halt_starts[passed]) - self._lost[passed])

    def _paced(self, seconds: Floats) -> Floats:
        """Turn readings of the clock without its paces into readings with them."""
        paced = seconds
        for start, end, factor in self._paces:
            paced = paced + _part_within(seconds, start, end - start) * (factor - 1)
        return paced


def _part_within(seconds: Floats, start: float, length: float) -> Floats:
    """Return how much of a stretch from `start` has passed by each of these seconds."""
    return floats(np.minimum(np.maximum(seconds - start, 0), length))
