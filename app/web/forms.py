"""Holds a form's input as text, parses it into a pydantic body, and keeps its errors.

A refusal (or fault) is an error that is shown to the user, beside its field if it names one.
"""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any, Self, TypeVar
from zoneinfo import ZoneInfo

from fastapi import Request
from pydantic import BaseModel, ValidationError
from starlette.datastructures import UploadFile

from app.base.errors import Invalid, Refusal, invalid_field
from app.base.messages import Message, as_message
from app.base.schemas import Body
from app.base.translation import current
from app.base.translation.typed_numbers import AMBIGUOUS, number_as_typed, read_number
from app.reliability.errors import ReliabilityError
from app.web.shapes import NamedValue, takes_named_values, takes_number

B = TypeVar("B", bound=Body)

MOST_FILES = 12
_MOST_FIELDS = 10_000
_NAME = re.compile(r"\w+(\.\w+){0,5}(\[\])?")
_ROW = re.compile(r"(\w+)\.([0-9]{1,4})\.(.+)")


class Form:
    """The text typed into a form, with the refusals and warnings that it met.

    A field is named as in the request's body: `law.mean` is nested, and `shifts.0.days[]` is a
    list. `form[name]` gives a field's text, which is empty if the field was not sent.
    """

    def __init__(self, typed: Mapping[str, list[str]] | None = None) -> None:
        self.is_posted = typed is not None
        self.typed = _without_blank_rows(typed or {})
        self.files: dict[str, list[UploadFile]] = {}
        self.faults: list[Refusal] = []
        self.warnings: list[Message] = []
        self.once = self["once"] or secrets.token_urlsafe(16)
        """The idempotency key of this copy of the form, so that sending it twice stores it once."""

    @classmethod
    async def posted(cls, request: Request) -> Self:
        """Read the form that a request carries, with the files that were chosen in it."""
        sent = await request.form(max_files=MOST_FILES, max_fields=_MOST_FIELDS)
        typed: dict[str, list[str]] = {}
        files: dict[str, list[UploadFile]] = {}
        for name, value in sent.multi_items():
            if not isinstance(value, str):
                files.setdefault(name, []).extend([value] if value.filename else [])
            elif _NAME.fullmatch(name):
                typed.setdefault(name, []).append(value.replace("\r\n", "\n"))
        form = cls(typed)
        form.files = files
        return form

    def __getitem__(self, name: str) -> str:
        return self.typed.get(name, [""])[-1]

    @property
    def status(self) -> int:
        """The HTTP status of the page that shows this form."""
        return self.faults[0].status if self.faults else 200

    def offer(self, values: Mapping[str, Any], zone: ZoneInfo | None = None) -> None:
        """Set the form's initial values. This does nothing if the form was posted."""
        if not self.is_posted:
            self.typed |= _as_typed(values, zone)

    def replace(self, values: Mapping[str, Any]) -> None:
        """Put these values in place of all that was typed."""
        self.typed = _as_typed(values, None)

    def rows(self, name: str) -> int:
        """Count the rows of a list, such as `shifts`, that hold something."""
        row = re.compile(rf"{re.escape(name)}\.([0-9]{{1,4}})\.")
        filled = (row.match(field) for field, texts in self.typed.items() if any(texts))
        return max((int(found[1]) + 1 for found in filled if found), default=0)

    def holds(self, name: str) -> bool:
        """Say whether anything is filled in within a group or a list."""
        return any(field.startswith(f"{name}.") and any(self.typed[field]) for field in self.typed)

    def body(self, body: type[B], **fixed: Any) -> B:
        """Read the form into a request's body, with the `fixed` values in place of typed ones.

        A blank field is left out, and so takes its default.
        """
        values, unreadable = _nested(self.typed, body)
        return _validated(body, values | fixed, unreadable)

    def amendment(self, body: type[B], stored: Mapping[str, Any], zone: ZoneInfo | None) -> B:
        """Read into `body` only the fields that differ from `stored`; a blank field clears one."""
        before = _nested(_as_typed(stored, zone), body)[0]
        after, unreadable = _nested(self.typed, body)
        shown = {name.removesuffix("[]").partition(".")[0] for name in self.typed} & set(
            body.model_fields
        )
        changed = [name for name in shown if before.get(name) != after.get(name)]
        lists = [name for name, value in before.items() if isinstance(value, list)]
        blank: dict[str, Any] = {name: [] for name in lists}
        values = {name: after.get(name, blank.get(name)) for name in changed}
        return _validated(body, values, unreadable)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Catch a refusal raised in the block, and keep it to be shown beside its field."""
        try:
            yield
        except _Faults as faults:
            self.faults += faults.refusals
        except ReliabilityError as error:
            self.refuse(Invalid(as_message(error.reason), field=error.field))
        except Refusal as refusal:
            self.refuse(refusal)

    def refuse(self, refusal: Refusal) -> None:
        self.faults.append(refusal)

    def fault(self, name: str) -> str | None:
        """Return the reason for which this field, or the group that it is in, was refused."""
        name = name.removesuffix("[]")
        names = (name, name.rpartition(".")[0] or name, f"mapping.{name}")
        return next((fault.reason for fault in self.faults if fault.field in names), None)

    def readings(self, name: str) -> list[datetime]:
        """Return both meanings of a time refused as ambiguous at a clock change; else nothing."""
        if not (facts := self._refused_as(name, "instant.repeated")) or not self[name]:
            return []
        first = datetime.fromisoformat(self[name]).replace(tzinfo=ZoneInfo(facts["zone"]))
        return [first, first.replace(fold=1)]

    def meanings(self, name: str) -> list[str]:
        """Return both meanings of a number refused as ambiguous, such as "1,502"; else nothing."""
        facts = self._refused_as(name, AMBIGUOUS)
        return [number_as_typed(facts[key]) for key in ("whole", "fraction")] if facts else []

    def _refused_as(self, name: str, code: str) -> Mapping[str, Any]:
        """Return the parameters of a field's refusal if it has this code, and otherwise nothing."""
        reason = self.fault(name)
        return reason.parameters if isinstance(reason, Message) and reason.code == code else {}


