"""Numbers as people type them: "12,5" and "12.5" are the same, and "1,502" may be two things."""

import re

from babel.numbers import get_decimal_symbol

from app.base.errors import Invalid
from app.base.translation.translator import current
from app.reliability.messages import Message

AMBIGUOUS = "number.ambiguous"

_NUMBER = re.compile(r"([+-]?)([0-9.,' ]*[0-9][0-9.,' ]*)([eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*")


def read_number(typed: str, field: str | None = None) -> str:
    """Normalise a typed number to one with a decimal point and no thousands separators.

    The current language's decimal mark always counts as decimal. The other mark, comma or point,
    does too unless it could be separating thousands. Then `Invalid` is raised with both readings.
    """
    text = " ".join(typed.replace("\N{MINUS SIGN}", "-").split())
    if len(text) <= 100 and (found := _NUMBER.fullmatch(text)):
        sign, digits, exponent = found[1], found[2].strip(), found[3] or ""
        mark = max(".,", key=digits.rfind)
        whole, fraction = digits.split(mark) if digits.count(mark) == 1 else (digits, "")
        is_foreign = fraction and mark != get_decimal_symbol(current().language)
        if is_foreign and _GROUPED.fullmatch(digits):
            raise Invalid(
                Message(
                    "number.ambiguous",
                    "could mean {whole:d} or {fraction:g}; choose the one that you mean",
                    whole=int(sign + whole + fraction),
                    fraction=float(f"{sign}{whole}.{fraction}"),
                ),
                field=field,
            )
        if (whole.isdigit() or not whole or _GROUPED.fullmatch(whole)) and (
            fraction.isdigit() or not fraction
        ):
            whole = "".join(filter(str.isdigit, whole)) or "0"
            return sign + whole + (f".{fraction}" if fraction else "") + exponent
    raise Invalid(
        Message("number.unreadable", "must be a number such as {example:g}", example=12.5),
        field=field,
    )


def number_as_typed(value: float) -> str:
    """Write a number for a form's field, so that `read_number` gives back exactly the same."""
    text = repr(value).removesuffix(".0")
    return text.replace(".", get_decimal_symbol(current().language))
