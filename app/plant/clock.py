"""The operating clock: from instants to operating hours, and back."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.base.instants import DAY, HOUR, LAST_YEAR
from app.plant.calendars.timetable import Timetable
from app.plant.readings.meter import Meter
from app.plant.spans import NEVER, Spans
from app.reliability.laws import Floats, floats

END_OF_TIME = datetime(LAST_YEAR, 12, 31, tzinfo=UTC).timestamp()
_FIRST_REACH = 180 * DAY
_ROUNDING_SECONDS = 1e-6


class Pace(NamedTuple):
    """Between two instants, an hour of shift counts as `factor` operating hours."""

    start: float
    end: float
    factor: float


class RunningTime:
    """The seconds run since `first` if nothing were ever down, which a whole line can share.

    Between readings a meter rules, spread over the timetable's hours; where meters overlap, the
    later in `meters` does. Elsewhere the timetable rules, at the `paces` given. The timetable is
    laid out as far as questions need it.
    """

    def __init__(
        self, timetable: Timetable, first: float, meters: Sequence[Meter], paces: Sequence[Pace]
    ) -> None:
        self._timetable = timetable
        self._paces = paces
        self._knots, self._seconds = floats([first]), floats([0])
        self.metered = Spans.covered_by(Spans.merged(meter.starts, meter.ends) for meter in meters)
        if meters:  # a metered step is spread as a whole, so the layout must take it in whole
            self._extend(self.metered.ends[-1], meters)

    def seconds_at(self, instants: Floats) -> Floats:
        """Return the seconds run by these instants; zero before `first`."""
        if instants.size and (latest := instants.max()) > self._knots[-1]:
            self._extend(min(latest + _FIRST_REACH, max(latest, END_OF_TIME)))
        return floats(np.interp(instants, self._knots, self._seconds))

    def instants_at(self, seconds: Floats) -> Floats:
        """Find the whole second at which it runs on from each total; NaN if it never does."""
        within_reach = seconds[seconds < self._seconds[-1] + END_OF_TIME - self._knots[-1]]
        reach, horizon = _FIRST_REACH, min(self._timetable.ends_at, END_OF_TIME)
        while (within_reach >= self._seconds[-1]).any() and self._knots[-1] < horizon:
            self._extend(min(self._knots[-1] + reach, horizon))
            reach *= 2
        after = np.maximum(self._seconds.searchsorted(seconds, "right"), 1)
        found = after < len(self._knots)
        instants = np.full(seconds.shape, np.nan)
        after, before = after[found], after[found] - 1
        slowness = (self._knots[after] - self._knots[before]) / np.maximum(
            self._seconds[after] - self._seconds[before], 1e-9
        )
        passed = np.maximum(seconds[found] - self._seconds[before], 0) * slowness
        instants[found] = np.floor(self._knots[before] + passed + 1e-4)
        return instants

    def _extend(self, end: float, meters: Sequence[Meter] = ()) -> None:
        """Lay out the time up to `end`, in segments within which the rate does not change."""
        start = self._knots[-1]
        shifts = self._timetable.spans(start, end)
        edges = [floats([start, end]), shifts.starts, shifts.ends]
        edges += [floats(pace[:2]) for pace in self._paces]
        edges += [edge for meter in meters for edge in (meter.starts, meter.ends)]
        knots = np.unique(np.concatenate(edges).clip(start, end))
        starts, lengths = knots[:-1], np.diff(knots)
        in_shift = lengths * shifts.holds(starts)
        run = in_shift.copy()
        for pace in self._paces:
            run[starts.searchsorted(pace.start) : starts.searchsorted(pace.end)] *= pace.factor
        for meter in meters:
            _spread(meter, starts, lengths, in_shift, run)
        self._knots = np.append(self._knots, knots[1:])
        self._seconds = np.append(self._seconds, self._seconds[-1] + np.cumsum(run))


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
    Clocks that are given the same dictionary as `shared` reuse each other's layouts.
    """

    def __init__(
        self,
        timetable: Timetable,
        start: float,
        end: float,
        downtime: Spans = NEVER,
        meters: Sequence[Meter] = (),
        *,
        paces: Sequence[Pace] = (),
        shared: dict[object, RunningTime] | None = None,
    ) -> None:
        meters = [meter for meter in meters if len(meter.hours)]
        first = min([start, *(meter.starts[0] for meter in meters)])
        shared = {} if shared is None else shared
        key = (timetable, first, *meters, *paces)
        self._running = shared.get(key) or RunningTime(timetable, first, meters, paces)
        shared[key] = self._running
        halts = downtime - self._running.metered
        # The halts, in seconds of running time, after an empty one so that there is a first.
        edges = np.concatenate([[first], halts.starts, [first], halts.ends, [max(start, end)]])
        begin, finish = self._running.seconds_at(edges)[:-1].reshape(2, -1)
        self._lost = np.cumsum(finish - begin)
        self._halt_ends = finish
        self._halt_starts = np.append(begin[1:], np.inf)
        self._zero = 0.0
        self._zero = float(self._seconds_at(floats(start)))

    def hours_at(self, instants: ArrayLike) -> Floats:
        """Read the clock at these instants. Before `start` and any reading, it stands still."""
        return floats(self._seconds_at(floats(instants)) / HOUR)

    def hours_between(self, start: float, end: float) -> float:
        first, second = self.hours_at([start, end])
        return float(second - first)

    def instants_at(self, hours: ArrayLike) -> Floats:
        """Find when the clock shows these hours: whole seconds, at which the asset is running.

        NaN stands for a time past `END_OF_TIME`, or one that an open idle period never reaches.
        """
        seconds = np.maximum(np.round(floats(hours) * HOUR) + self._zero, 0) + _ROUNDING_SECONDS
        passed = (self._halt_ends - self._lost).searchsorted(seconds, "right") - 1
        return self._running.instants_at(floats(seconds + self._lost[passed]))

    def _seconds_at(self, instants: Floats) -> Floats:
        """Return the clock's reading at each instant: seconds of running, less the halts."""
        running = self._running.seconds_at(instants)
        passed = self._halt_ends.searchsorted(running, "right") - 1
        return floats(
            np.minimum(running, self._halt_starts[passed]) - self._lost[passed] - self._zero
        )
