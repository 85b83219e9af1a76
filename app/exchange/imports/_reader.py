"""Parses batches of spreadsheet cells into each row's field values, one column at a time.

The mapping (the import's settings) may give a field a default, and a table under `values` that
translates its cells. A `Fault` is the reason why a row is rejected.
"""

import json
from collections.abc import Callable
from typing import Any

from app.base.errors import Invalid
from app.base.messages import Message
from app.exchange.imports._columns import Columns
from app.exchange.imports._values import (
    Fault,
    Path,
    as_field_value,
    is_recognised,
    joined_instant,
    read_each,
)
from app.exchange.imports.kind import (
    DURATION,
    DURATION_UNIT,
    SOURCE_KEY,
    FieldType,
    Kind,
    Values,
)
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.cells import Cell, check_not_error, fold, quoted, read_text, spaced
from app.exchange.sheets.dates import read_date
from app.exchange.sheets.formats import Content, Format, read_flag, settle_formats
from app.exchange.sheets.limits import BadCell
from app.exchange.sheets.numbers import (
    HOURS_IN,
    TimeUnit,
    is_bare_number,
    read_hours,
    read_number,
    unit_in,
    unit_named,
)
from app.exchange.sheets.table import Batch, SheetTable

Read = Callable[[Cell], Any]
_PROSE = ("notes", "work_done", "cause", "mode", "technician", "reason", "name")
"""Fields that identify nothing, and so take a spreadsheet's error as they would any text."""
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


