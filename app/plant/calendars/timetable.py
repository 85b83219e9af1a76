"""A calendar laid out in real time. Shifts follow the wall clock through its changes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, Self, get_args
from zoneinfo import ZoneInfo

from app.base.instants import DAY, from_seconds
from app.plant.calendars.schemas import Weekday
from app.plant.calendars.tables import Calendar
from app.plant.spans import Spans

_WEEKDAYS = get_args(Weekday)


@dataclass(frozen=True)
class WorkedShift:
    day: date
    name: str
    start: float
    end: float


@dataclass(frozen=True)
class _Shift:
    weekdays: frozenset[int]
    name: str
    start: timedelta
    end: timedelta

    @classmethod
    def week(cls, shifts: Sequence[Mapping[str, Any]]) -> tuple[Self, ...]:
        week = []
        for shift in shifts:
            start, end = (_since_midnight(shift[edge]) for edge in ("start", "end"))
            name = shift.get("name") or f"{shift['start']}-{shift['end']}"
            weekdays = frozenset(map(_WEEKDAYS.index, shift["days"]))
            week.append(cls(weekdays, name, start, end if end > start else end + timedelta(days=1)))
        return tuple(week)


def _since_midnight(wall_clock: str) -> timedelta:
    return timedelta(hours=int(wall_clock[:2]), minutes=int(wall_clock[3:]))


@dataclass(frozen=True)
class Timetable:
    zone: ZoneInfo
    _usual: tuple[_Shift, ...]
    _exceptions: tuple[tuple[date, date, tuple[_Shift, ...]], ...] = ()
    """Closures, then seasons from last to first: the first that holds a day decides it."""
    _round_the_clock: bool = False

    @classmethod
    def of(cls, calendar: Calendar) -> Self:
        exceptions = tuple(
            (
                date.fromisoformat(days["first_day"]),
                date.fromisoformat(days["last_day"]),
                _Shift.week(days.get("shifts", ())),
            )
            for days in (*calendar.closures, *reversed(calendar.seasons))
        )
        return cls(ZoneInfo(calendar.timezone), _Shift.week(calendar.shifts), exceptions)

    @classmethod
    def round_the_clock(cls, zone: ZoneInfo) -> Self:
        whole_days = _Shift.week([{"days": _WEEKDAYS, "start": "00:00", "end": "24:00"}])
        return cls(zone, whole_days, _round_the_clock=True)

    def shifts(self, first_day: date, last_day: date) -> Iterator[WorkedShift]:
        """The shifts that start on these local days."""
        near = [one for one in self._exceptions if one[0] <= last_day and one[1] >= first_day]
        for ordinal in range(first_day.toordinal(), last_day.toordinal() + 1):
            day = date.fromordinal(ordinal)
            midnight = datetime(day.year, day.month, day.day, tzinfo=self.zone)
            week = next((week for first, last, week in near if first <= day <= last), self._usual)
            for shift in week:
                if day.weekday() in shift.weekdays:
                    start, end = midnight + shift.start, midnight + shift.end
                    yield WorkedShift(day, shift.name, start.timestamp(), end.timestamp())

    def spans(self, start: float, end: float) -> Spans:
        """The time inside shifts between two instants."""
        if self._round_the_clock:
            return Spans.of([(start, end)])
        first, last = from_seconds(start - 3 * DAY).year, from_seconds(end + 2 * DAY).year
        return _years(self, first, last).within(start, end)


@lru_cache(maxsize=128)
def _years(timetable: Timetable, first: int, last: int) -> Spans:
    return Spans.covered_by(_year(timetable, year) for year in range(first, last + 1))


@lru_cache(maxsize=2048)
def _year(timetable: Timetable, year: int) -> Spans:
    shifts = timetable.shifts(date(year, 1, 1), date(year, 12, 31))
    return Spans.of((shift.start, shift.end) for shift in shifts)
