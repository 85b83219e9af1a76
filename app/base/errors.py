"""Refusals. Rules raise them; the API, the pages, imports and the CLI each show them their way."""

import re
from typing import ClassVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.reliability.messages import Message


class Refusal(Exception):
    """`reason` gives the cause and the mend; `field` is the input at fault, if one is."""

    status: ClassVar[int] = 400

    def __init__(self, reason: str, *, field: str | None = None) -> None:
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


class StaleVersion(Refusal):
    status = 412


class TooLarge(Refusal):
    status = 413


class Invalid(Refusal):
    status = 422


class Unavailable(Refusal):
    """The same request may succeed shortly."""

    status = 503


_PLAINER = {
    "missing": "is required",
    "extra_forbidden": "is not a field here; check its spelling or leave it out",
    "finite_number": "must be a finite number, not NaN or infinity",
    **dict.fromkeys(
        ("model_type", "model_attributes_type", "dict_type"),
        'must be an object with named fields, such as {{"field": "value"}}; /docs lists them',
    ),
    **dict.fromkeys(("list_type", "tuple_type"), "must be a list; put it in [ ], even one item"),
    "string_type": "must be text; put it in quotes",
    "float_type": "must be a number such as 12.5, with no quotes and no unit",
    "float_parsing": "must be a number such as 12.5, with a decimal point and no unit",
    "int_type": "must be a whole number such as 12, with no quotes and no decimal point",
    **dict.fromkeys(("int_parsing", "int_from_float"), "must be a whole number such as 12"),
    "bool_type": "must be true or false, with no quotes",
    "bool_parsing": "must be true or false",
    **dict.fromkeys(
        ("date_parsing", "date_from_datetime_parsing", "date_from_datetime_inexact"),
        "must be a day that exists, written as 2025-08-15 with no time",
    ),
    "string_too_long": "is too long; shorten it to {max_length:,} characters",
    "too_short": "has too few items; give at least {min_length:,}",
    "too_long": "has too many items; give at most {max_length:,}",
    "union_tag_not_found": "must say which kind it is; add the field {discriminator}",
    "union_tag_invalid": "is of no known kind; set {discriminator} to one of {expected_tags}",
}


def invalid_field(error: ErrorDetails) -> Invalid:
    """One of pydantic's complaints as a refusal. The value is never echoed."""
    return Invalid(_reason(error), field=".".join(map(str, error["loc"])) or None)


def _reason(error: ErrorDetails) -> str:
    kind, facts = error["type"], error.get("ctx", {})
    match facts.get("error"):
        case ValueError(args=[Message() as message]):
            return message
    if kind in _PLAINER:
        return _PLAINER[kind].format_map(facts)
    if kind == "string_too_short":
        least = facts["min_length"]
        return (
            "is blank; fill it in"
            if least == 1
            else f"is too short; use {least} characters or more"
        )
    if kind == "string_pattern_mismatch":
        if r"\x00" in facts["pattern"]:
            return "holds a control character; remove it"
        return "is not in the form that this field takes; /docs gives it"
    return re.sub("^Input should ", "must ", error["msg"]).removeprefix("Value error, ")


def first_invalid(error: ValidationError) -> Invalid:
    return invalid_field(error.errors()[0])
