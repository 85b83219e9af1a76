"""Computes the totals and the warnings in an import's report.

A `Layout` holds the table and how it is read. A column "feeds" the field that is read from it.
"""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from app.base.instants import HOUR
from app.base.messages import Listing, Message
from app.base.tables import key_of
from app.exchange.imports._layout import Layout
from app.exchange.imports.kind import DURATION, DURATION_UNIT, SOURCE_KEY, STATUS, Values
from app.exchange.imports.recognition import roles, times
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.imports.recognition.values import is_sap_type
from app.exchange.imports.schemas import Defaulted, ImportSummary
from app.exchange.sheets.cells import Cell, quoted, read_text
from app.exchange.sheets.numbers import currency_of

_MOST_SHOWN = 10
_CODES = {SOURCE_KEY, "asset", "code", "parent", "component", "serial", "lot", "task", "technician"}
_WHOLE_AS_DECIMAL = re.compile(r"\d+[.,]0+")
_ROUNDED_WHOLE = re.compile(r"\d[.,]\d+E\+\d+")


class Totals:
    """Adds up the rows that were not rejected."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._instants = [
            field for field in layout.reader.columns if layout.kind.fields[field].type == "instant"
        ]
        self._days: set[date] = set()
        self._assets: set[str | None] = set()
        self._types: Counter[str | None] = Counter()
        self._seconds_down = self._cost = 0.0

    def add(self, row: Values, columns: Values) -> None:
        """Add one row to the totals.

        `row` is as parsed. `columns` is as stored, and is empty for kinds such as assets, whose
        records are matched by an identity and have no type, cost or downtime to add.
        """
        self._assets.add(row.get("asset"))
        for field in self._instants:
            if isinstance(day := row.get(field), date):
                self._days.add(day.date() if isinstance(day, datetime) else day)
                break
        kind = columns.get("type") or columns.get("category")
        self._types[kind] += 1
        self._cost += columns.get("cost") or 0
        if kind and columns.get("stops_asset", True):
            self._seconds_down += (columns.get("waiting_hours") or 0) * HOUR
            if end := columns["ended_at"]:
                self._seconds_down += (end - columns["started_at"]).total_seconds()

    def summary(self) -> ImportSummary:
        """Report the totals of the rows added so far: days, assets, failures, downtime and cost."""
        layout, types = self._layout, self._types
        failures = types["corrective"] + types["machine"] * layout.mapping.faults_as_failures
        assumed = layout.reader.recognised.get("type", {})
        return ImportSummary(
            first_day=min(self._days, default=None),
            last_day=max(self._days, default=None),
            assets=len({key_of(code) for code in self._assets if code}),
            failures=types.total() if layout.name == "failures" else failures,
            downtime_hours=round(self._seconds_down / HOUR, 4),
            cost=round(self._cost, 2),
            types={kind: rows for kind, rows in types.most_common() if kind},
            assumed_repairs=[_as_typed(cell) for cell in assumed if assumed[cell] == "corrective"],
            defaulted=list(_defaulted(layout)),
        )


def warnings_of(
    layout: Layout, summary: ImportSummary, unknown_statuses: Counter[str]
) -> Iterator[Message]:
    """Yield a warning for whatever may have been misread, the most serious first."""
    for field in layout.missing:
        yield Message(
            "import.field_unfed",
            "No column feeds {field}; {mend}.",
            field=field,
            mend=layout.mend(),
        )
    if unknown_statuses:
        yield Message(
            "import.unknown_statuses",
            "Rows with a status that is not known were taken as done: {statuses}."
            ' Translate each to "done", "open" or "cancelled" under "values" in the mapping.',
            statuses=Listing(quoted(text) for text, _ in unknown_statuses.most_common(_MOST_SHOWN)),
        )
    yield from _ignored_column_warnings(layout)
    yield from _decimal_code_warnings(layout)
    yield from _assumption_warnings(layout, summary)
    yield from _file_warnings(layout)


def _defaulted(layout: Layout) -> Iterator[Defaulted]:
    """Yield for each default that was used how many rows took it, and their commonest cells."""
    for field, value in layout.mapping.defaults.items():
        taken: Counter[str] = Counter()
        if field not in layout.reader.columns:
            taken[""] = layout.rows
        else:
            for cells, rows in _distinct(layout, layout.reader.columns[field]).items():
                if layout.reader.takes_default(field, cells):
                    taken["/".join(filter(None, map(read_text, cells)))[:80]] += rows
        if taken.total() and value != "":
            commonest = dict(taken.most_common(_MOST_SHOWN))
            yield Defaulted(field=field, value=value, rows=taken.total(), cells=commonest)


def _distinct(layout: Layout, indexes: list[int]) -> Counter[tuple[Cell, ...]]:
    """Count the rows by what they hold in these columns."""
    found: Counter[tuple[Cell, ...]] = Counter()
    for batch in layout.table.batches():
        found.update(zip(*(batch.columns[index] for index in indexes), strict=True))
    return found


def _ignored_column_warnings(layout: Layout) -> Iterator[Message]:
    """Warn of unused columns that look like a status, a unit or a start time.

    Also warn if the costs are in more than one currency.
    """
    columns, fields = layout.reader.columns, layout.kind.fields
    used = {index for indexes in columns.values() for index in indexes}
    filtering = {key_of(header) for header in layout.mapping.only or ()}
    ignored = [
        column
        for column in layout.profiles
        if column.index not in used and column.counts and key_of(column.header) not in filtering
    ]
    if layout.kind.refused_statuses and STATUS not in columns:
        named = (column for column in ignored if column.says("status") and not column.is_date)
        if status := roles.find_status(ignored) or next(named, None):
            yield Message(
                "import.status_ignored",
                "Column {header!r} looks like a status ({examples}) but was not used, so every row"
                " counts as done. Map it to `status` if some were not carried out.",
                **_shown(status),
            )
    if (
        DURATION in columns
        and DURATION_UNIT not in columns
        and (unit := times.find_duration_unit(layout.profiles[columns[DURATION][0]], ignored))
    ):
        yield Message(
            "import.unit_ignored",
            "Column {header!r} looks like a unit of time ({examples}) but was not used."
            " Map it to `duration_unit` if it belongs to the durations.",
            **_shown(unit),
        )
    dating = next((name for name in columns if fields[name].type == "instant"), None)
    dated = [layout.profiles[index] for index in columns.get(dating or "", ())]
    if dated and not times.is_timed(dated):
        timed = [day for day in ignored if day.is_date and day.says("start") and day.has_times]
        for clock in (times.with_clock(dated[0], ignored, "start")[1:] or timed)[:1]:
            yield Message(
                "import.start_time_ignored",
                "Column {header!r} looks like a start time ({examples}) but was not used, so each"
                " row starts at midnight. Map it to `{name}`, after the date.",
                name=dating,
                **_shown(clock),
            )
    if "cost" in columns:
        marks = {
            currency_of(cell) for cells in _distinct(layout, columns["cost"]) for cell in cells
        }
        for column in ignored:
            if column.says("currency"):
                marks |= {currency_of(text) or text.upper() for text in column.counts}
        if len(currencies := sorted(filter(None, marks))) > 1:
            yield Message(
                "import.mixed_currencies",
                "The costs are in more than one currency ({currencies}), and were taken as if all"
                " were in one. Convert them first, or leave the cost out.",
                currencies=Listing(currencies[:_MOST_SHOWN]),
            )


def _decimal_code_warnings(layout: Layout) -> Iterator[Message]:
    """Warn of each column of codes that a program has written as decimals, like `12.0` or `1.2E+9`.

    A `1.0` among codes such as `1.1` is taken as intended, and raises no warning.
    """
    columns = layout.reader.columns
    for index in sorted({index for field in _CODES for index in columns.get(field, ())}):
        column = layout.profiles[index]
        with_fraction = [text for text in column.counts if re.fullmatch(r"\d+[.,]\d+", text)]
        altered = with_fraction if all(map(_WHOLE_AS_DECIMAL.fullmatch, with_fraction)) else []
        if altered := altered + list(filter(_ROUNDED_WHOLE.fullmatch, column.counts)):
            yield Message(
                "import.codes_as_decimals",
                "Column {header!r} has codes that were saved as decimal numbers, such as {example}."
                " They were kept as written, so they match no code in its usual form. Save that"
                " column as text if they should.",
                header=column.header,
                example=quoted(altered[0]),
            )


def _assumption_warnings(layout: Layout, summary: ImportSummary) -> Iterator[Message]:
    """Warn of assumed order types, defaults, filtered or merged rows, and stops with no times."""
    assumed = layout.reader.recognised.get("type", {})
    if codes := [cell for cell in assumed if is_sap_type(cell)]:
        yield Message(
            "import.types_assumed",
            "Order types were assumed: {types}. Only corrective work counts as a repair. Sites"
            ' differ, above all on PM02: translate them under "values" if yours does.',
            types=Listing(
                Message("import.type_as", "{cell} as {type}", cell=code.upper(), type=assumed[code])
                for code in sorted(codes)
            ),
        )
    for taken in summary.defaulted:
        if cells := [quoted(cell) for cell in taken.cells if cell]:
            yield Message(
                "import.default_taken",
                "{count:,} row took the default {field} {value!r}: {cells}.",
                "{count:,} rows took the default {field} {value!r}, among them {cells}.",
                count=taken.rows,
                field=taken.field,
                value=taken.value,
                cells=Listing(cells),
            )
    if layout.is_filter_recognised:
        ((header, kept),) = (layout.mapping.only or {}).items()
        yield Message(
            "import.mixed_log",
            "The file mixes runs and stops, so only the rows whose {header!r} is {kept} were read.",
            header=header,
            kept=Listing(map(quoted, map(str, kept))),
        )
    if merged := len(layout.scrap_rows.merged):
        yield Message(
            "import.scrap_merged",
            "{count:,} row of scrap was added to the run in which it falls.",
            "{count:,} rows of scrap were added to the runs in which they fall.",
            count=merged,
        )
    if layout.name == "stops" and not layout.days.timed and layout.rows:
        yield Message(
            "import.stops_without_times",
            "The stops have no time of day, so each day's were placed one after another from"
            " midnight. Outside the asset's shifts they do not count as downtime.",
        )


def _file_warnings(layout: Layout) -> Iterator[Message]:
    """Warn of far-off dates, a guessed encoding, unread sheets and a table with no rows."""
    table = layout.table
    if far_off := layout.days.far_off():
        yield Message(
            "import.far_off_dates",
            "{count:,} row is dated far from the rest: row {row} ({day:%Y-%m-%d}). Check its year.",
            "{count:,} rows are dated far from the rest, such as row {row} ({day:%Y-%m-%d})."
            " Check their year.",
            count=sum(day.rows for day in far_off),
            row=far_off[0].first_row,
            day=far_off[0].day,
        )
    if table.encoding == "cp1252" and not layout.mapping.encoding:
        yield Message(
            "import.cp1252",
            "The file is not UTF-8 and was read as Western European (cp1252)."
            ' If its letters look wrong, set "encoding" in the mapping.',
        )
    if len(table.sheets) > 1:
        yield Message(
            "import.one_sheet_read",
            "Of the workbook's {sheets} sheets, only {sheet!r} was read.",
            sheets=len(table.sheets),
            sheet=table.sheet,
        )
    if not table.rows and layout.filtered:
        yield Message("import.all_filtered", 'No row holds the values that "only" asks for.')
    elif not table.rows:
        yield Message("import.no_rows", "The file has no rows below its header.")


def _shown(column: ColumnProfile) -> dict[str, Any]:
    """Return a column's header and three of its values, as parameters of a warning."""
    return {"header": column.header, "examples": Listing(map(quoted, column.examples(3)))}


def _as_typed(cell: str) -> str:
    """Return a lower-cased cell in capitals if it is short, since it is then probably a code."""
    return cell.upper() if len(cell) <= 4 else cell
