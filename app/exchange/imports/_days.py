"""Counts a file's rows by day, and finds outlying dates, which are probably typing errors."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import accumulate

from app.exchange.imports._reader import RowReader
from app.exchange.imports.kind import Kind, Logged
from app.exchange.imports.schemas import FarOffDate
from app.exchange.sheets.limits import BadCell
from app.exchange.sheets.table import SheetTable

_LEAST_GAP = timedelta(days=90)
_GAP_IN_SPANS = 0.75
_MOST_SHOWN = 100
_MIDNIGHT = datetime.min.time()


@dataclass(frozen=True)
class RowsByDay:
    """How many of a file's rows fall on each day."""

    rows: Counter[date]
    first_row: dict[date, int]
    timed: bool
    """False where every instant is a bare date or a local midnight, as databases export dates."""

    def far_off(self) -> list[FarOffDate]:
        """List the first 100 days that lie outside the file's `main_period`."""
        period = main_period(self.rows)
        outside = [day for day in sorted(self.rows) if period and not period[0] <= day <= period[1]]
        return [
            FarOffDate(day=day, rows=self.rows[day], first_row=self.first_row[day])
            for day in outside[:_MOST_SHOWN]
        ]


def main_period(rows: Counter[date]) -> tuple[date, date] | None:
    """Return the first and last day without the outliers, or None if there are no rows.

    `rows` counts the rows by day. The period grows outwards from the middle half of the rows, and
    stops at a gap longer than both 90 days and three quarters of the period so far.
    """
    days = sorted(rows)
    if not days:
        return None
    total = rows.total()
    reached = list(accumulate(rows[day] for day in days))
    low = next(at for at, count in enumerate(reached) if count > total // 4)
    high = next(at for at, count in enumerate(reached) if count >= total - total // 4)
    while True:
        gap = max(_LEAST_GAP, (days[high] - days[low]) * _GAP_IN_SPANS)
        if low > 0 and days[low] - days[low - 1] <= gap:
            low -= 1
        elif high + 1 < len(days) and days[high + 1] - days[high] <= gap:
            high += 1
        else:
            return days[low], days[high]


def days_of(kind: Kind, table: SheetTable, reader: RowReader) -> RowsByDay:
    """Count the rows by the day of their main date field, and see whether any has a time of day."""
    instants = [field for field in reader.columns if kind.fields[field].type == "instant"]
    dating: Sequence[str] = (
        kind.identity.when if isinstance(kind.identity, Logged) else instants[:1]
    )
    if not set(dating) & set(instants):
        dating = instants[:1]
    timed = any(part.content == "time" for field in instants for part in reader.formats[field])
    rows: Counter[date] = Counter()
    first_row: dict[date, int] = {}
    for batch in table.batches() if instants else ():
        for field in instants:
            if field not in dating and timed:
                continue
            read = reader.formats[field][0].read
            for cell, number in zip(
                batch.columns[reader.columns[field][0]], batch.numbers, strict=True
            ):
                try:
                    day = read(cell)
                except BadCell:
                    continue
                if isinstance(day, datetime):
                    timed = timed or day.tzinfo is not None or day.time() != _MIDNIGHT
                    day = day.date()
                if day and field in dating:
                    rows[day] += 1
                    first_row.setdefault(day, number)
    return RowsByDay(rows, first_row, timed)
