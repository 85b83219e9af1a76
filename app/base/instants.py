"""Instants: how they are read, checked and turned into numbers."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import overload
from zoneinfo import ZoneInfo, available_timezones

from app.base.errors import Invalid

FIRST_YEAR, LAST_YEAR = 1900, 2199
HOUR = 3600.0
DAY = 24 * HOUR
FUTURE_TOLERANCE = timedelta(days=7)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_INSTANT = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?")
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d:\d\d$)")


def now() -> datetime:
    return datetime.now(UTC)


def from_seconds(seconds: float) -> datetime:
    """The inverse of `datetime.timestamp`, before 1970 too."""
    return _EPOCH + timedelta(seconds=float(seconds))


def written(instant: datetime) -> str:
    """An instant as it stands in a message."""
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def parse_instant(value: object) -> datetime:
    """RFC 3339, with the offset or the whole time optional. The result may have no zone yet."""
    if isinstance(value, str):
        text = _LOST_PLUS.sub(r"\1+", value.strip().upper())  # a URL turns "+" into a space
        value = datetime.fromisoformat(text) if _INSTANT.fullmatch(text) else None
    if not isinstance(value, datetime):
        raise ValueError("must be an RFC 3339 instant, such as 2025-03-01T06:30:00+01:00")
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"must lie between the years {FIRST_YEAR} and {LAST_YEAR}; check the year")
    return value


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime"})


def check_zone(name: str) -> str:
    if name not in _zone_names():
        raise ValueError("is not a known time zone; use an IANA name such as Europe/Rome")
    return name


def start_of_day(day: datetime, zone: ZoneInfo) -> datetime:
    """The first instant of the local day, also where the clocks skip midnight."""
    return datetime(day.year, day.month, day.day, tzinfo=zone).astimezone(UTC)


@overload
def in_utc(instant: datetime, zone: ZoneInfo, field: str) -> datetime: ...
@overload
def in_utc(instant: None, zone: ZoneInfo, field: str) -> None: ...
def in_utc(instant: datetime | None, zone: ZoneInfo, field: str) -> datetime | None:
    """Read an instant without an offset in `zone`, unless the zone skips or repeats it."""
    if instant is None:
        return None
    if instant.tzinfo is None:
        instant = instant.replace(tzinfo=zone)
        first, second = instant.utcoffset(), instant.replace(fold=1).utcoffset()
        if first is not None and second is not None and first != second:
            fault = "does not exist" if first < second else "is ambiguous: it happens twice"
            change = "skip it" if first < second else "repeat it"
            raise Invalid(
                f"{instant:%Y-%m-%d %H:%M} {fault} in {zone.key}, whose clocks {change};"
                " give the instant with its offset",
                field=field,
            )
    utc = instant.astimezone(UTC)
    if not FIRST_YEAR <= utc.year <= LAST_YEAR:
        raise Invalid(f"must lie between the years {FIRST_YEAR} and {LAST_YEAR}", field=field)
    return utc


def check_happened(instant: datetime | None, today: datetime, field: str) -> None:
    """Records tell of the past; the tolerance allows for clocks and zones set wrong."""
    if instant is not None and instant > today + FUTURE_TOLERANCE:
        raise Invalid(
            f"{written(instant)} is more than {FUTURE_TOLERANCE.days} days in the future;"
            " check the year and the order of day and month",
            field=field,
        )


def check_order(
    start: datetime | None, end: datetime | None, start_field: str, end_field: str
) -> None:
    if start is not None and end is not None and end < start:
        raise Invalid(
            f"{written(end)} is before {start_field} ({written(start)}); correct one of them",
            field=end_field,
        )
