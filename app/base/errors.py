"""The expected errors, called refusals. The API, pages, imports and CLI each display them."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.reliability.messages import Listing, Message

_BOUNDS = ("gt", "ge", "lt", "le", "min_length", "max_length")


class Refusal(Exception):
    """A request that Cadenza turns down, with the HTTP status for it.

    `reason` gives the cause and how to fix it; `field` is the input at fault, if one is.
    """

    status: ClassVar[int] = 400

    def __init__(self, reason: Message, *, field: str | None = None) -> None:
        super().__init__(f"{field}: {reason}" if field else reason)
        self.reason = reason
        self.field = field


class Unauthenticated(Refusal):
    status = 401


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    """The request is well formed, but disagrees with a stored record, which `reason` names."""

    status = 409


class Gone(Refusal):
    """What was asked for has been erased."""

    status = 410


class StaleVersion(Refusal):
    status = 412


class TooLarge(Refusal):
    status = 413


class Invalid(Refusal):
    status = 422


class TooManyAttempts(Refusal):
    status = 429


class Unavailable(Refusal):
    """The service cannot answer now, but the same request may succeed shortly."""

    status = 503


def invalid_field(error: ErrorDetails) -> Invalid:
    """Turn one pydantic validation error into `Invalid`. The input value is never echoed."""
    return Invalid(_reason(error), field=".".join(map(str, error["loc"])) or None)


def first_invalid(error: ValidationError) -> Invalid:
    """Turn the first error of a failed pydantic validation into `Invalid`."""
    return invalid_field(error.errors()[0])


def _reason(error: ErrorDetails) -> Message:
    """Reword a pydantic error as a translatable message that says how to fix the value."""
    kind, facts = error["type"], error.get("ctx", {})
    match facts.get("error"):
        case ValueError(args=[Message() as own]):
            return own
    if message := _WRONG_FORM.get(kind) or _out_of_bounds(kind, facts) or _no_match(kind, facts):
        return message
    text = re.sub("^Input should ", "must ", error["msg"]).removeprefix("Value error, ")
    return Message("text", "{text}", text=text)


_WRONG_FORM = {
    "missing": Message("input.required", "is required"),
    "extra_forbidden": Message(
        "input.unknown_field", "is not a field here; check its spelling or leave it out"
    ),
    "finite_number": Message("input.not_finite", "must be a finite number, not NaN or infinity"),
    **dict.fromkeys(
        ("model_type", "model_attributes_type", "dict_type"),
        Message(
            "input.not_object",
            'must be an object with named fields, such as {{"field": "value"}}; /docs lists them',
        ),
    ),
    **dict.fromkeys(
        ("list_type", "tuple_type", "set_type", "frozen_set_type"),
        Message("input.not_list", "must be a list; put it in [ ], even one item"),
    ),
    "string_type": Message("input.not_text", "must be text; put it in quotes"),
    "string_unicode": Message("input.not_unicode", "holds a broken character; type it again"),
    "float_type": Message(
        "input.not_json_number", "must be a number such as 12.5, with no quotes and no unit"
    ),
    "float_parsing": Message(
        "input.not_number", "must be a number such as 12.5, with a decimal point and no unit"
    ),
    "int_type": Message(
        "input.not_json_integer",
        "must be a whole number such as 12, with no quotes and no decimal point",
    ),
    **dict.fromkeys(
        ("int_parsing", "int_from_float", "int_parsing_size"),
        Message("input.not_integer", "must be a whole number such as 12"),
    ),
    "bool_type": Message("input.not_json_boolean", "must be true or false, with no quotes"),
    "bool_parsing": Message("input.not_boolean", "must be true or false"),
    **dict.fromkeys(
        ("date_type", "date_parsing", "date_from_datetime_parsing", "date_from_datetime_inexact"),
        Message("input.not_day", "must be a day that exists, written as 2025-08-15 with no time"),
    ),
}


def _out_of_bounds(kind: str, facts: Mapping[str, Any]) -> Message | None:
    """Return the message for a pydantic error about a bound or a length; None for any other."""
    limit = next((facts[name] for name in _BOUNDS if name in facts), None)
    if isinstance(limit, float) and limit.is_integer():
        limit = int(limit)
    match kind:
        case "greater_than":
            return Message("input.not_above", "must be greater than {limit}", limit=limit)
        case "greater_than_equal":
            return Message(
                "input.too_small", "must be greater than or equal to {limit}", limit=limit
            )
        case "less_than":
            return Message("input.not_below", "must be less than {limit}", limit=limit)
        case "less_than_equal":
            return Message("input.too_large", "must be less than or equal to {limit}", limit=limit)
        case "string_too_short" if limit == 1:
            return Message("input.blank", "is blank; fill it in")
        case "string_too_short":
            return Message(
                "input.too_short", "is too short; use {limit} characters or more", limit=limit
            )
        case "string_too_long":
            return Message(
                "input.too_long", "is too long; shorten it to {limit:,} characters", limit=limit
            )
        case "too_short":
            return Message(
                "input.too_few_items", "has too few items; give at least {limit:,}", limit=limit
            )
        case "too_long":
            return Message(
                "input.too_many_items", "has too many items; give at most {limit:,}", limit=limit
            )
    return None


def _no_match(kind: str, facts: Mapping[str, Any]) -> Message | None:
    """Return the message for a pydantic error about a choice or a pattern; None for any other."""
    match kind:
        case "literal_error" | "enum":
            *others, last = re.split(", | or ", facts["expected"])
            if not others:
                return Message("input.not_the_value", "must be {value}", value=last)
            return Message(
                "input.not_a_choice",
                "must be {others} or {last}",
                others=Listing(others),
                last=last,
            )
        case "union_tag_not_found":
            return Message(
                "input.kind_missing",
                "must say which kind it is; add the field {field}",
                field=facts["discriminator"],
            )
        case "union_tag_invalid":
            return Message(
                "input.kind_unknown",
                "is of no known kind; set {field} to one of {choices}",
                field=facts["discriminator"],
                choices=facts["expected_tags"],
            )
        case "string_pattern_mismatch" if r"\x00" in facts["pattern"]:
            return Message("input.control_character", "holds a control character; remove it")
        case "string_pattern_mismatch":
            return Message(
                "input.wrong_pattern", "is not in the form that this field takes; /docs gives it"
            )
    return None
