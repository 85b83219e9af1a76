"""Chooses the columns of a file from which each field of a record is read.

The mapping (the import's settings) decides first, then known header names, then guesses from a
header's words and its cells. A column "feeds" the field that is read from it. A kind is the type of
record imported. A folded name has no letter case, accents, spaces or punctuation.
"""

import re
from collections.abc import Sequence

from app.base.errors import Invalid
from app.base.messages import Listing, Message
from app.base.tables import key_of
from app.exchange.imports import vocabulary
from app.exchange.imports.kind import (
    COMPONENT_NAME,
    DURATION,
    DURATION_UNIT,
    FAILED_AT,
    SOURCE_KEY,
    STATUS,
    VOIDED,
    Kind,
)
from app.exchange.imports.recognition import roles, times
from app.exchange.imports.recognition.assets import asset_choices
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.cells import fold
from app.exchange.sheets.dates import are_times
from app.exchange.sheets.numbers import unit_in

Columns = dict[str, list[int]]
"""For each field, the indexes of the columns that feed it."""

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[\s_]+(€|\$|eur|usd|h|hours|ore|min|minutes|minuti)$")
_EVERYDAY_WORDS = ("task", "covers", "answers")
"""Fields whose names other systems use for other things. Only Cadenza's exports mean them."""


def check_fields(kind: Kind, mapping: Mapping) -> None:
    """Refuse a mapping that names a field which the kind lacks."""
    for part in ("columns", "values", "defaults"):
        for field in getattr(mapping, part):
            if field not in kind.fields:
                reason = Message(
                    "mapping.unknown_field",
                    "is not a field of this kind; use one of {names}",
                    names=Listing(kind.fields),
                )
                raise Invalid(reason, field=f"mapping.{part}.{field}")


def expected_headers(kind: Kind, mapping: Mapping) -> set[str]:
    """Return the folded headers to look for when choosing the sheet and the header row."""
    given = (name for names in mapping.columns.values() for name in _listed(names))
    usual = (name for field in kind.fields for name in kind.headers.get(field, ()))
    return {*map(fold, (*kind.fields, *given, *(mapping.only or ()))), *usual}


def is_own_export(headers: Sequence[str]) -> bool:
    """Tell whether a table is one of Cadenza's own exports."""
    return {"id", "version", VOIDED} <= set(headers)


def column_named(headers: Sequence[str], name: str, where: str) -> int:
    """Return the index of the column headed `name`, or raise `Invalid` for the setting `where`."""
    for form in (key_of, fold):
        if found := _places([form(header) for header in headers], form(name)):
            return found[0]
    reason = Message(
        "mapping.unknown_column",
        "the file has no column {name!r}; its headers are {headers}",
        name=name,
        headers=Listing(map(repr, headers[:40])),
    )
    raise Invalid(reason, field=where)


def choose_columns(kind: Kind, mapping: Mapping, profiles: list[ColumnProfile]) -> Columns:
    """Return the column indexes for each field that has any.

    The mapping's own choice is never overridden, even a null that leaves a field out.
    """
    choice = _Choice(kind, mapping, profiles)
    choice.by_name()
    if not is_own_export([column.header for column in profiles]):
        choice.complete_times()
        choice.complete_order()
        choice.complete_required()
    return {field: choice.columns[field] for field in kind.fields if choice.columns.get(field)}


def missing_fields(kind: Kind, mapping: Mapping, columns: Columns) -> list[str]:
    """List the required fields that neither a column nor a default feeds."""
    given = {*(field for field in columns if columns[field]), *mapping.defaults}
    given |= {field.partition(".")[0] for field in given}
    if "ended_at" in given and (DURATION in given or "date_only" in kind.fields):
        given.add("started_at")
    if DURATION in given:
        given.add("ended_at")
    return [field for field, about in kind.fields.items() if about.required and field not in given]


