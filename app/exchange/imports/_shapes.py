"""Reshapes tables that do not hold one record in each row.

It filters rows, unpivots a column for each month, and handles mixed logs: machine logs whose rows
are production runs, stops and scrap. A mapping is an import's settings.
"""

import json
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import compress
from typing import Any

from app.base.errors import Invalid, Refusal
from app.base.messages import Message
from app.base.tables import key_of
from app.exchange.imports._bodies import end_at
from app.exchange.imports._columns import column_named
from app.exchange.imports._reader import RowReader
from app.exchange.imports.kind import DURATION, Values
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.imports.recognition.roles import find_mixed_log
from app.exchange.imports.recognition.values import log_entry_of
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets import limits
from app.exchange.sheets.cells import Cell, read_text, spaced
from app.exchange.sheets.dates import read_month, wall_clock
from app.exchange.sheets.table import Batch, SheetTable

MONTH_HEADERS = ("(month)", "(quantity)")
"""The columns that are added when each month's cell becomes a row."""

_ROWS_AT_ONCE = 2000


def keep_only(table: SheetTable, only: dict[str, list[Any]]) -> list[int]:
    """Drop the rows that do not match `only`, and return their row numbers.

    `only` gives the accepted cell values by header. Malformed rows stay, to be rejected later.
    """
    wanted = {
        column_named(table.headers, header, f"mapping.only.{header}"): {*map(_matched, values)}
        for header, values in only.items()
    }
    dropped: list[int] = []

    def filtered(batch: Batch) -> Iterator[Batch]:
        """Yield the batch with only its wanted or flawed rows, and note the others as dropped."""
        kept = [
            number in batch.flaws
            or all(_matched(batch.columns[index][at]) in cells for index, cells in wanted.items())
            for at, number in enumerate(batch.numbers)
        ]
        dropped.extend(compress(batch.numbers, (not is_kept for is_kept in kept)))
        columns = [list(compress(column, kept)) for column in batch.columns]
        yield Batch(list(compress(batch.numbers, kept)), columns, batch.flaws)

    if wanted:
        table.reshape(filtered, ())
    return dropped


def rows_of_this_kind(
    kind: str, columns: list[ColumnProfile], mapping: Mapping
) -> dict[str, list[str]]:
    """Return the filter, as {header: cells to keep}, that picks a mixed log's rows of this kind.

    It is empty unless the file is a mixed log and the kind is stops or production counts.
    """
    label = find_mixed_log(columns) if kind in ("stops", "production_counts") else None
    if label is None or (mapping.values and label.header in mapping.columns.values()):
        return {}
    unwanted = ("run", "scrap") if kind == "stops" else ("stop",)
    return {label.header: [text for text in label.counts if log_entry_of(text) not in unwanted]}


def month_columns(headers: list[str]) -> dict[int, date]:
    """Map the index of each header that names a month to that month's first day."""
    return {index: month for index, header in enumerate(headers) if (month := read_month(header))}


def spread_months(table: SheetTable, mapping: Mapping) -> Mapping:
    """Unpivot the table in place, to one row for each month's cell that is not blank or zero.

    Returns the mapping, updated to read each new row as a past issue of parts from stock.
    """
    months = month_columns(table.headers)
    if not months:
        reason = Message("mapping.no_months", "no header names a month, as JAN25 or 2025-01 does")
        raise Invalid(reason, field="mapping.months_as_columns")
    count = 0

    def spread(batch: Batch) -> Iterator[Batch]:
        """Turn each row into one row for every month that has a quantity."""
        nonlocal count
        cells = [
            (at, month.isoformat(), batch.columns[index][at])
            for at in range(len(batch.numbers))
            for index, month in months.items()
            if (read_text(batch.columns[index][at]) or "").strip("0., ")
        ]
        limits.check_row_count(count := count + len(cells))
        for first in range(0, len(cells), _ROWS_AT_ONCE):
            places, days, quantities = zip(*cells[first : first + _ROWS_AT_ONCE], strict=True)
            columns = [[column[at] for at in places] for column in batch.columns]
            yield Batch(
                [batch.numbers[at] for at in places], [*columns, days, quantities], batch.flaws
            )

    table.reshape(spread, MONTH_HEADERS)
    creates = mapping.create_components
    return mapping.model_copy(
        update={
            "months_as_columns": True,
            "columns": mapping.columns
            | dict(zip(("moved_at", "quantity"), MONTH_HEADERS, strict=True)),
            "defaults": {"action": "issue", "historic": True} | mapping.defaults,
            "create_components": mapping.create_assets if creates is None else creates,
        }
    )


@dataclass
class ScrapRows:
    """The scrap-only rows of a production log, each merged into the run during which it began."""

    merged: set[int] = field(default_factory=set)
    """The numbers of the scrap rows that were merged."""
    added: Counter[int] = field(default_factory=Counter)
    """The scrap quantity to add to each run, by the run's row number."""

    def add_to(self, number: int, row: Values) -> Values:
        """Return a row with its merged scrap added, unless it gives both `total` and `good`."""
        if number not in self.added or ("total" in row and "good" in row):
            return row
        return row | {"scrap": row.get("scrap", 0) + self.added[number]}


def find_scrap_rows(table: SheetTable, reader: RowReader) -> ScrapRows:
    """Match each row that holds only scrap to the run of its asset in which it begins."""
    found = ScrapRows()
    if "scrap" not in reader.columns:
        return found
    runs: dict[str, list[tuple[datetime, datetime, int]]] = defaultdict(list)
    scraps = []
    for batch in table.batches():
        for number, row in zip(batch.numbers, reader.rows(batch), strict=True):
            if isinstance(row, dict) and (stretch := _stretch(row)):
                if "good" in row or "total" in row:
                    runs[key_of(row["asset"])].append((*stretch, number))
                elif "scrap" in row:
                    scraps.append((key_of(row["asset"]), stretch[0], number, row["scrap"]))
    for stretches in runs.values():
        stretches.sort()
    for asset, at, number, scrap in scraps:
        before = bisect_right(runs[asset], at, key=lambda run: run[0])
        if before and at <= runs[asset][before - 1][1]:
            found.merged.add(number)
            found.added[runs[asset][before - 1][2]] += scrap
    return found


def _stretch(row: Values) -> tuple[datetime, datetime] | None:
    """Return a row's start and end on the local clock, if it has an asset and a start."""
    start, end = row.get("started_at"), row.get("ended_at")
    if "asset" not in row or not isinstance(start, date):
        return None
    try:
        if isinstance(end, tuple):
            end = end_at(start, end)
        elif end is None:
            end = wall_clock(start) + timedelta(hours=row.get(DURATION, 0))
    except (Refusal, OverflowError):
        return None  # the row is rejected when its turn comes
    return wall_clock(start), wall_clock(end)


def _matched(value: Cell | bool) -> str:
    """Return a cell, or a filter's value, in the form in which the two are compared."""
    return spaced(read_text(value if isinstance(value, str) else json.dumps(value)) or "")
