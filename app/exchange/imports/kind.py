"""Describes a kind of importable record, whose fields are derived from the API's request body."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.schemas import Amendment, Body
from app.base.tables import Record
from app.exchange.imports.vocabulary import Names
from app.exchange.sheets.numbers import TimeUnit

Values = dict[str, Any]
FieldType = Literal["text", "choice", "number", "whole", "hours", "instant", "flag", "json"]

SOURCE_KEY = "source_key"
DURATION = "duration"
VOIDED = "voided_at"
STATUS = "status"
FAILED_AT = "failed_at"
DURATION_UNIT = "duration_unit"
FALLBACK_START = "fallback_start"
ASSET_NAME = "asset_name"
COMPONENT_NAME = "component_name"
_PLAIN: dict[object, FieldType] = {
    str: "text",
    float: "number",
    int: "whole",
    bool: "flag",
    datetime: "instant",
}


@dataclass(frozen=True)
class Field:
    """The type of a field that can be read from a column."""

    type: FieldType
    required: bool = False
    choices: tuple[str, ...] = ()
    unit: TimeUnit | None = None
    """The unit of a `_seconds` or `_days` field. A column in another unit is converted to it."""


@dataclass(frozen=True)
class Named:
    """How to import records that have an identity, such as a code.

    A row for one that already exists amends it.
    """

    fields: tuple[str, ...]
    find: Callable[[Session, Any], Record | None]


@dataclass(frozen=True)
class Logged:
    """How to import records of what happened, of which several may be alike.

    A row is a duplicate if a stored record like it is not yet matched to another row.
    """

    columns: Callable[[Change, Any], Values]
    """Checks a body and gives the columns to store, so that many can be stored at once."""
    when: tuple[str, ...]
    """The instants that date a record; the first that it has counts."""
    has_effects: Callable[[Any], bool] = lambda _body: False
    """Whether the body must go through `create`, as when it touches other records."""
    in_effect: Callable[[Values], Values] = lambda _columns: {}
    """Returns normalised columns to compare by, where one fact can be written in two ways."""
    otherwise: Callable[[Any], Values] = lambda _body: {}
    """Returns column values to try instead, if no stored record matches the body as it is."""
    admit: Callable[[Session, Values], None] | None = None
    """Validates a new row against other records, before it is buffered for a bulk insert."""


@dataclass(frozen=True)
class Kind:
    """A kind of record that can be imported, with the rules that store it."""

    table: type[Record]
    body: type[Body]
    headers: Names
    identity: Named | Logged
    create: Callable[[Change, Any], Record]
    amend: tuple[type[Amendment], Callable[[Change, Any, Any], Record]] | None = None
    void: Callable[[Change, Any, str], Record] = Change.void
    fallbacks: Callable[[Values], Values] = lambda _values: {}
    """Returns a new record's defaults for the fields that its row leaves out."""
    may_wait: str | None = None
    """A field whose refused rows are retried at the end, such as a parent listed further down."""
    refused_statuses: tuple[str, ...] = ()
    """The work order statuses whose rows are rejected: `cancelled`, and for some kinds `open`."""
    describes_components: bool = False
    """Whether its rows may also give the name, cost and lead time of a component to create."""

    @cached_property
    def fields(self) -> dict[str, Field]:
        """The body's fields, those of a nested body as `outer.inner`, and the importer's own."""
        supplied = self.fallbacks({})
        fields = {
            name: replace(field, required=field.required and name not in supplied)
            for name, field in _fields_of(self.body, "")
        }
        if isinstance(self.identity, Logged):
            fields[SOURCE_KEY] = Field("text")
        if "ended_at" in fields:
            fields |= {DURATION: Field("hours"), DURATION_UNIT: Field("text")}
        if "waiting_hours" in fields:
            fields |= {FAILED_AT: Field("instant"), FALLBACK_START: Field("instant")}
        if "asset" in fields:
            fields[ASSET_NAME] = Field("text")
        if self.describes_components:
            fields |= {COMPONENT_NAME: Field("text"), "unit_cost": Field("number")}
            fields.setdefault("lead_time_days", Field("number", unit="days"))
        if self.refused_statuses:
            fields[STATUS] = Field("text")
        return fields | {VOIDED: Field("text")}


def _fields_of(body: type[Body], prefix: str) -> Iterator[tuple[str, Field]]:
    """Yield a body's fields, each nested body followed by its own."""
    for name, info in body.model_fields.items():
        shape = _bare(info.annotation)
        yield prefix + name, _field(name, shape, info.is_required() and not prefix)
        if isinstance(shape, type) and issubclass(shape, Body):
            yield from _fields_of(shape, f"{prefix}{name}.")


def _bare(annotation: Any) -> Any:
    """Return a type without its constraints and without `| None`."""
    if get_origin(annotation) is Annotated:
        return _bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        others = [member for member in get_args(annotation) if member is not NoneType]
        return _bare(others[0]) if len(others) == 1 else annotation
    return annotation


def _field(name: str, shape: Any, required: bool) -> Field:
    """Describe a body's field by its name and its bare type."""
    if get_origin(shape) is Literal:
        return Field("choice", required, get_args(shape))
    if shape is float and name.endswith("hours") and "per_hour" not in name:
        return Field("hours", required)
    if shape is float and name.endswith(("_seconds", "_days")):
        return Field("number", required, unit="days" if name.endswith("_days") else "seconds")
    return Field(_PLAIN.get(shape, "json") if isinstance(shape, type) else "json", required)
