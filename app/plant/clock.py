"""The operating clock: from instants to operating hours, and back."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.base.instants import DAY, HOUR, LAST_YEAR
from app.plant.calendars.timetable import Timetable
from app.plant.readings.meter import Meter
from app.plant.spans import Spans
from app.reliability.laws import Floats, floats

END_OF_TIME = datetime(LAST_YEAR, 12, 31, tzinfo=UTC).timestamp()
_FIRST_REACH = 180 * DAY


class Pace(NamedTuple):
    """Between two instants, an hour of shift counts as `factor` operating hours."""

    start: float
    end: float
    factor: float


class Clock:
    """Hours run since `start`. Instants are seconds since 1970, singly or in arrays.

    Between readings a meter rules, spread over the calendar's hours; where meters overlap, the
    later in `meters` does. Elsewhere the calendar rules, less `downtime`, and at the `paces`
    given. The clock lays out the calendar
    as far as `end` at first, and further when it is asked about later times.
    """

    def __init__(
        self,
        timetable: Timetable,
        start: float,
        end: float,
        downtime: Spans | None = None,
        meters: Sequence[Meter] = (),
        paces: Sequence[Pace] = (),
    ) -> None:
        self._timetable = timetable
        self._paces = paces
        self._pace_edges = floats([edge for pace in paces for edge in pace[:2]])
        meters = [meter for meter in meters if len(meter.hours)]
        downtime = downtime or Spans.of()
        # A metered stretch is spread as a whole, so the layout must take it in whole.
        first = min([start, *(meter.starts[0] for meter in meters)])
        last = max([start, end, *downtime.ends[-1:], *(meter.ends[-1] for meter in meters)])
        shifts = timetable.spans(first, last)
        edges = [floats([first, last]), shifts.starts, shifts.ends, downtime.starts, downtime.ends]
        edges += [edge for meter in meters for edge in (meter.starts, meter.ends)]
        knots = np.unique(np.concatenate([*edges, self._pace_edges]).clip(first, last))
        lengths = np.diff(knots)
        in_shift = lengths * shifts.holds(knots[:-1])
        run = self._paced(knots[:-1], in_shift * ~downtime.holds(knots[:-1]))
        for meter in meters:
            _apply(meter, knots[:-1], lengths, in_shift, run)
        totals = np.append(0, np.cumsum(run))
        self._knots = knots
        self._seconds = totals - np.interp(start, knots, totals)

    def hours_at(self, instants: ArrayLike) -> Floats:
        """Read the clock at these instants. Before its layout begins, it stands still."""
        instants = floats(instants)
        if instants.size and instants.max() > self._knots[-1]:
            self._reach(instants.max())
        return floats(np.interp(instants, self._knots, self._seconds) / HOUR)

    def hours_between(self, start: float, end: float) -> float:
        first, second = self.hours_at([start, end])
        return float(second - first)

    def instants_at(self, hours: ArrayLike) -> Floats:
        """Find when the clock shows these hours: whole seconds, at which the asset is running.

        NaN stands for a time past `END_OF_TIME`, or one that an open idle period never reaches.
        """
        seconds = np.round(np.maximum(floats(hours) * HOUR, self._seconds[0]))
        within_reach = seconds[seconds < self._seconds[-1] + END_OF_TIME - self._knots[-1]]
        reach, horizon = _FIRST_REACH, min(self._timetable.ends_at, END_OF_TIME)
        while (within_reach >= self._seconds[-1]).any() and self._knots[-1] < horizon:
            self._reach(min(self._knots[-1] + reach, horizon))
            reach *= 2
        after = np.maximum(self._seconds.searchsorted(seconds, "right"), 1)
        found = after < len(self._knots)
        instants = np.full(seconds.shape, np.nan)
        after, before = after[found], after[found] - 1
        pace = (self._knots[after] - self._knots[before]) / np.maximum(
            self._seconds[after] - self._seconds[before], 1e-9
        )
        passed = np.maximum(seconds[found] - self._seconds[before], 0) * pace
        instants[found] = np.floor(self._knots[before] + passed + 1e-4)
        return instants

    def _reach(self, end: float) -> None:
        """Lay out more of the calendar, where no downtime and no reading is known."""
        shifts = self._timetable.spans(self._knots[-1], end)
        edges = [floats([self._knots[-1], end]), shifts.starts, shifts.ends, self._pace_edges]
        knots = np.unique(np.concatenate(edges).clip(self._knots[-1], end))
        run = self._paced(knots[:-1], np.diff(knots) * shifts.holds(knots[:-1]))
        self._knots = np.append(self._knots, knots[1:])
        self._seconds = np.append(self._seconds, self._seconds[-1] + np.cumsum(run))

    def _paced(self, starts: Floats, run: Floats) -> Floats:
        """Scale the seconds run in each segment, in place, by the pace at its start."""
        for pace in self._paces:
            run[starts.searchsorted(pace.start) : starts.searchsorted(pace.end)] *= pace.factor
        return run


def _apply(meter: Meter, starts: Floats, lengths: Floats, in_shift: Floats, run: Floats) -> None:
    """Share each metered step among its segments; with no shift in it, evenly (overtime)."""
    step = meter.starts.searchsorted(starts, "right") - 1
    metered = (step >= 0) & (starts < meter.ends[step])
    step = step[metered]
    has_shifts = np.bincount(step, in_shift[metered], len(meter.hours)) > 0
    weights = np.where(has_shifts[step], in_shift[metered], lengths[metered])
    run[metered] = meter.hours[step] * HOUR * weights / np.bincount(step, weights)[step]