class RowReader:
    """Parses rows as a mapping says. Creating one refuses a file whose formats are ambiguous."""

    def __init__(self, kind: Kind, mapping: Mapping, table: SheetTable, columns: Columns) -> None:
        """Settle each column's format, and check the mapping's defaults and translated values."""
        self.columns = columns
        self._headers = table.headers
        self._fields = kind.fields
        self._given_unit = mapping.duration_unit
        usual_unit = (mapping.duration_unit or "hours") if DURATION_UNIT in columns else None
        wanted: dict[tuple[int, Content], TimeUnit | None] = {
            key: usual_unit if field == DURATION else "hours"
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
                spaced(cell): self._setting(field, value, f"mapping.values.{field}")
                for cell, value in values.items()
            }
            for field, values in mapping.values.items()
        }
        self.recognised: dict[str, dict[str, str]] = {}
        """Field: the cells that the vocabulary translated."""

    def header_of(self, field: str | None) -> str | None:
        """Return the column to blame when a rule refuses this field."""
        if field == "ended_at" and field not in self.columns:
            field = DURATION if DURATION in self.columns else field
        for name, indexes in self.columns.items():
            if f"{field}.".startswith(f"{name}.") or name.startswith(f"{field}."):
                return self._headers[indexes[-1 if name == "asset" else 0]]
        return field

    def rows(self, batch: Batch) -> list[Values | Fault]:
        """Return for each row of a batch its values, less blank fields, or else its `Fault`.

        An instant comes as a date or a datetime. An end with only a time of day comes as a pair:
        the time since midnight, and the UTC offset or None.
        """
        faults: dict[int, Fault] = {}
        by_field = {field: self._field(field, batch, faults) for field in self.columns}
        if (units := by_field.pop(DURATION_UNIT, None)) and DURATION in by_field:
            by_field[DURATION] = self._in_own_units(by_field[DURATION], units, batch, faults)
        names = list(by_field)
        defaults = {name: value for name, value in self._defaults.items() if value is not None}
        rows: list[Values | Fault] = [
            defaults | {n: value for n, value in zip(names, row, strict=True) if value is not None}
            for row in zip(*by_field.values(), strict=True)
        ]
        for index, fault in faults.items():
            rows[index] = fault
        for index, number in enumerate(batch.numbers if batch.flaws else ()):
            if number in batch.flaws:
                rows[index] = Fault(None, batch.flaws[number])
        return rows

    def takes_default(self, field: str, cells: tuple[Cell, ...]) -> bool:
        """Tell whether a row with these cells in a field's columns gets the field's default."""
        faults: dict[int, Fault] = {}
        columns = dict(zip(self.columns[field], ([cell] for cell in cells), strict=True))
        return self._values(field, columns, faults) == [None] and not faults

    def _in_own_units(
        self, hours: list[Any], units: list[Any], batch: Batch, faults: dict[int, Fault]
    ) -> list[Any]:
        """Return the durations in hours, rescaling each bare number by its row's entry in `units`.

        A row whose unit is unknown is added to `faults`.
        """
        column = self.columns[DURATION][0]
        assumed = unit_in(self._headers[column]) or self._given_unit
        converted = list(hours)
        for index, (cell, word) in enumerate(zip(batch.columns[column], units, strict=True)):
            if not (hours[index] and is_bare_number(cell)):
                continue
            if unit := unit_named(word) if word else assumed:
                converted[index] *= HOURS_IN[unit] / HOURS_IN[assumed or "hours"]
            else:
                reason = Message(
                    "cell.not_a_unit",
                    "{cell} is not a unit of time. Write it like H or MIN.",
                    cell=quoted(word or ""),
                )
                faults.setdefault(index, Fault(self.header_of(DURATION_UNIT), reason))
        return converted

    def _contents(self, field: str) -> list[tuple[int, Content]]:
        """Pair each column of a field with what it holds; columns after a date hold times."""
        content = _CONTENT.get(self._fields[field].type, "text")
        first, *others = self.columns[field]
        later: Content = "time" if content == "date" else content
        return [(first, content), *((index, later) for index in others)]

    def _check_instants(self) -> None:
        """Refuse several columns that cannot be joined into one value."""
        for field, formats in self.formats.items():
            contents = [part.content for part in formats]
            alone = contents == ["time"] and field == "ended_at"
            if self._fields[field].type == "instant":
                if not alone and contents not in (["date"], ["date", "time"]):
                    reason = Message(
                        "mapping.needs_date",
                        'needs a column of dates, then at most one of times: ["Date", "Time"]',
                    )
                    raise Invalid(reason, field=f"mapping.columns.{field}")
            elif len(formats) > 1 and self._fields[field].type in ("choice", "flag", "json"):
                raise Invalid(
                    Message("mapping.one_column", "takes one column only"),
                    field=f"mapping.columns.{field}",
                )

    def _setting(self, field: str, value: Any, where: str) -> Any:
        """Parse a value from the mapping for this field; an error names the setting `where`."""
        about = self._fields[field]
        try:
            cell = value if isinstance(value, str) else json.dumps(value)
            return as_field_value(about, _READ_SETTING.get(about.type, read_text)(cell))
        except BadCell as error:
            raise Invalid(error.reason, field=where) from None

    def _field(self, field: str, batch: Batch, faults: dict[int, Fault]) -> list[Any]:
        """Read one field for each row of a batch, and add to `faults` the rows that fail."""
        columns = {index: batch.columns[index] for index in self.columns[field]}
        return self._values(field, columns, faults)

    def _values(self, field: str, columns: dict[int, Any], faults: dict[int, Fault]) -> list[Any]:
        """Read a field's value in each row, from the cells of its columns."""
        indexes = self.columns[field]
        readers = [
            self._cell_reader(field, index, format_)
            for index, format_ in zip(indexes, self.formats[field], strict=True)
        ]
        if len(indexes) == 1:
            readers = [self._translated(field, readers[0])]
        parts = [
            read_each(read, columns[index], self._headers[index], faults)
            for index, read in zip(indexes, readers, strict=True)
        ]
        if len(parts) == 1:
            return parts[0]
        cells = list(zip(*parts, strict=True))
        return read_each(self._joined(field), cells, self._headers[indexes[0]], faults)

    def _cell_reader(self, field: str, index: int, format_: Format) -> Read:
        """Return the reader of one column, which converts the unit that its header names."""
        if field in _PROSE:
            return format_.read
        own, named = self._fields[field].unit, unit_in(self._headers[index])
        factor = HOURS_IN[named] / HOURS_IN[own] if own and named and named != own else None

        def read(cell: Cell) -> Any:
            check_not_error(cell)
            value = format_.read(cell)
            return round(value * factor, 9) if value and factor else value

        return read

    def _translated(self, field: str, read_cell: Read) -> Read:
        """Wrap a cell reader so that it applies the mapping's `values` table for the field.

        A cell that the table lacks is parsed as usual, unless it is no known word and the field has
        a default. It then reads as None, so that the default applies.
        """
        about, table = self._fields[field], self._tables.get(field)
        if table is None and about.type not in ("choice", "whole", "json"):
            return read_cell
        # As `renews` on the column of order types: a type that the table lacks says nothing of it.
        is_shared = about.type == "flag" and self.columns[field] == self.columns.get("type")

        def read(cell: Cell) -> Any:
            """Return a cell's value: from the mapping's table of values, or else parsed."""
            if table is not None:
                if (key := spaced(str(cell))) in table:
                    return table[key]
                if is_shared:
                    return None
                if field in self._defaults and not is_recognised(field, about, cell):
                    return None
            value = as_field_value(about, read_cell(cell))
            if about.choices and value and fold(value) != fold(str(cell)):
                self.recognised.setdefault(field, {})[spaced(str(cell))] = value
            return value

        return read

    def _joined(self, field: str) -> Callable[[tuple[Any, ...]], Any]:
        """Return the function that makes one value of a row's several columns."""
        about, table = self._fields[field], self._tables.get(field)

        def join(parts: tuple[Any, ...]) -> Any:
            """Combine several columns' values into one instant, sum, path or text."""
            if about.type == "instant":
                return joined_instant(parts[0], parts[1], field, self.columns)
            filled = [part for part in parts if part is not None]
            if not filled:
                return None
            if about.type != "text":
                return as_field_value(about, sum(filled))
            if field == "asset" and parts[0] is None:
                raise BadCell(
                    Message(
                        "cell.blank_path",
                        "The first part of the asset's path is blank. Fill it in.",
                    )
                )
            path = Path(("\n" if field in ("notes", "work_done") else "/").join(filled))
            path.parts, path.is_whole = tuple(filled), parts[-1] is not None
            if table is not None and (spaced(path) in table or field in self._defaults):
                return table.get(spaced(path))
            return path if field in ("asset", SOURCE_KEY) else str(path)

        return join
