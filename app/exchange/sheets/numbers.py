"""Numbers and durations, with the decimal mark given for the whole column."""

import math
import re
from typing import Literal

from app.exchange.sheets.cells import Cell, fold, quoted, read_text
from app.exchange.sheets.limits import BadCell

DecimalMark = Literal[".", ","]
DurationUnit = Literal["hours", "minutes", "seconds", "days"]

_CURRENCY = re.compile(
    r"(?:US|AU?|CA?|NZ|R)?\$|[€£¥₹]|(?<![a-z])(?:euro?|usd|gbp|chf|aud|cad|nzd|sek|nok|dkk|pln|jpy)",
    re.IGNORECASE,
)
_SPACES = re.compile(r"[\s'\N{RIGHT SINGLE QUOTATION MARK}]")
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_CENTS = re.compile(r"-?\d+[.,]\d\d?", re.ASCII)
_NUMBERS = {
    mark: re.compile(
        rf"(?:(?:\d*|[1-9]\d{{0,2}}(?:[{group}_]\d{{2,3}})*[{group}_]\d{{3}})(?:[{mark}]\d*)?)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_HOURS_IN: dict[DurationUnit, float] = {
    "days": 24.0,
    "hours": 1.0,
    "minutes": 1 / 60,
    "seconds": 1 / 3600,
}
_UNIT_WORDS: dict[DurationUnit, str] = {
    "days": "d day days g gg giorno giorni",
    "hours": "h hh hr hrs hour hours ora ore",
    "minutes": "m mm min mins minute minutes minuto minuti",
    "seconds": "s sec secs second seconds secondo secondi",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
_AMOUNT = re.compile(r"\s*([\d.,]+)\s*([a-z]*)\.?", re.ASCII)
_LONGEST = 64


def read_number(cell: Cell, decimal: DecimalMark) -> float | None:
    """A number that may carry thousands marks, a currency, brackets or a trailing minus."""
    if not isinstance(cell, str):
        number = cell
    elif decimal == "." and _PLAIN.fullmatch(cell):
        number = float(cell)
    elif decimal in cell and _CENTS.fullmatch(cell):
        number = float(cell.replace(",", "."))
    else:
        sign, digits = _bare(read_text(cell) or "")
        if not digits and not sign:
            return None
        parsed = _parse(digits, decimal)
        if parsed is None:
            raise BadCell(
                f"{quoted(cell)} is not a number. Write it like 1234{decimal}5, or leave it blank."
            )
        number = -parsed if sign == "-" else parsed
    if not math.isfinite(number):
        raise BadCell(f"{quoted(cell)} is too large a number. Check its digits.")
    return number


def decimal_marks(cell: Cell) -> tuple[DecimalMark, ...]:
    """The marks under which the cell is a number; none where the mark makes no difference."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return ()
    if _CENTS.fullmatch(cell):
        return ("." if "." in cell else ",",)
    digits = _bare((read_text(cell) or "").rstrip("abcdefghijklmnopqrstuvwxyz"))[1]
    marks: tuple[DecimalMark, ...] = (".", ",")
    return tuple(mark for mark in marks if _parse(digits, mark) is not None)


def _bare(text: str) -> tuple[str, str]:
    """The sign and the digits. A lone dash beside a currency is an accountant's blank."""
    text = _CURRENCY.sub("", text).replace("\N{MINUS SIGN}", "-").strip()
    sign = ""
    if text == "-":
        return "", ""
    if text.startswith("(") and text.endswith(")"):
        sign, text = "-", text[1:-1]
    elif text.endswith("-"):
        sign, text = "-", text[:-1]
    elif text.startswith(("-", "+")):
        sign, text = text[0], text[1:]
    return sign, _SPACES.sub("_", text.strip())


def _parse(digits: str, decimal: DecimalMark) -> float | None:
    if len(digits) > _LONGEST or not _NUMBERS[decimal].fullmatch(digits):
        return None
    group = "," if decimal == "." else "."
    try:
        return float(digits.replace(group, "").replace("_", "").replace(",", "."))
    except ValueError:
        return None


def read_hours(cell: Cell, decimal: DecimalMark, unit: DurationUnit) -> float | None:
    """A duration in hours, from 1:30, 1h 30m, 90 min, or a bare number of `unit`."""
    text = read_text(cell)
    if text is None:
        return None
    if clock := _CLOCK.fullmatch(text):
        seconds = float((clock[3] or "0").replace(",", "."))
        return int(clock[1]) + int(clock[2]) / 60 + seconds / 3600
    if is_bare_number(cell):
        return (read_number(cell, decimal) or 0.0) * _HOURS_IN[unit]
    text = text.lower()
    amounts = _AMOUNT.findall(text) if len(text) <= _LONGEST else []
    if len(amounts) == 2 and _UNITS.get(amounts[0][1]) == "hours" and not amounts[1][1]:
        amounts[1] = (amounts[1][0], "min")  # 1h30
    if not amounts or _AMOUNT.sub("", text) or any(word not in _UNITS for _, word in amounts):
        raise BadCell(f"{quoted(cell)} is not a duration. Write it like 1:30, 90 min or 2 h.")
    return sum(
        (read_number(amount, decimal) or 0.0) * _HOURS_IN[_UNITS[word]] for amount, word in amounts
    )


def is_bare_number(cell: Cell) -> bool:
    """Whether a duration leaves its unit unsaid."""
    if not isinstance(cell, str):
        return True
    digits = _bare(cell.strip())[1]
    return _parse(digits, ".") is not None or _parse(digits, ",") is not None


def unit_in(header: str) -> DurationUnit | None:
    """The unit that a header names, as in "Durata (min)" or "downtime_h"."""
    if fold(header).startswith("breakdowndur"):  # SAP gives it in hours
        return "hours"
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    if words[:1] in (["min"], ["max"]) and len(words) > 2:  # min_interval_hours
        del words[0]
    return next((_UNITS[word] for word in reversed(words) if word in _UNITS), None)
