"""Refusals. Rules raise them; the API, the pages, imports and the CLI each show them their way."""

from typing import ClassVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails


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
}


def invalid_field(error: ErrorDetails) -> Invalid:
    """One of pydantic's complaints as a refusal. The value is never echoed."""
    reason = _PLAINER.get(error["type"], error["msg"].removeprefix("Value error, "))
    if error["type"] == "string_pattern_mismatch" and r"\x00" in reason:
        reason = "holds a control character; remove it"
    return Invalid(reason, field=".".join(map(str, error["loc"])) or None)


def first_invalid(error: ValidationError) -> Invalid:
    return invalid_field(error.errors()[0])
