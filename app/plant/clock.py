"""The operating clock: from instants to operating hours, and back."""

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
    """The seconds run since `first` if nothing were ever down, which a whole line can share.

    Between readings a meter rules, spread over the timetable's hours; where meters overlap, the
    later in `meters` does. Elsewhere the timetable rules. It is laid out as far as questions need
    it, as knots (instants) and the seconds run by each, and threads may share it.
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
        """Find the whole second at which it runs on from each total; NaN if it never does."""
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
    """Share each metered step among its segments of `run`; with no shift in it, evenly."""
    step = meter.starts.searchsorted(starts, "right") - 1
    metered = (step >= 0) & (starts < meter.ends[step])
    step = step[metered]
    has_shifts = np.bincount(step, in_shift[metered], len(meter.hours)) > 0
    weights = np.where(has_shifts[step], in_shift[metered], lengths[metered])
    run[metered] = meter.hours[step] * HOUR * weights / np.bincount(step, weights)[step]


class Clock:
    """Hours run since `start`: a `RunningTime`, less the `downtime` that no meter accounts for.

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
        """Return this clock running faster or slower in some unmetered times, given in order."""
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
        """Read the clock at these instants. Before `start` and any reading, it stands still."""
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
        """Take from totals of running time the halts that came before each."""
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
