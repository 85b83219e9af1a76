"""Works out how to read a table: which rows to keep, and each field's columns and formats.

A mapping is an import's settings, and a kind is the type of record that is imported.
"""

from datetime import UTC, datetime, timedelta
from typing import Any

from app.base.errors import Invalid
from app.base.instants import FIRST_YEAR, LAST_YEAR
from app.base.messages import Listing, Message
from app.base.tables import key_of
from app.exchange.imports import _columns, _shapes
from app.exchange.imports._days import days_of
from app.exchange.imports._known import Window
from app.exchange.imports._reader import RowReader
from app.exchange.imports.kind import DURATION, FAILED_AT, FALLBACK_START, SOURCE_KEY, Logged
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.recognition.profiles import profile
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.table import SheetTable

_ONLY_FOR = {"faults_as_failures": "stops", "months_as_columns": "stock_movements"}
_FEWEST_MONTHS = 2


class Layout:
    """Everything about reading a file that can be decided without the database.

    `mapping` holds the given settings plus those detected, `given` the fields that have a column or
    a default, and `missing` the required fields that have neither.
    """

    def __init__(self, name: str, mapping: Mapping, table: SheetTable) -> None:
        """Filter and reshape the table, match its columns to fields, and settle their formats."""
        self.name, self.kind, self.table = name, KINDS[name], table
        _check_settings(name, mapping)
        self.profiles = profile(table)
        self.is_filter_recognised = False
        if mapping.only is None and (
            only := _shapes.rows_of_this_kind(name, self.profiles, mapping)
        ):
            mapping, self.is_filter_recognised = mapping.model_copy(update={"only": only}), True
        self.filtered = _shapes.keep_only(table, mapping.only or {})
        mapping = self._shaped(mapping)
        if self.filtered or mapping.months_as_columns:
            self.profiles = profile(table)
        columns = _columns.choose_columns(self.kind, mapping, self.profiles)
        self.missing = _columns.missing_fields(self.kind, mapping, columns)
        if not columns:
            reason = Message(
                "import.no_known_header",
                "none of its headers is a field of {kind}; {mend}",
                kind=name,
                mend=self.mend(),
            )
            raise Invalid(reason, field="file")
        self.reader = RowReader(self.kind, mapping, table, columns)
        self.days = days_of(self.kind, table, self.reader)
        self.scrap_rows = _shapes.find_scrap_rows(table, self.reader)
        self.mapping = mapping.model_copy(update=self._recognised(mapping))
        self.given = {*columns, *mapping.defaults}
        self.source = key_of(mapping.source or "") if SOURCE_KEY in self.given else None
        self.rows = table.rows - len(self.scrap_rows.merged)

    def mend(self) -> Message:
        """Return advice on how to supply the required fields that have no column or default."""
        return Message(
            "import.give_columns",
            'give {names} under "columns" or "defaults" in the mapping'
            " (the file's headers are {headers})",
            names=Listing(self.missing or ["the fields"]),
            headers=Listing(map(repr, self.table.headers[:40])),
        )

    def window(self) -> Window | None:
        """Return the UTC time range in which to search for stored duplicates of the rows.

        It is padded to allow for any time zone. None means that the rows' dates cannot be bounded.
        """
        days = [day for day in self.days.rows if FIRST_YEAR <= day.year <= LAST_YEAR]
        when = set(self.kind.identity.when if isinstance(self.kind.identity, Logged) else ())
        is_fixed = when & {*self.mapping.defaults, *self.mapping.values}
        has_stand_in = self.given & {FAILED_AT, FALLBACK_START, DURATION}
        is_undated = not when & self.given or (has_stand_in and self.days.rows.total() < self.rows)
        if not days or is_fixed or is_undated:
            return None
        first, last = (datetime(d.year, d.month, d.day, tzinfo=UTC) for d in (min(days), max(days)))
        return first - timedelta(days=1), last + timedelta(days=31)

    def _shaped(self, mapping: Mapping) -> Mapping:
        """Unpivot a table that has a column for each month, and return the updated mapping.

        For stocking rules, `create_components` defaults to `create_assets`.
        """
        has_months = mapping.months_as_columns
        if has_months is None and self.name == "stock_movements":
            is_undated = "moved_at" not in {*mapping.columns, *mapping.defaults}
            has_months = is_undated and has_months_as_columns(self.table.headers)
        if has_months:
            return _shapes.spread_months(self.table, mapping)
        if self.name == "stocking_rules" and mapping.create_components is None:
            return mapping.model_copy(update={"create_components": mapping.create_assets})
        return mapping

    def _recognised(self, mapping: Mapping) -> dict[str, Any]:
        """Return the detected settings: columns, sheet, date order and decimal mark."""
        columns: dict[str, Any] = dict.fromkeys(mapping.columns)
        for field, indexes in self.reader.columns.items():
            names = [self.table.headers[index] for index in indexes]
            columns[field] = names if len(names) > 1 else names[0]
        found: dict[str, Any] = {"columns": columns, "sheet": self.table.sheet or mapping.sheet}
        formats = [format_ for some in self.reader.formats.values() for format_ in some]
        for setting in ("date_order", "decimal"):
            settled = {
                format_.settled[setting] for format_ in formats if setting in format_.settled
            }
            if len(settled) == 1:
                found[setting] = settled.pop()
        return found


def has_months_as_columns(headers: list[str]) -> bool:
    """Tell whether several headers name months."""
    return len(_shapes.month_columns(headers)) >= _FEWEST_MONTHS


def _check_settings(name: str, mapping: Mapping) -> None:
    """Refuse a setting that would do nothing for this kind."""
    for setting, kind in _ONLY_FOR.items():
        if getattr(mapping, setting) and name != kind:
            reason = Message(
                "mapping.wrong_kind", "is only for the kind {kind}; leave it out", kind=kind
            )
            raise Invalid(reason, field=f"mapping.{setting}")
