"""Turns a calendar's weekly shifts into actual time intervals, in seconds since 1970.

Shifts follow the local clock through daylight saving changes. Closures are days with no shifts, and
seasons are days with other shifts than usual.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Self, get_args
from zoneinfo import ZoneInfo

from app.base.instants import DAY, from_seconds
from app.plant.calendars.holidays import public_holidays
from app.plant.calendars.schemas import Weekday
from app.plant.calendars.tables import Calendar
from app.plant.changes.dated_fields import FieldHistory
from app.plant.spans import Spans

_WEEKDAYS = get_args(Weekday)


@dataclass(frozen=True)
class WorkedShift:
    """One shift on one day. Instants are seconds since 1970."""

    day: date
    name: str
    start: float
    end: float


@dataclass(frozen=True)
class _WeeklyShift:
    weekdays: frozenset[int]
    name: str
    start: timedelta
    end: timedelta

    @classmethod
    def week(cls, shifts: Sequence[Mapping[str, Any]]) -> tuple[Self, ...]:
        """Read a list of shifts as a calendar stores it."""
        week = []
        for shift in shifts:
            start, end = (_since_midnight(shift[edge]) for edge in ("start", "end"))
            name = shift.get("name") or f"{shift['start']}-{shift['end']}"
            weekdays = frozenset(map(_WEEKDAYS.index, shift["days"]))
            week.append(cls(weekdays, name, start, end if end > start else end + timedelta(days=1)))
        return tuple(week)


def _since_midnight(wall_clock: str) -> timedelta:
    """Convert a time of day such as "06:30" to the time since midnight."""
    return timedelta(hours=int(wall_clock[:2]), minutes=int(wall_clock[3:]))


@dataclass(frozen=True)
class _ShiftPattern:
    """A calendar as it stands between two dated changes."""

    zone: ZoneInfo
    usual: tuple[_WeeklyShift, ...]
    exceptions: tuple[tuple[date, date, tuple[_WeeklyShift, ...]], ...] = ()
    """Closures, then seasons from last to first: the first that holds a day decides it."""
    holidays: str | None = None
    round_the_clock: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """The hash, cached because timetables are often used as cache keys."""
        return hash((self.zone, self.usual, self.exceptions, self.holidays))

    def shifts(self, first_day: date, last_day: date) -> Iterator[WorkedShift]:
        """Yield the shifts that start on these local days."""
        near = [days for days in self.exceptions if days[0] <= last_day and days[1] >= first_day]
        for ordinal in range(first_day.toordinal(), last_day.toordinal() + 1):
            day = date.fromordinal(ordinal)
            if self.holidays and day in public_holidays(self.holidays, day.year):
                continue
            midnight = datetime(day.year, day.month, day.day, tzinfo=self.zone)
            week = next((week for first, last, week in near if first <= day <= last), self.usual)
            for shift in week:
                if day.weekday() in shift.weekdays:
                    start, end = midnight + shift.start, midnight + shift.end
                    yield WorkedShift(day, shift.name, start.timestamp(), end.timestamp())

    def spans(self, start: float, end: float) -> Spans:
        """Return the time inside shifts between two instants."""
        if self.round_the_clock:
            return Spans.of([(start, end)])
        first, last = from_seconds(start - 3 * DAY).year, from_seconds(end + 2 * DAY).year
        return _years(self, first, last).within(start, end)


class _Period(NamedTuple):
    start: float
    end: float
    pattern: _ShiftPattern


@dataclass(frozen=True)
class Timetable:
    """The shifts that something works over all time. A change cuts the shift that it falls in."""

    zone: ZoneInfo
    _periods: tuple[_Period, ...]
    """In order of time. Nothing is worked in a gap between them."""

    @classmethod
    def of(
        cls,
        calendar: Calendar,
        shifts: FieldHistory | None = None,
        holidays: FieldHistory | None = None,
    ) -> Self:
        """Build a calendar's timetable. Pass the histories of `shifts` and `holidays`, if any."""
        zone = ZoneInfo(calendar.timezone)
        shifts = shifts or FieldHistory([-math.inf], [calendar.shifts])
        holidays = holidays or FieldHistory([-math.inf], [calendar.holidays])
        exceptions = tuple(
            (
                date.fromisoformat(days["first_day"]),
                date.fromisoformat(days["last_day"]),
                _WeeklyShift.week(days.get("shifts", ())),
            )
            for days in (*calendar.closures, *reversed(calendar.seasons))
        )
        periods = []
        for start, end in pairwise(sorted({*shifts.starts, *holidays.starts, math.inf})):
            week = _WeeklyShift.week(shifts.at(start))
            pattern = _ShiftPattern(zone, week, exceptions, holidays.at(start))
            periods.append(_Period(start, end, pattern))
        return cls(zone, tuple(periods))

    @staticmethod
    @cache
    def round_the_clock(zone: ZoneInfo) -> "Timetable":
        """Return the timetable of an asset with no calendar: one shift of a whole day, daily."""
        whole_days = _WeeklyShift.week([{"days": _WEEKDAYS, "start": "00:00", "end": "24:00"}])
        pattern = _ShiftPattern(zone, whole_days, round_the_clock=True)
        return Timetable(zone, (_Period(-math.inf, math.inf, pattern),))

    @classmethod
    def spliced(cls, zone: ZoneInfo, parts: Iterable[tuple[float, float, "Timetable"]]) -> Self:
        """Join timetables, each given with the start and end of its time, in order of time."""
        periods: list[_Period] = []
        for start, end, timetable in parts:
            for period in timetable._within(start, end):
                if periods and periods[-1][1:] == (period.start, period.pattern):
                    periods[-1] = periods[-1]._replace(end=period.end)
                else:
                    periods.append(period)
        return cls(zone, tuple(periods))

    def before(self, instant: float) -> Self:
        """Return the timetable as if nothing had changed at or after this instant."""
        *earlier, last = self._within(-math.inf, instant)
        return replace(self, _periods=(*earlier, last._replace(end=math.inf)))

    @property
    def changes(self) -> list[float]:
        """The instants at which other shifts take over."""
        return [period.start for period in self._periods[1:]]

    @property
    def ends_at(self) -> float:
        """The instant after which nothing is worked: infinite, unless it is idle for good."""
        return self._periods[-1].end if self._periods else -math.inf

    def shifts(self, first_day: date, last_day: date) -> Iterator[WorkedShift]:
        """Yield the shifts that start on these local days."""
        for period in self._periods:
            first, last = first_day, last_day
            if period.start > -math.inf:
                first = max(first, from_seconds(period.start - 3 * DAY).date())
            if period.end < math.inf:
                last = min(last, from_seconds(period.end + DAY).date())
            for shift in period.pattern.shifts(first, last):
                start, end = max(shift.start, period.start), min(shift.end, period.end)
                if start < end:
                    yield WorkedShift(shift.day, shift.name, start, end)

    def spans(self, start: float, end: float) -> Spans:
        """Return the time inside shifts between two instants."""
        parts = [part.pattern.spans(part.start, part.end) for part in self._within(start, end)]
        return parts[0] if len(parts) == 1 else Spans.covered_by(parts)

    def _within(self, start: float, end: float) -> list[_Period]:
        """List the periods that lie between two instants, cut to them."""
        return [
            _Period(max(first, start), min(last, end), pattern)
            for first, last, pattern in self._periods
            if max(first, start) < min(last, end)
        ]


@lru_cache(maxsize=128)
def _years(pattern: _ShiftPattern, first: int, last: int) -> Spans:
    return Spans.covered_by(_year(pattern, year) for year in range(first, last + 1))


@lru_cache(maxsize=2048)
def _year(pattern: _ShiftPattern, year: int) -> Spans:
    """Return the time covered by the shifts that start in this year."""
    shifts = pattern.shifts(date(year, 1, 1), date(year, 12, 31))
    return Spans.of((shift.start, shift.end) for shift in shifts)
