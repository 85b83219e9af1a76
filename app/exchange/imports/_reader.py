"""From a batch of cells to the values of each row's body, one whole column at a time."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from app.base.errors import Invalid
from app.base.tables import key_of
from app.exchange.imports._columns import Columns
from app.exchange.imports.kind import DURATION, Field, FieldType, Kind, Values
from app.exchange.imports.schemas import Mapping
from app.exchange.imports.vocabulary import choices_by_name
from app.exchange.sheets.cells import Cell, fold, quoted, read_text
from app.exchange.sheets.dates import at_time, read_date
from app.exchange.sheets.formats import Content, Format, read_flag, settle_formats
from app.exchange.sheets.limits import BadCell
from app.exchange.sheets.numbers import DurationUnit, read_hours, read_number
from app.exchange.sheets.table import Batch, SheetTable

Read = Callable[[Cell], Any]
_CONTENT: dict[FieldType, Content] = {
    "number": "number",
    "whole": "number",
    "hours": "duration",
    "instant": "date",
    "flag": "flag",
}
_READ_SETTING: dict[FieldType, Read] = {
    "number": lambda cell: read_number(cell, "."),
    "whole": lambda cell: read_number(cell, "."),
    "hours": lambda cell: read_hours(cell, ".", "hours"),
    "instant": lambda cell: read_date(cell, "ymd"),
    "flag": read_flag,
}


@dataclass(frozen=True)
class Fault:
    """Why a row is rejected."""

    column: str | None
    reason: str


class Path(str):
    """An asset's code that came from several columns."""

    parts: tuple[str, ...]


class RowReader:
    """Settles the formats when it is made, and so refuses a file that stays ambiguous."""

    def __init__(self, kind: Kind, mapping: Mapping, table: SheetTable, columns: Columns) -> None:
        self.columns = columns
        self._headers = table.headers
        self._fields = kind.fields
        wanted: dict[tuple[int, Content], DurationUnit | None] = {
            key: None if field == DURATION else "hours"
            for field in columns
            for key in self._contents(field)
        }
        formats = settle_formats(
            table,
            wanted,
            date_order=mapping.date_order,
            decimal=mapping.decimal,
            duration_unit=mapping.duration_unit,
        )
        self.formats = {f: [formats[key] for key in self._contents(f)] for f in columns}
        self._check_instants()
        self._defaults = {
            field: self._setting(field, value, f"mapping.defaults.{field}")
            for field, value in mapping.defaults.items()
        }
        self._tables = {
            field: {
                _spaced(cell): self._setting(field, value, f"mapping.values.{field}")
                for cell, value in values.items()
            }
            for field, values in mapping.values.items()
        }
        self.recognised: dict[str, dict[str, str]] = {}
        """Field: the cells that the vocabulary translated."""

    def header_of(self, field: str | None) -> str | None:
        """The column to blame when a rule refuses this field."""
        if field == "ended_at" and field not in self.columns:
            field = DURATION if DURATION in self.columns else field
        for name, indexes in self.columns.items():
            if f"{field}.".startswith(f"{name}.") or name.startswith(f"{field}."):
                return self._headers[indexes[-1 if name == "asset" else 0]]
        return field

    def rows(self, batch: Batch) -> list[Values | Fault]:
        """Blank fields are left out. An instant is a date, a datetime or an end's time alone."""
        faults: dict[int, Fault] = {}
        by_field = {field: self._field(field, batch, faults) for field in self.columns}
        names = list(by_field)
        defaults = {name: value for name, value in self._defaults.items() if value is not None}
        rows: list[Values | Fault] = [
            defaults | {n: value for n, value in zip(names, row, strict=True) if value is not None}
            for row in zip(*by_field.values(), strict=True)
        ]
        for index, fault in faults.items():
            rows[index] = fault
        for number, flaw in batch.flaws.items():
            rows[batch.numbers.index(number)] = Fault(None, flaw)
        return rows

    def _contents(self, field: str) -> list[tuple[int, Content]]:
        content = _CONTENT.get(self._fields[field].type, "text")
        first, *others = self.columns[field]
        later: Content = "time" if content == "date" else content
        return [(first, content), *((index, later) for index in others)]

    def _check_instants(self) -> None:
        for field, formats in self.formats.items():
            contents = [one.content for one in formats]
            alone = contents == ["time"] and field == "ended_at"
            if self._fields[field].type == "instant":
                if not alone and contents not in (["date"], ["date", "time"]):
                    reason = 'needs a column of dates, then at most one of times: ["Date", "Time"]'
                    raise Invalid(reason, field=f"mapping.columns.{field}")
            elif len(formats) > 1 and self._fields[field].type in ("choice", "flag", "json"):
                raise Invalid("takes one column only", field=f"mapping.columns.{field}")

    def _setting(self, field: str, value: Any, where: str) -> Any:
        """A value from the mapping, read as a cell of this field would be."""
        about = self._fields[field]
        try:
            cell = value if isinstance(value, str) else json.dumps(value)
            return _finished(about, _READ_SETTING.get(about.type, read_text)(cell))
        except BadCell as error:
            raise Invalid(str(error), field=where) from None

    def _field(self, field: str, batch: Batch, faults: dict[int, Fault]) -> list[Any]:
        indexes, formats = self.columns[field], self.formats[field]
        if len(indexes) == 1:
            read = self._translated(field, formats[0])
            return _each(read, batch.columns[indexes[0]], self._headers[indexes[0]], faults)
        parts = [
            _each(format_.read, batch.columns[index], self._headers[index], faults)
            for index, format_ in zip(indexes, formats, strict=True)
        ]
        cells = list(zip(*parts, strict=True))
        return _each(self._joined(field), cells, self._headers[indexes[0]], faults)

    def _translated(self, field: str, format_: Format) -> Read:
        about, table = self._fields[field], self._tables.get(field)
        if table is None and about.type not in ("choice", "whole", "json"):
            return format_.read

        def read(cell: Cell) -> Any:
            if table is not None:
                if (key := _spaced(str(cell))) in table:
                    return table[key]
                if field in self._defaults:
                    return None
            value = _finished(about, format_.read(cell))
            if about.choices and value and fold(value) != fold(str(cell)):
                self.recognised.setdefault(field, {})[_spaced(str(cell))] = value
            return value

        return read

    def _joined(self, field: str) -> Callable[[tuple[Any, ...]], Any]:
        about, table = self._fields[field], self._tables.get(field)

        def join(parts: tuple[Any, ...]) -> Any:
            if about.type == "instant":
                return _instant(parts[0], parts[1], field, self.columns)
            filled = [part for part in parts if part is not None]
            if not filled:
                return None
            if about.type != "text":
                return _finished(about, sum(filled))
            if field == "asset" and parts[0] is None:
                raise BadCell("The first part of the asset's path is blank. Fill it in.")
            path = Path(("\n" if field in ("notes", "work_done") else "/").join(filled))
            path.parts = tuple(filled)
            if table is not None and (_spaced(path) in table or field in self._defaults):
                return table.get(_spaced(path))
            return path if field == "asset" else str(path)

        return join


