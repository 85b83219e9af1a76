"""Which columns say when something began, when it ended and how long it took.

`column.says(...)` tells whether a header has any of those meanings, and `column.fill` is the share
of its cells that are not blank. A "clock" is a column of times of day.
"""

from dataclasses import dataclass, field
from datetime import timedelta

from app.exchange.imports.recognition.profiles import ColumnProfile, best_column
from app.exchange.imports.recognition.words import UNKNOWN
from app.exchange.sheets.numbers import unit_in, unit_named

_NOT_THE_EVENT = ("due", "changed", "installed", "status")
_QUALIFIERS = frozenset({"actual", "planned", "reported", "notification", "failure", "stop"})
_NOT_A_DURATION = (
    *("labour", "waiting", "running", "planned", "cycle", "lead", "start", "end", "meter", "cost"),
    *("price", "rate", "id", "quantity", "due", "period", "type", "priority", "reported"),
)


@dataclass
class TimeColumns:
    """The columns that say when a table's events happened.

    Each list is a column of dates, then perhaps one of times. An end may be a time alone.
    """

    start: list[ColumnProfile] = field(default_factory=list)
    end: list[ColumnProfile] = field(default_factory=list)
    duration: ColumnProfile | None = None
    fallback: ColumnProfile | None = None
    """Dates for the rows in which the start is blank."""
    failed: list[ColumnProfile] = field(default_factory=list)
    """When it failed, where the start is that of the repair."""


def find_timing(columns: list[ColumnProfile]) -> TimeColumns:
    """Choose the start, the end and the duration of the events that a table's rows record."""
    days = event_dates(columns)
    start = best_column({day: _start_merit(day) for day in days})
    finish = best_column({day: _end_merit(day) for day in days if not day.says("planned")})
    if finish and (start is None or _is_only_paperwork(start, finish)):
        end = with_clock(finish, columns, "end")
        duration = find_duration([column for column in columns if column not in end])
        fallback = start if finish.fill < 1 else None
        if duration:
            return TimeColumns(end=end, duration=duration, fallback=fallback)
        return TimeColumns(start=end, fallback=fallback)
    if start is None:
        return TimeColumns(start=days[:1])
    timing = TimeColumns(start=with_clock(start, columns, "start"))
    timing.end = find_end(timing.start, [other for other in columns if other not in timing.start])
    free = [column for column in columns if column not in (*timing.start, *timing.end)]
    if not is_timed(timing.end) or timing.end[0].fill < 0.5:
        others = [] if start.has_times else _clocks(free)  # more times of day, not durations
        timing.duration = find_duration([column for column in free if column not in others])
        if timing.duration and not is_timed(timing.end):
            timing.end = []  # a stated duration says more than two days do
    spare = {day: _start_merit(day) for day in days if day in free}
    failed = best_column({day: merit for day, merit in spare.items() if day.says("failure")})
    timing.failed = with_clock(failed, free, "start") if failed else []
    if start.fill < 1 or None in start.instants:
        timing.fallback = best_column({day: day.fill for day, merit in spare.items() if merit > 0})
    return timing


def event_dates(columns: list[ColumnProfile]) -> list[ColumnProfile]:
    """Return the columns of dates that can date a row, leaving out deadlines and the like."""
    days = [column for column in columns if column.is_date]
    if not days:
        unnamed = (column for column in columns if column.meanings <= {UNKNOWN})
        days = [column for column in unnamed if column.could_be_date and column.distinct > 1]
    return [day for day in days if not day.says(*_NOT_THE_EVENT)]


def with_clock(day: ColumnProfile, columns: list[ColumnProfile], side: str) -> list[ColumnProfile]:
    """Return `[day]`, plus its column of times if one fits; `side` is "start" or "end"."""
    if day.has_times:
        return [day]
    other_side = "end" if side == "start" else "start"
    scores = {}
    for clock in _clocks(columns):
        shared = len(clock.meanings & day.meanings & _QUALIFIERS)
        differs = not shared and clock.says("planned", "reported", "notification", *_NOT_THE_EVENT)
        differs |= day.says("planned", "reported") and not shared and clock.says(*_QUALIFIERS)
        is_next = clock.index == day.index + 1
        if not (differs or clock.says(other_side)):
            named = 2 * clock.says(side) + shared + is_next
            scores[clock] = named + 0.5 * (side == "start")
    found = best_column(scores)
    return [day, found] if found else [day]