class _Faults(Exception):
    """Several refusals of one form, raised together."""

    def __init__(self, refusals: list[Invalid]) -> None:
        self.refusals = refusals


def _validated(body: type[B], values: Mapping[str, Any], unreadable: list[Invalid]) -> B:
    """Validate a form's values, and report its faults together with its unreadable numbers."""
    try:
        valid = body.model_validate(values, strict=False)  # a form has only text
    except ValidationError as error:
        found = [invalid_field(fault) for fault in error.errors()[:20]]
        named = {fault.field for fault in unreadable}
        raise _Faults(unreadable + [fault for fault in found if fault.field not in named]) from None
    if unreadable:
        raise _Faults(unreadable)
    return valid


def _without_blank_rows(typed: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Drop blank rows and renumber the rest, so that a refusal's index names the row shown."""
    rows = {name: _ROW.fullmatch(name) for name in typed}
    numbers: dict[str, dict[str, int]] = {}
    for name, row in rows.items():
        if row and any(typed[name]):
            filled = numbers.setdefault(row[1], {})
            filled.setdefault(row[2], len(filled))
    kept = {}
    for name, row in rows.items():
        if row is None:
            kept[name] = typed[name]
        elif row[2] in numbers.get(row[1], ()):
            kept[f"{row[1]}.{numbers[row[1]][row[2]]}.{row[3]}"] = typed[name]
        else:
            kept[row[1]] = [""]
    return kept


def _nested(
    typed: Mapping[str, list[str]], body: type[Body]
) -> tuple[dict[str, Any], list[Invalid]]:
    """Turn dotted field names into nested values for `body`, leaving out blank fields.

    Return the values, and an error for each number that cannot be parsed.
    """
    nested: dict[str, Any] = {}
    unreadable: list[Invalid] = []
    for name, texts in typed.items():
        field = name.removesuffix("[]")
        *outer, last = path = field.split(".")
        if name != field:
            texts = [line for text in texts for line in text.split("\n") if line.strip()]
        if path[0] in body.model_fields and texts and texts[-1].strip():
            try:
                if takes_number(body, field):
                    texts = [read_number(text, field) for text in texts]
            except Invalid as refusal:
                unreadable.append(refusal)
            place = nested
            for part in outer:
                if not isinstance(place.get(part), dict):
                    place[part] = {}
                place = place[part]
            place[last] = texts if name.endswith("[]") else texts[-1]
    values = {name: _with_lists(value) for name, value in nested.items()}
    for name, value in values.items():
        if isinstance(value, list) and takes_named_values(body, name):
            values[name] = NamedValue.table_of(value)
    return values, unreadable[:20]


def _with_lists(value: Any) -> Any:
    """Turn groups of numbered rows into lists, at any depth."""
    if not isinstance(value, dict):
        return value
    inner = {name: _with_lists(item) for name, item in value.items()}
    return list(inner.values()) if all(map(str.isdigit, inner)) else inner


def _as_typed(values: Mapping[str, Any], zone: ZoneInfo | None) -> dict[str, list[str]]:
    """Flatten values into form text by dotted field name, with times in `zone`."""
    typed: dict[str, list[str]] = {}
    for name, value in values.items():
        value = value.model_dump() if isinstance(value, BaseModel) else value
        if isinstance(value, list) and all(isinstance(item, str | float) for item in value):
            typed[f"{name}[]"] = [_as_typed({"item": item}, zone)["item"][0] for item in value]
        elif isinstance(value, dict | list):
            inner = value.items() if isinstance(value, dict) else enumerate(value)
            typed |= _as_typed({f"{name}.{key}": item for key, item in inner}, zone)
        elif isinstance(value, datetime):
            typed[name] = [value.astimezone(zone or current().zone).strftime("%Y-%m-%dT%H:%M")]
        elif isinstance(value, bool):
            typed[name] = [str(value).lower()]
        elif isinstance(value, float):
            typed[name] = [number_as_typed(float(value))]
        elif value is not None:
            typed[name] = [str(value)]
    return typed
