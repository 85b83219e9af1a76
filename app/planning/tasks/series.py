"""One task on one asset: the date that is pending, and how work and skips move it on."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

from app.base.instants import from_seconds
from app.base.messages import Message
from app.planning.tasks.intervals import IntervalOnAsset, Point
from app.plant.assets.tables import Asset
from app.plant.calendars.timetable import Timetable
from app.plant.tasks.tables import Task

WINDOW_SHARE = 0.1  # of the interval, on each side of the date
_LONGEST_CLOSURE = timedelta(days=366)


@dataclass(frozen=True, eq=False)
class TaskSeries:
    """Where a task stands on an asset. Work and skips give a new `TaskSeries`."""

    task: Task
    asset: Asset
    interval: IntervalOnAsset
    timetable: Timetable
    previous: Point
    """What the pending date counts from."""
    ends_at: datetime | None = None
    done_at: datetime | None = None
    """When the work last counted as done."""
    follows: str = "start"
    """Names the report or the skip that made this date the pending one."""
    warnings: tuple[Message, ...] = ()

    @property
    def occurrence(self) -> str:
        """A key that stays the same while this piece of work is pending, however its date moves."""
        return f"task-{self.task.id}-{self.asset.id}-{self.follows}"

    @cached_property
    def _nominal(self) -> Point | None:
        """The pending date before seasons and closed days move it."""
        return self.interval.after(self.previous)

    @property
    def length(self) -> timedelta:
        """The calendar time that the pending interval takes."""
        return self._nominal.at - self.previous.at if self._nominal else timedelta()

    @cached_property
    def due_at(self) -> datetime | None:
        """The pending date; None if the task has ended, or its counter gives no date."""
        if self._nominal is None:
            return None
        due = self._in_season(self._nominal.at)
        if self.ends_at and due >= self.ends_at:
            return None
        return (self._on_open_day(due) if self.task.statutory else due).astimezone(UTC)

    def window(self, due_at: datetime) -> tuple[datetime, datetime]:
        """Return the earliest and the latest time for the work. A statutory date is its latest."""
        slack = timedelta(seconds=round(self.length.total_seconds() * WINDOW_SHARE))
        return due_at - slack, due_at if self.task.statutory else due_at + slack

    def done(self, at: datetime) -> "TaskSeries":
        """Return the series after a report of the work."""
        if self.task.counts_from == "completion" or self._nominal is None:
            previous = self.previous.moved_to(at)
        elif self._counts_for_pending(at):
            previous = self._passed(at)
        else:
            return self
        return replace(self, previous=previous, done_at=at, follows=f"{at.timestamp():.0f}")

    def skipped(self, until: datetime, follows: str) -> "TaskSeries":
        """Return the series without its pending date, and without any other up to `until`.

        `follows` names the skip, and becomes part of the next occurrence's key.
        """
        return replace(self, previous=self._passed(until), follows=follows)

    def _passed(self, instant: datetime) -> Point:
        """Return the last date of the series that counts as done or skipped at `instant`.

        The next date counts from it, so missed dates do not pile up.
        """
        if self._nominal is None:
            return self.previous
        return self.interval.last_by(self._nominal, max(instant, self._in_season(self._nominal.at)))

    def _counts_for_pending(self, at: datetime) -> bool:
        """Tell whether work at this instant is for the pending date of a fixed schedule.

        If not, it is a second report of the date before. Work in the last half of the interval
        always counts. Earlier work counts once an eighth of the interval has passed, unless the
        task is statutory or waits for its season.
        """
        assert self._nominal
        nominal = self._nominal.at
        if at >= min(self._in_season(nominal) - self.length / 2, self.due_at or nominal):
            return True
        if self.task.statutory or self._in_season(nominal) != nominal:
            return False
        return at >= max(self.previous.at, self.done_at or self.previous.at) + self.length / 8

    def _in_season(self, local: datetime) -> datetime:
        """Move a date outside the task's season to the first day of the next."""
        if not self.task.season:
            return local
        first, last = self.task.season["first_day"], self.task.season["last_day"]
        day = f"{local:%m-%d}"
        if first <= day <= last if first <= last else not last < day < first:
            return local
        opening = date.fromisoformat(f"{local.year + (day > first)}-{first}")
        return datetime.combine(opening, local.timetz())

    def _on_open_day(self, local: datetime) -> datetime:
        """Move a date on a day with no shifts back to the first shift of the last working day."""
        day = local.date()
        if any(self.timetable.shifts(day, day)):
            return local
        # Stay after the day on which it was last done, or it would be due again at once.
        since = max(self.previous.at, self.done_at or self.previous.at).astimezone(local.tzinfo)
        first = max(since.date() + timedelta(days=1), day - _LONGEST_CLOSURE)
        while (day := day - timedelta(days=1)) >= first:
            if starts := [shift.start for shift in self.timetable.shifts(day, day)]:
                return from_seconds(min(starts))
        return local