def find_end(start: list[ColumnProfile], free: list[ColumnProfile]) -> list[ColumnProfile]:
    """Return the date and time columns of the end that goes with `start`; empty if there is none.

    A planned end goes only with a planned start.
    """
    begun = start[0]
    days = [day for day in event_dates(free) if day.says("planned") == begun.says("planned")]
    end = best_column(
        {day: _end_merit(day) + len(day.meanings & begun.meanings) / 4 for day in days}, 1
    )
    if end is None:
        unnamed = (day for day in days if day.meanings <= {UNKNOWN, "date", "time", "stop"})
        end = next((day for day in unnamed if _follows(begun, day, timedelta(days=3))), None)
    if end is not None:
        return [] if _is_only_paperwork(begun, end) else with_clock(end, free, "end")
    if not is_timed(start):
        return []
    clocks = _clocks(free)
    named = [clock for clock in clocks if clock.says("end")]
    unnamed_clocks = [
        clock
        for clock in clocks
        if len(start) > 1 and clock.index == start[1].index + 1 and _is_later(start[1], clock)
    ]
    return (named or unnamed_clocks)[:1]


def find_duration(free: list[ColumnProfile]) -> ColumnProfile | None:
    """Find how long the asset stood or the work took; hours of labour or of running are neither."""
    scores = {}
    for column in free:
        if column.is_flag or column.is_money or column.says(*_NOT_A_DURATION):
            continue
        if column.is_duration or (column.is_number and not column.is_date):
            measures = column.says("duration", "time", "hours") or bool(unit_in(column.header))
            is_about_it = column.says("stop", "failure", "corrective", "maintenance", "duration")
            score = 2.0 * column.says("duration") + 2.5 * column.says("stop")
            score += measures and (is_about_it or UNKNOWN not in column.meanings)
            scores[column] = score + 0.75 * column.is_duration
    return best_column(scores, 0.5)


def find_duration_unit(duration: ColumnProfile, free: list[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that gives each row's unit of time, as SAP's does."""
    units = [
        column
        for column in free
        if column.share(unit_named) >= 0.9
        and (
            column.says("unit")
            or (column.index == duration.index + 1 and not column.says("period"))
        )
    ]
    return min(units, key=lambda column: abs(column.index - duration.index - 1), default=None)


def _clocks(columns: list[ColumnProfile]) -> list[ColumnProfile]:
    """Return the columns of times of day, without the durations that are written alike."""

    def is_a_duration(column: ColumnProfile) -> bool:
        """Tell whether a column's header speaks of a length of time, and not of an instant."""
        measures = column.says("duration", "hours", "labour", "waiting", "running", "total")
        is_downtime = column.says("stop", "corrective") and not column.says("start", "end")
        return measures or is_downtime

    return [column for column in columns if column.is_clock and not is_a_duration(column)]


def is_timed(instant: list[ColumnProfile]) -> bool:
    """Tell whether the columns of an instant give its time of day."""
    return any(column.is_clock or column.has_times for column in instant)


def _start_merit(day: ColumnProfile) -> float:
    """Score a date column as the start: best a named start, then any date, planned, reported."""
    if day.says("end") and not day.says("start"):
        return 0.0
    if day.says("planned"):
        merit = 2.5
    elif day.says("start"):
        merit = 4.0 + day.says("failure", "stop") + 0.5 * day.says("actual")
    elif day.says("reported", "notification"):
        merit = 2.0
    else:
        merit = 3.0 + 0.2 * day.says("failure", "stop", "maintenance")
    return merit * _presence(day)


def _end_merit(day: ColumnProfile) -> float:
    is_end = day.says("end") and not day.says("start")
    return (2.0 + 0.5 * day.says("actual")) * _presence(day) if is_end else 0.0


def _presence(day: ColumnProfile) -> float:
    """Return a weight from 0.1 to 1, which is below 1 if most of a column's rows have no date."""
    dated = sum(instant is not None for instant in day.instants) / max(len(day.instants), 1)
    return min(1.0, 0.1 + 1.8 * dated)


def _is_only_paperwork(start: ColumnProfile, end: ColumnProfile) -> bool:
    """Tell whether `start` is only when an order was planned or reported, and not when work began.

    The time from it to `end` is then mostly waiting, and must not be taken as the work's duration.
    """
    if start.says("planned"):
        return not end.says("planned")
    if start.says("start", "failure", "stop") or not start.says("reported", "notification"):
        return False
    return not (start.has_times and _follows(start, end, timedelta(days=1)))


def _follows(first: ColumnProfile, second: ColumnProfile, usually_within: timedelta) -> bool:
    """Tell whether the second column's instants come at or shortly after the first's."""
    pairs = zip(first.instants, second.instants, strict=True)
    gaps = sorted(later - earlier for earlier, later in pairs if earlier and later)
    return (
        bool(gaps)
        and gaps[len(gaps) // 10] >= timedelta()
        and gaps[len(gaps) // 2] <= usually_within
    )


def _is_later(first: ColumnProfile, second: ColumnProfile) -> bool:
    """Tell whether the second column's times of day are mostly after the first's."""
    pairs = zip(first.texts, second.texts, strict=True)
    later = [
        end.zfill(len(start)) >= start.zfill(len(end)) for start, end in pairs if start and end
    ]
    return sum(later) >= 0.7 * len(later)