def _each(
    read: Callable[[Any], Any], cells: Sequence[Any], header: str, faults: dict[int, Fault]
) -> list[Any]:
    """Each distinct cell is read once. A bad one gives None, and its rows a fault."""
    values, bad = dict.fromkeys(cells), {}
    for cell in values:
        try:
            values[cell] = read(cell)
        except BadCell as error:
            bad[cell] = Fault(header, str(error))
    for index, cell in enumerate(cells if bad else ()):
        if cell in bad:
            faults.setdefault(index, bad[cell])
    return list(map(values.__getitem__, cells))


def _instant(day: date | None, time: Any, field: str, columns: Columns) -> Any:
    """An end on the start's own date column is left as a time, which may fall past midnight."""
    if field == "ended_at" and columns[field][:1] == columns.get("started_at", [])[:1]:
        return time
    if day is None:
        if time is None or not time[0]:  # SAP writes 00:00:00 beside a blank date
            return None
        if field == "ended_at":
            return time
        raise BadCell("There is a time but no date. Fill in the date.")
    if time is None or (isinstance(day, datetime) and day.time() != datetime.min.time()):
        return day
    try:
        return at_time(day, time)
    except OverflowError:
        raise BadCell(f"{day} is too far off. Check the year.") from None


def _finished(about: Field, value: Any) -> Any:
    if value is None:
        return None
    if about.type == "choice":
        if choice := choices_by_name(about.choices).get(fold(value)):
            return choice
        raise BadCell(
            f"{quoted(value)} is not one of {', '.join(about.choices)}. "
            'Correct it, or translate it under "values" in the mapping.'
        )
    if about.type == "whole":
        if not value.is_integer():
            raise BadCell(f"{quoted(value)} is not a whole number. Correct it.")
        return int(value)
    if about.type == "json":
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            raise BadCell(f"{quoted(value)} is not JSON. Write it as the API does.") from None
    return value


def _spaced(text: str) -> str:
    return " ".join(key_of(text).split())
