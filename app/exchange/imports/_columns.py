"""Which columns feed which field: as the mapping says, and for the rest by their headers."""

import re
from collections.abc import Sequence

from app.base.errors import Invalid
from app.base.tables import key_of
from app.exchange.imports import vocabulary
from app.exchange.imports.kind import DURATION, FAILED_AT, SOURCE_KEY, Kind
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.cells import Cell, fold
from app.exchange.sheets.dates import are_times
from app.exchange.sheets.table import SheetTable

Columns = dict[str, list[int]]

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[\s_]+(€|\$|eur|usd|h|hours|ore|min|minutes|minuti)$")


def check_fields(kind: Kind, mapping: Mapping) -> None:
    for part in ("columns", "values", "defaults"):
        for field in getattr(mapping, part):
            if field not in kind.fields:
                raise Invalid(
                    f"is not a field of this kind; use one of {', '.join(kind.fields)}",
                    field=f"mapping.{part}.{field}",
                )


def expected_headers(kind: Kind, mapping: Mapping) -> set[str]:
    given = (name for names in mapping.columns.values() for name in _listed(names))
    usual = (name for field in kind.fields for name in kind.headers.get(field, ()))
    return {*map(fold, (*kind.fields, *given)), *usual}


def choose_columns(kind: Kind, mapping: Mapping, table: SheetTable) -> Columns:
    """The mapping's own, then headers named as the API's fields, then the usual names."""
    columns = {
        field: [_column(table.headers, name, field) for name in _listed(names)]
        for field, names in mapping.columns.items()
    }
    first = next(table.batches(), None)
    cells = first.columns if first else [()] * len(table.headers)
    exact = [fold(header) for header in table.headers]
    loose = [fold(_UNIT.sub("", header.lower())) for header in table.headers]

    def free(names: Sequence[str]) -> list[int]:
        taken = {index for indexes in columns.values() for index in indexes}
        found = (at for name in names for how in (exact, loose) for at in _places(how, name))
        return [index for index in dict.fromkeys(found) if index not in taken]

    def planned(indexes: list[int]) -> bool:
        return any(exact[index] in vocabulary.PLANNED for index in indexes)

    for field in kind.fields:
        if field not in columns and fold(field) in exact and (own := free([fold(field)])):
            columns[field] = own[:1]
    for field, about in kind.fields.items():
        if field in columns or (field == DURATION and columns.get("ended_at")):
            continue
        found = free([fold(field), *kind.headers.get(field, ())])
        if field == "ended_at" and not planned(columns.get("started_at", [])):
            found = [index for index in found if not planned([index])]
        if about.type == "instant":
            found = _date_and_time(found, cells, field == "ended_at")
        elif field == "asset" and found:
            found = list(dict.fromkeys(found[:1] + free(vocabulary.POSITIONS)[:1]))
        elif field == SOURCE_KEY and found:
            found = free(vocabulary.SITES) + found[:1]
        else:
            found = found[:1]
        columns[field] = found
    if not columns.get("started_at") and columns.get(FAILED_AT):
        columns["started_at"] = columns.pop(FAILED_AT)
    return {field: columns[field] for field in kind.fields if columns.get(field)}


def missing_fields(kind: Kind, mapping: Mapping, columns: Columns) -> list[str]:
    given = {*columns, *mapping.defaults}
    if DURATION in given:
        given.add("ended_at")
    return [field for field, about in kind.fields.items() if about.required and field not in given]


def _listed(names: str | list[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else names or []


def _places(names: list[str], name: str) -> list[int]:
    return [index for index, one in enumerate(names) if one == name] if name in names else []


def _column(headers: list[str], name: str, field: str) -> int:
    for form in (key_of, fold):
        if found := _places([form(header) for header in headers], form(name)):
            return found[0]
    raise Invalid(
        f"the file has no column {name!r}; its headers are {', '.join(map(repr, headers[:40]))}",
        field=f"mapping.columns.{field}",
    )


def _date_and_time(found: list[int], cells: Sequence[Sequence[Cell]], is_end: bool) -> list[int]:
    """Headers do not tell a date from a time (SAP's "Malfunction end" is a time); cells do."""
    timed = {index: are_times(cells[index]) for index in found}
    day = [index for index in found if timed[index] is False][:1]
    time = [index for index in found if timed[index]][:1]
    blank = [index for index in found if timed[index] is None][:1]
    if day or (time and is_end):
        return day + time
    return blank or time