class _Choice:
    """The columns chosen so far, and the steps that choose more.

    The `complete_` steps guess only those fields without which rows would be misread or refused.
    """

    def __init__(self, kind: Kind, mapping: Mapping, profiles: list[ColumnProfile]) -> None:
        self._kind, self._mapping, self._profiles = kind, mapping, profiles
        self._headers = headers = [column.header for column in profiles]
        self._exact = [fold(header) for header in headers]
        self._loose = [fold(_UNIT.sub("", header.lower())) for header in headers]
        self.columns: Columns = {
            field: [
                column_named(headers, name, f"mapping.columns.{field}") for name in _listed(names)
            ]
            for field, names in mapping.columns.items()
        }

    def by_name(self) -> None:
        """Assign the columns whose header is a field's own name, then those with a known alias."""
        kind, columns = self._kind, self.columns
        if not is_own_export(self._headers):
            columns |= {field: [] for field in _EVERYDAY_WORDS if field not in columns}
        for field in kind.fields:
            if (
                field not in columns
                and fold(field) in self._exact
                and (own := self._named([fold(field)]))
            ):
                columns[field] = own[:1]
        for field, about in kind.fields.items():
            if field in columns or (field == DURATION and columns.get("ended_at")):
                continue
            found = self._named([fold(field), *kind.headers.get(field, ())])
            if field == "ended_at" and not self._is_planned(columns.get("started_at", [])):
                found = [index for index in found if not self._is_planned([index])]
            if about.type == "instant":
                found = self._date_and_time(found, field == "ended_at")
            elif field == "asset" and found:
                found = list(dict.fromkeys(found[:1] + self._named(vocabulary.POSITIONS)[:1]))
            elif field == SOURCE_KEY and found:
                found = self._named(vocabulary.SITES) + found[:1]
            else:
                found = found[:1]
            columns[field] = found
        if not columns.get("started_at") and columns.get(FAILED_AT):
            columns["started_at"] = columns.pop(FAILED_AT)

    def complete_times(self) -> None:
        """Guess missing columns of time: the start, the end, the duration and its unit."""
        if "ended_at" not in self._kind.fields:
            return
        if self._lacks("started_at") and not self._held("ended_at"):
            timing = times.find_timing(self._free())
            self._give("started_at", timing.start)
            self._give("ended_at", timing.end)
        start = self._held("started_at")
        if len(start) == 1 and start[0].is_date and "started_at" not in self._mapping.columns:
            clock = times.with_clock(start[0], self._free(), "start")[1:]
            is_sure = clock and (clock[0].says("start", "time") or self._has_other_clock(clock[0]))
            self.columns["started_at"] += [column.index for column in clock if is_sure]
        start, end = self._held("started_at"), self._held("ended_at")
        if len(end) == 1 and end[0].is_date and "ended_at" not in self._mapping.columns:
            clock = times.with_clock(end[0], self._free(), "end")[1:]
            self.columns["ended_at"] += [column.index for column in clock if column.says("end")]
        if start and not end and not self._held(DURATION):
            found = times.find_end(start, self._free())
            self._give(
                "ended_at", found if (found and found[0].says("end")) or len(start) > 1 else []
            )
        self._complete_duration()

    def complete_order(self) -> None:
        """Guess the columns of a work order's status, cost, task number and description.

        For a kind that can create components, also guess their name, unit cost and lead time.
        """
        fields, free = self._kind.fields, self._free
        if self._kind.refused_statuses:
            self._give(STATUS, [roles.find_status(free(), named_only=True)])
        if "cost" in fields:
            self._give("cost", [cost for cost in roles.find_cost(free()) if cost.says("cost")])
        if self._held(SOURCE_KEY) and SOURCE_KEY not in self._mapping.columns:
            self.columns[SOURCE_KEY] += [task.index for task in roles.find_task_number(free())]
        notes = self._held("notes")
        if (
            notes
            and "notes" not in self._mapping.columns
            and self._loose[notes[0].index] not in vocabulary.DESCRIPTIONS
        ):
            self.columns["notes"][:0] = self._named(vocabulary.DESCRIPTIONS)[:1]
        for field in (COMPONENT_NAME, "unit_cost", "lead_time_days"):
            if self._kind.describes_components:
                self._give(field, [roles.find_by_words(field, fields[field], free())])

    def complete_required(self) -> None:
        """Guess a column for each required field that still has none."""
        missing = missing_fields(self._kind, self._mapping, self.columns)
        if "occurred_at" in self._kind.fields and not self._held("detected_at"):
            missing.append("occurred_at")
        for field in missing:
            about, free = self._kind.fields[field], self._free()
            if field == "asset":
                choices, _ = asset_choices(free)
                first = choices[0].path[:1] if choices else ()
                found = [column for column in first if column.says("machine", "location", "line")]
            elif field == "type":
                column = roles.find_type(free)
                found = [column] if column and column.is_text else []
            elif about.type == "instant":
                found = [] if "ended_at" in self._kind.fields else times.find_timing(free).start
            else:
                found = list(filter(None, [roles.find_by_words(field, about, free)]))
            self._give(field, found)

    def _complete_duration(self) -> None:
        """Find a duration column if the start or the end has none, or drop a redundant one.

        If a duration is used, also look for a column that gives its unit.
        """
        start, end = self._held("started_at"), self._held("ended_at")
        if not (start and end):
            found = times.find_duration(self._free())
            is_plain = found and (found.is_duration or unit_in(found.header) or not start)
            is_needed = end or self._kind.fields["ended_at"].required
            if found and (is_needed or (is_plain and found.says("duration", "stop"))):
                self._give(DURATION, [found])
        elif (
            DURATION not in self._mapping.columns
            and times.is_timed(end)
            and all(column.fill == 1 for column in (*start, *end))
        ):
            self.columns[DURATION] = []
        if (duration := self._held(DURATION)) and not self._mapping.duration_unit:
            self._give(DURATION_UNIT, [times.find_duration_unit(duration[0], self._free())])

    def _has_other_clock(self, clock: ColumnProfile) -> bool:
        """Tell whether a later column holds times of day too, which makes this one the start."""
        return any(other.is_clock for other in self._profiles[clock.index + 1 :])

    def _held(self, field: str) -> list[ColumnProfile]:
        """List the columns that feed a field so far."""
        return [self._profiles[index] for index in self.columns.get(field, ())]

    def _lacks(self, field: str) -> bool:
        """Tell whether a field has no column yet, and the mapping says nothing of it."""
        is_set = field in self._mapping.columns or field in self._mapping.defaults
        return not (is_set or self.columns.get(field))

    def _give(self, field: str, found: Sequence[ColumnProfile | None]) -> None:
        """Let these columns feed a field, if it still lacks any."""
        if self._lacks(field):
            self.columns[field] = [column.index for column in found if column]

    def _free(self) -> list[ColumnProfile]:
        """List the columns that feed no field yet."""
        taken = {index for indexes in self.columns.values() for index in indexes}
        return [column for column in self._profiles if column.index not in taken]

    def _named(self, names: Sequence[str]) -> list[int]:
        """Return the free columns that bear these folded names, in the order of the names."""
        taken = {index for indexes in self.columns.values() for index in indexes}
        forms = (self._exact, self._loose)
        found = (index for name in names for form in forms for index in _places(form, name))
        return [index for index in dict.fromkeys(found) if index not in taken]

    def _is_planned(self, indexes: list[int]) -> bool:
        """Tell whether any of these columns holds planned dates, and not actual ones."""
        return any(self._exact[index] in vocabulary.PLANNED for index in indexes)

    def _date_and_time(self, found: list[int], is_end: bool) -> list[int]:
        """Pick a date column and then a time column from the candidates, as far as they exist.

        The cells decide which is which, since SAP's "Malfunction end" holds a time. With `is_end`,
        a time column alone is preferred to a blank column.
        """
        timed = {index: are_times(filter(None, self._profiles[index].texts)) for index in found}
        day = [index for index in found if timed[index] is False][:1]
        time = [index for index in found if timed[index]][:1]
        blank = [index for index in found if timed[index] is None][:1]
        if day or (time and is_end):
            return day + time
        return blank or time


def _listed(names: str | list[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else names or []


def _places(names: list[str], name: str) -> list[int]:
    """List the indexes at which a header stands, since a file may repeat one."""
    return [index for index, other in enumerate(names) if other == name] if name in names else []
