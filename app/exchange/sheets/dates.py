"""Dates and times of day, with the order of day and month given for the whole column."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Literal

from app.base.messages import Message
from app.exchange.sheets.cells import Cell, fold, quoted, read_text
from app.exchange.sheets.limits import BadCell

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
_MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # juin or juillet
} | {"mrz": 3}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ][012]\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?", re.ASCII)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|lun|marted|mer|gio|ven|sab|dom)[a-zì]*\.?,?\s+)?"
_PART = r"(\d{1,4}|[a-zäçéû]{3,10})(?:st|nd|rd|th|°|er)?"
_DATE = re.compile(
    rf"{_WEEKDAY}{_PART}([-/.,\s]+(?:de )?){_PART}[-/.,\s]+(?:de )?(\d{{1,4}})"
    r"(?:(?:t|[-,\s]+(?:at |ore |alle |um |à |às )?)(\d.*))?"
)
_TIME = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?"
)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?(z)?)?")
_FRACTION = re.compile(r"0[.,]\d+")
_NO_DATE = re.compile(r"00[-./]00[-./]0000|0000-00-00( 00:00:00)?|0{8}")
_MONTH_AND_YEAR = re.compile(r"([^\W\d_]{3,10}|\d\d?(?=\D+\d{4}))[-/._ ']*(\d\d|\d{4})")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/._ m]*([^\W\d_]{3,10}|\d\d?)(?:-01(?:[t ]00:00:00)?)?")
EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (a wall-clock time, as all in a workbook)
_SERIALS = (10_000, 80_000)  # 1927 to 2119
_LONGEST = 64


def read_date(cell: Cell, order: DateOrder, epoch: datetime = EXCEL_EPOCH) -> date | None:
    """Read a date, or a datetime where the cell has a time. Serial numbers count from `epoch`."""
    if isinstance(cell, str) and (iso := _ISO.fullmatch(cell)):
        try:
            return datetime.fromisoformat(cell) if iso[1] else date.fromisoformat(cell)
        except ValueError:
            pass  # 24:00, or a day that does not exist
    text = (read_text(cell) or "").lower()
    if not text or _NO_DATE.fullmatch(text):
        return None
    try:
        return _parse_date(text, order, epoch)
    except (ValueError, OverflowError, KeyError):
        example = {"dmy": "31/01/2025", "mdy": "01/31/2025", "ymd": "25/01/31"}[order]
        raise BadCell(
            Message(
                "cell.not_a_date",
                "{cell} is not a date. Write it like 2025-01-31 14:30 or {example}.",
                cell=quoted(cell),
                example=example,
            )
        ) from None


def read_month(header: str) -> date | None:
    """Return the first day of the month that a header such as JAN25 or 2025-01 names, if any."""
    text = header.strip().lower()
    if found := _MONTH_AND_YEAR.fullmatch(text):
        month, year = found.groups()
    elif found := _YEAR_AND_MONTH.fullmatch(text):
        year, month = found.groups()
    else:
        return None
    try:
        day = _parse_day("1", month, year, "dmy")
    except (ValueError, KeyError):
        return None
    return day if 1969 <= day.year < 2100 else None


def date_orders(cell: Cell) -> tuple[DateOrder, ...]:
    """Return the orders of day and month that fit the cell; empty if the order does not matter."""
    if not isinstance(cell, str) or cell[4:5] == "-" == cell[7:8] or len(cell) > _LONGEST:
        return ()
    match = _DATE.fullmatch(cell.strip().lower())
    if not match or not (match[1] + match[3]).isdecimal() or len(match[1]) > 2:
        return ()
    first, second = int(match[1]), int(match[3])
    if first == second or 0 in (first, second):
        return ()
    if first > 31:
        return ("ymd",) if len(match[4]) <= 2 and second <= 12 else ()
    orders: dict[DateOrder, bool] = {"dmy": second <= 12, "mdy": first <= 12 and second <= 31}
    return tuple(order for order, fits in orders.items() if fits)


def _parse_date(text: str, order: DateOrder, epoch: datetime) -> date:
    """Parse an Excel serial number or a written date, with its time if any, or raise ValueError."""
    if len(text) > _LONGEST:
        raise ValueError(text)
    if _SERIAL.fullmatch(text):
        days = float(text.replace(",", "."))
        if not _SERIALS[0] <= days <= _SERIALS[1]:
            raise ValueError(text)
        moment = epoch + timedelta(seconds=round(days * 86_400))
        return moment.date() if text.isdecimal() else moment
    if compact := _COMPACT.fullmatch(text):
        day = date(int(compact[1]), int(compact[2]), int(compact[3]))
        clock = compact[4] and f"{compact[4]}:{compact[5]}:{compact[6] or '00'}{compact[7] or ''}"
    elif match := _DATE.fullmatch(text):
        day, clock = _parse_day(match[1], match[3], match[4], order), match[5]
    else:
        raise ValueError(text)
    return at_time(day, _parse_time(clock)) if clock else day


def _parse_day(first: str, second: str, third: str, order: DateOrder) -> date:
    """Make a date of its three written parts; `order` decides where their shape does not."""
    if first.isalpha():
        month, day, year = first, second, third
    elif len(first) == 4 or (order == "ymd" and len(third) <= 2):
        year, month, day = first, second, third
    elif second.isalpha() or order != "mdy":
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # the POSIX rule
    return date(
        century + int(year), _MONTHS[fold(month)] if month.isalpha() else int(month), int(day)
    )


TimeOfDay = tuple[timedelta, tzinfo | None]
"""The time since midnight, which may be a whole day (24:00), and the offset if one was given."""


def read_time(cell: Cell, fractions: bool) -> TimeOfDay | None:
    """Read a time of day. With `fractions`, 0.25 is six in the morning and not 00:25."""
    text = (read_text(cell) or "").lower()
    if not text:
        return None
    if _FRACTION.fullmatch(text) and (fractions or not isinstance(cell, str)):
        return timedelta(seconds=round(float(text.replace(",", ".")) * 86_400)), None
    if text.isdecimal() and 3 <= len(text) <= 6:  # 0830, 83000
        digits = text.zfill(4 if len(text) <= 4 else 6).ljust(6, "0")
        text = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
    try:
        dated = _DATE.fullmatch(text) if len(text) > 12 else None
        return _parse_time(dated[5] if dated and dated[5] else text)
    except ValueError:
        raise BadCell(
            Message(
                "cell.not_a_time",
                "{cell} is not a time of day. Write it like 14:30.",
                cell=quoted(cell),
            )
        ) from None


def is_day_fraction(cell: Cell) -> bool:
    """Tell whether the cell can only be a fraction of a day, as Excel keeps times."""
    return isinstance(cell, str) and len(cell) != 4 and bool(_FRACTION.fullmatch(cell))


def are_times(cells: Iterable[Cell]) -> bool | None:
    """Tell whether most of these cells are times of day with no date; None if all are blank."""
    verdicts = [_is_time(text.lower()) for cell in cells if (text := read_text(cell))]
    return 2 * sum(verdicts) > len(verdicts) if verdicts else None


def _is_time(text: str) -> bool:
    """Tell whether a text can be a time of day: `14:30`, `1430` or a fraction of a day."""
    if text.isdecimal():
        return len(text) in (1, 2, 3, 4, 6)  # five digits are a serial, and eight a date
    return bool(_TIME.fullmatch(text) or _FRACTION.fullmatch(text))


def wall_clock(instant: date) -> datetime:
    """Return what the clock showed at an instant, with no offset; for a bare day, midnight."""
    if isinstance(instant, datetime):
        return instant.replace(tzinfo=None)
    return at_time(instant, (timedelta(), None))


def at_time(day: date, time: TimeOfDay) -> datetime:
    """Join a day and a time of day."""
    since_midnight, offset = time
    return datetime(day.year, day.month, day.day, tzinfo=offset) + since_midnight


def _parse_time(text: str) -> TimeOfDay:
    """Parse a time of day into the time since midnight and its UTC offset, if it has one."""
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError(text)
    hour, minute = int(match[1]), int(match[2] or 0)
    second = float((match[3] or "0").replace(",", "."))
    if match[4]:
        if hour > 12:
            raise ValueError(text)
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or since_midnight > timedelta(days=1):
        raise ValueError(text)
    if match[6]:
        offset = timedelta(hours=int(match[7]), minutes=int(match[8] or 0))
        return since_midnight, timezone(-offset if match[6] == "-" else offset)
    return since_midnight, UTC if match[5] else None
