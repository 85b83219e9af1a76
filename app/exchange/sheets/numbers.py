"""Numbers and durations, with the decimal mark given for the whole column."""

import math
import re
import unicodedata
from typing import Literal

from app.base.messages import Message
from app.exchange.sheets.cells import Cell, fold, quoted, read_text
from app.exchange.sheets.limits import BadCell

DecimalMark = Literal[".", ","]
DurationUnit = Literal["hours", "minutes", "seconds", "days"]
TimeUnit = DurationUnit | Literal["weeks", "months", "years"]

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
HOURS_IN: dict[TimeUnit, float] = {
    "years": 8766.0,
    "months": 730.5,
    "weeks": 168.0,
    "days": 24.0,
    "hours": 1.0,
    "minutes": 1 / 60,
    "seconds": 1 / 3600,
}
_UNIT_WORDS: dict[TimeUnit, str] = {
    "years": "years yrs anni jahre annees anos",
    "months": "month months mesi monate mois meses",
    "weeks": "week weeks wk wks settimane wochen semaines semanas",
    "days": "d day days g gg giorno giorni tag tage tagen j jour jours dia dias",
    "hours": "h hh hr hrs hs hour hours hur ora ore std stunde stunden heure heures hora horas",
    "minutes": "m mm mn min mins minute minutes minuto minuti minuten minutos",
    "seconds": "s sec secs second seconds secondo secondi sek sekunden secondes seg segundos",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_SAME_CURRENCY = {"eur": "€", "euro": "€", "usd": "$", "us$": "$", "gbp": "£", "jpy": "¥"}
_DAYS_AND_CLOCK = re.compile(r"(\d{1,5})(?: days?,? |[.d ] ?)(\d\d?:\d\d:\d\d(?:\.\d+)?)", re.ASCII)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
_AMOUNT = re.compile(r"\s*([\d.,]+)\s*([a-z]*)\.?", re.ASCII)
_LONGEST = 64


def read_number(cell: Cell, decimal: DecimalMark) -> float | None:
    """Read a number that may carry thousands marks, a currency, brackets or a trailing minus."""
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
                Message(
                    "cell.not_a_number",
                    "{cell} is not a number. Write it like {example}, or leave it blank.",
                    cell=quoted(cell),
                    example=f"1234{decimal}5",
                )
            )
        number = -parsed if sign == "-" else parsed
    if not math.isfinite(number):
        raise BadCell(
            Message(
                "cell.number_too_large",
                "{cell} is too large a number. Check its digits.",
                cell=quoted(cell),
            )
        )
    return number


def decimal_marks(cell: Cell) -> tuple[DecimalMark, ...]:
    """Return the decimal marks with which the cell is a valid number; empty if it has no mark."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return ()
    if _CENTS.fullmatch(cell):
        return ("." if "." in cell else ",",)
    digits = _bare((read_text(cell) or "").rstrip("abcdefghijklmnopqrstuvwxyz"))[1]
    marks: tuple[DecimalMark, ...] = (".", ",")
    return tuple(mark for mark in marks if _parse(digits, mark) is not None)


def currency_of(cell: Cell) -> str | None:
    """Return the currency sign or code that a cell carries, with EUR as €, USD as $ and so on."""
    found = _CURRENCY.search(cell) if isinstance(cell, str) else None
    return _SAME_CURRENCY.get(found[0].lower(), found[0].upper()) if found else None


def _bare(text: str) -> tuple[str, str]:
    """Return a number's sign and digits, without currency and with `_` for grouping spaces.

    Brackets and a trailing minus mean negative. A lone dash, an accountant's blank, gives ("", "").
    """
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
    """Parse digits with this decimal mark and any group separators; None if they do not fit."""
    if len(digits) > _LONGEST or not _NUMBERS[decimal].fullmatch(digits):
        return None
    group = "," if decimal == "." else "."
    try:
        return float(digits.replace(group, "").replace("_", "").replace(",", "."))
    except ValueError:
        return None


def read_hours(cell: Cell, decimal: DecimalMark, unit: TimeUnit) -> float | None:
    """Read a duration in hours, from 1:30, 1h 30m, 90 min, or a bare number of `unit`."""
    text = read_text(cell)
    if text is None:
        return None
    if long := _DAYS_AND_CLOCK.fullmatch(text):  # as pandas and .NET write it
        return int(long[1]) * 24 + (read_hours(long[2], decimal, unit) or 0.0)
    if clock := _CLOCK.fullmatch(text):
        seconds = float((clock[3] or "0").replace(",", "."))
        return int(clock[1]) + int(clock[2]) / 60 + seconds / 3600
    if is_bare_number(cell):
        return (read_number(cell, decimal) or 0.0) * HOURS_IN[unit]
    text = text.lower()
    amounts = _AMOUNT.findall(text) if len(text) <= _LONGEST else []
    if len(amounts) == 2 and _UNITS.get(amounts[0][1]) == "hours" and not amounts[1][1]:
        amounts[1] = (amounts[1][0], "min")  # 1h30
    if not amounts or _AMOUNT.sub("", text) or any(word not in _UNITS for _, word in amounts):
        raise BadCell(
            Message(
                "cell.not_a_duration",
                "{cell} is not a duration. Write it like 1:30, 90 min or 2 h.",
                cell=quoted(cell),
            )
        )
    return sum(
        (read_number(amount, decimal) or 0.0) * HOURS_IN[_UNITS[word]] for amount, word in amounts
    )


def is_bare_number(cell: Cell) -> bool:
    """Tell whether a cell is a number with no unit of time. A sign or a currency is allowed."""
    if not isinstance(cell, str):
        return True
    digits = _bare(cell.strip())[1]
    return _parse(digits, ".") is not None or _parse(digits, ",") is not None


def unit_named(text: str) -> TimeUnit | None:
    """Return the unit of time that a whole cell names, such as MIN or "ore"."""
    return _UNITS.get(fold(text))


def unit_in(header: str) -> TimeUnit | None:
    """Return the unit that a header names, as in "Durata (min)" or "downtime_h"."""
    plain = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\b[a-zA-Z]'", " ", plain)  # the d of "d'arrêt" is no day
    words = re.findall(r"[a-z]+", re.sub(r"h+:mm(:ss)?", " ", spaced.lower()))
    if words[:1] in (["min"], ["max"]) and len(words) > 2:  # min_interval_hours
        del words[0]
    named = next((_UNITS[word] for word in reversed(words) if word in _UNITS), None)
    is_sap = fold(header).startswith("breakdowndur")  # in hours, unless a column says otherwise
    return named or ("hours" if is_sap else None)
