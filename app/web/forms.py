"""What was typed into a form: kept as text, read into a rule's body, and shown again if refused."""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any, Self, TypeVar
from zoneinfo import ZoneInfo

from fastapi import Request
from pydantic import ValidationError

from app.base.errors import Invalid, Refusal, invalid_field
from app.base.schemas import Body
from app.reliability.errors import ReliabilityError

B = TypeVar("B", bound=Body)

_MOST_FIELDS = 10_000
_NAME = re.compile(r"\w+(\.\w+){0,3}(\[\])?")
_ROW = re.compile(r"(\w+)\.([0-9]{1,4})\.(.+)")
_REPEATED_HOUR = re.compile(r"(\S+ \S+) is ambiguous: it happens twice in (\S+),")


class Form:
    """A field is named as in the body: `law.mean` is nested, `shifts.0.days[]` is a list."""

    def __init__(self, typed: Mapping[str, list[str]] | None = None) -> None:
        self.is_posted = typed is not None
        self.typed = _without_blank_rows(typed or {})
        self.faults: list[Refusal] = []
        self.once = self["once"] or secrets.token_urlsafe(16)
        """Names this one filling-in, so that sending it twice stores it once."""

    @classmethod
    async def posted(cls, request: Request) -> Self:
        typed: dict[str, list[str]] = {}
        for name, value in (await request.form(max_files=1, max_fields=_MOST_FIELDS)).multi_items():
            if isinstance(value, str) and _NAME.fullmatch(name):
                typed.setdefault(name, []).append(value.replace("\r\n", "\n"))
        return cls(typed)

    def __getitem__(self, name: str) -> str:
        return self.typed.get(name, [""])[-1]

    @property
    def status(self) -> int:
        return self.faults[0].status if self.faults else 200

    def offer(self, values: Mapping[str, Any], zone: ZoneInfo | None = None) -> None:
        """The values with which the form opens. They never replace what was typed."""
        if not self.is_posted:
            self.typed |= _as_typed(values, zone)

    def replace(self, values: Mapping[str, Any]) -> None:
        self.typed = _as_typed(values, None)

    def rows(self, name: str) -> int:
        rows = (_ROW.fullmatch(field) for field in self.typed)
        return len({row[2] for row in rows if row and row[1] == name})

    def body(self, body: type[B], **fixed: Any) -> B:
        """A blank field is left out, and so takes its default."""
        return _validated(body, _nested(self.typed, body) | fixed)

    def amendment(self, body: type[B], stored: Mapping[str, Any], zone: ZoneInfo | None) -> B:
        """Only the fields that differ from what the form offered; a blanked one is cleared."""
        before, after = _nested(_as_typed(stored, zone), body), _nested(self.typed, body)
        shown = {name.partition(".")[0] for name in self.typed} & set(body.model_fields)
        changed = [name for name in shown if before.get(name) != after.get(name)]
        lists = [name for name, value in before.items() if isinstance(value, list)]
        blank: dict[str, Any] = {name: [] for name in lists}
        return _validated(body, {name: after.get(name, blank.get(name)) for name in changed})

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Ends the block at a refusal, and keeps it to be shown beside its field."""
        try:
            yield
        except _Faults as faults:
            self.faults += faults.refusals
        except ReliabilityError as error:
            self.refuse(Invalid(error.reason, field=error.field))
        except Refusal as refusal:
            self.refuse(refusal)

    def refuse(self, refusal: Refusal) -> None:
        self.faults.append(refusal)

    def fault(self, name: str) -> str | None:
        """The reason for which this field, or the group that it is in, was refused."""
        names = (name, name.rpartition(".")[0] or name, f"mapping.{name}")
        return next((one.reason for one in self.faults if one.field in names), None)

    def readings(self, name: str) -> list[datetime]:
        """The two instants that a time typed in the night's repeated hour may mean."""
        if not (found := _REPEATED_HOUR.match(self.fault(name) or "")):
            return []
        first = datetime.fromisoformat(found[1]).replace(tzinfo=ZoneInfo(found[2]))
        return [first, first.replace(fold=1)]


class _Faults(Exception):
    def __init__(self, refusals: list[Invalid]) -> None:
        self.refusals = refusals


def _validated(body: type[B], values: Mapping[str, Any]) -> B:
    try:
        return body.model_validate(values, strict=False)  # a form has only text
    except ValidationError as error:
        raise _Faults([invalid_field(one) for one in error.errors()[:20]]) from None


def _without_blank_rows(typed: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Renumbers the rows that are left, so that a refusal's index names the row shown."""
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


def _nested(typed: Mapping[str, list[str]], body: type[Body]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for name, texts in typed.items():
        *outer, last = path = name.removesuffix("[]").split(".")
        if path[0] in body.model_fields and texts and texts[-1].strip():
            place = nested
            for part in outer:
                if not isinstance(place.get(part), dict):
                    place[part] = {}
                place = place[part]
            place[last] = texts if name.endswith("[]") else texts[-1]
    return {
        name: list(value.values()) if isinstance(value, dict) and "0" in value else value
        for name, value in nested.items()
    }


def _as_typed(values: Mapping[str, Any], zone: ZoneInfo | None) -> dict[str, list[str]]:
    typed: dict[str, list[str]] = {}
    for name, value in values.items():
        if isinstance(value, list) and all(isinstance(one, str) for one in value):
            typed[f"{name}[]"] = value
        elif isinstance(value, dict | list):
            inner = value.items() if isinstance(value, dict) else enumerate(value)
            typed |= _as_typed({f"{name}.{key}": one for key, one in inner}, zone)
        elif isinstance(value, datetime):
            typed[name] = [value.astimezone(zone).strftime("%Y-%m-%dT%H:%M")]
        elif isinstance(value, bool | float):
            typed[name] = [repr(value).lower().removesuffix(".0")]
        elif value is not None:
            typed[name] = [str(value)]
    return typed
