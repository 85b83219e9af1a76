"""Converts messages for API replies and for storage in the database.

A `Message` is an English string that also carries a stable code, its template and its parameters,
so that it can be translated. A `Listing` is a parameter that holds several values.
"""

import json
import math
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, computed_field
from sqlalchemy import Dialect, Text, TypeDecorator

from app.base.schemas import Reply
from app.reliability.messages import Listing, Message

__all__ = [
    "CodedMessage",
    "Listing",
    "Message",
    "MessageText",
    "MessagesAsText",
    "WithWarnings",
    "as_message",
    "from_stored",
    "printable",
    "to_stored",
    "verbatim",
]


def verbatim(text: str) -> Message:
    """Wrap text that is not ours to translate: a user's, a library's or an earlier release's."""
    return Message("text", "{text}", text=text)


def as_message(text: str) -> Message:
    """Return a message as it is, and wrap any other text."""
    if not isinstance(text, str):
        raise ValueError("must be text")
    return text if isinstance(text, Message) else verbatim(text)


MessageText = Annotated[
    Message,
    PlainValidator(as_message),
    PlainSerializer(str.__str__, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string"}),
]
"""A reply's field that is English text in JSON, and still a `Message` for the pages."""


class CodedMessage(Reply):
    """An error or a warning, for programs to act on."""

    code: str
    """Stays the same in later releases, while the wording may change."""
    parameters: dict[str, Any]
    """The values that the text holds."""
    text: str

    @classmethod
    def of(cls, message: Message) -> "CodedMessage":
        """Describe a message for a reply. A long list repeats messages, so each keeps its own."""
        coded: CodedMessage | None = vars(message).get("_coded")
        if coded is None:
            parameters = {name: _in_reply(value) for name, value in message.parameters.items()}
            coded = cls(code=message.code, parameters=parameters, text=printable(message))
            vars(message)["_coded"] = coded
        return coded


class WithWarnings(Reply):
    """A reply with `warnings` as English text, and the same with codes in `warning_details`."""

    warnings: list[MessageText] = Field(default_factory=list)

    @computed_field(description="The warnings, in the same order, with their codes.")  # type: ignore[prop-decorator]
    @property
    def warning_details(self) -> list[CodedMessage]:
        return [CodedMessage.of(as_message(warning)) for warning in self.warnings]


def printable(text: str) -> str:
    """Cut text that may echo a caller's input to a sane length, and make it valid UTF-8."""
    return text[:4000].encode(errors="replace").decode()


def _in_reply(value: Any) -> Any:
    """Turn a message's parameter into JSON for a reply, with its texts made printable."""
    if isinstance(value, Listing):
        return [_in_reply(item) for item in value]
    if isinstance(value, str):
        return printable(value)
    return _as_json(value)


def _as_json(value: Any) -> Any:
    """Turn a single value into JSON: dates as text, and NaN or infinity as null."""
    value = value.item() if hasattr(value, "item") else value  # a numpy scalar
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        return value.isoformat().replace("+00:00", "Z")
    return value if value is None or isinstance(value, str | int | float) else str(value)


def to_stored(value: Any) -> Any:
    """Turn a message, or one of its parameters, into JSON that `from_stored` reads back."""
    if isinstance(value, Message):
        parameters = {name: to_stored(inner) for name, inner in value.parameters.items()}
        return {"message": [value.code, value.template, value.plural], "parameters": parameters}
    if isinstance(value, Listing):
        return {"listing": [to_stored(item) for item in value], "separator": value.separator}
    if isinstance(value, date):
        return {"instant" if isinstance(value, datetime) else "day": value.isoformat()}
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    return _as_json(value)


def from_stored(stored: Any) -> Any:
    """Rebuild what `to_stored` was given."""
    match stored:
        case {"message": [code, template, plural], "parameters": parameters}:
            values = {name: from_stored(inner) for name, inner in parameters.items()}
            return Message(code, template, plural, **values)
        case {"listing": items, "separator": separator}:
            return Listing(map(from_stored, items), separator)
        case {"instant": text}:
            return datetime.fromisoformat(text)
        case {"day": text}:
            return date.fromisoformat(text)
        case {"number": text}:
            return float(text)
    return stored


class MessagesAsText(TypeDecorator[Sequence[Message]]):
    """A text column that holds a list of messages as JSON. An empty list is NULL.

    Many rows hold the same text, which is decoded only once.
    """

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Sequence[Message] | None, dialect: Dialect) -> str | None:
        return json.dumps([to_stored(message) for message in value]) if value else None

    def process_result_value(self, value: str | None, dialect: Dialect) -> Sequence[Message]:
        return _decoded(value) if value else ()


@lru_cache(maxsize=4096)
def _decoded(text: str) -> tuple[Message, ...]:
    return tuple(as_message(from_stored(stored)) for stored in json.loads(text))
