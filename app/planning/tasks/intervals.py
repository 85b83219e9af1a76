"""Steps from one date of a task to the next, by the calendar or by use, whichever comes first."""

import math
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from app.base.instants import LAST_YEAR, from_seconds
from app.planning.tasks.usage import Usage
from app.plant.tasks.schemas import TaskInterval

_MOST_STEPS = 2000


@dataclass(frozen=True)
class Point:
    """A date in a task's series, by the local wall clock."""

    at: datetime
    month_day: int
    """The day of the month that monthly steps aim for: still 31 on 28 February after 31 January."""

    def moved_to(self, at: datetime) -> "Point":
        """Return the point at another date. On a month's last day, a higher `month_day` is kept."""
        at = at.astimezone(self.at.tzinfo)
        last_of_month = at.day == monthrange(at.year, at.month)[1]
        return Point(at, max(self.month_day, at.day) if last_of_month else at.day)

    @classmethod
    def of(cls, at: datetime, zone: ZoneInfo) -> "Point":
        local = at.astimezone(zone)
        return cls(local, local.day)


class IntervalOnAsset:
    """A task's interval on one asset: days, months or an amount of use, whichever comes first.

    `usages` pairs each measure of use, such as operating hours, with the amount in one interval.
    """

    def __init__(self, every: TaskInterval, usages: Sequence[tuple[Usage, float]]) -> None:
        self._days = min(filter(None, (every.days, 7 * (every.weeks or 0))), default=None)
        self._months = every.months
        self._usages = usages
        self._is_single = bool(self._days) + bool(self._months) + len(usages) == 1

    def after(self, start: Point, count: int = 1) -> Point | None:
        """Return the date `count` intervals after `start`; None if it is unknown or too far off."""
        dates = []
        if self._days and self._days * count < 366 * (LAST_YEAR + 1 - start.at.year):
            dates.append(start.at + timedelta(days=self._days * count))
        if self._months:
            year, month = divmod(start.at.year * 12 + start.at.month - 1 + self._months * count, 12)
            if year <= LAST_YEAR:
                day = min(start.month_day, monthrange(year, month + 1)[1])
                dates.append(start.at.replace(year=year, month=month + 1, day=day))
        seconds = start.at.timestamp()
        for usage, amount in self._usages:
            if not math.isnan(reached := usage.reaches(seconds, amount * count)):
                dates.append(from_seconds(max(reached, seconds + count)))
        dates = [at for at in dates if at.year <= LAST_YEAR]
        return start.moved_to(min(dates)) if dates else None

    def last_by(self, start: Point, instant: datetime) -> Point:
        """Step by whole intervals from `start`, and return the last date not after `instant`."""
        count = 1
        for _ in range(_MOST_STEPS):
            following = self.after(start, count)
            if following and following.at <= instant:
                start = following
                count *= 2 if self._is_single else 1  # a single measure can be stepped in bulk
            elif count > 1:
                count //= 2
            else:
                return start
        return start.moved_to(instant)
