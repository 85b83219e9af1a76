"""Parses, checks and converts instants, that is, points in time."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import overload
from zoneinfo import ZoneInfo, available_timezones

from app.base.errors import Invalid
from app.reliability.messages import Message

FIRST_YEAR, LAST_YEAR = 1900, 2199
HOUR = 3600.0
DAY = 24 * HOUR
FUTURE_TOLERANCE = timedelta(days=7)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_INSTANT = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?")
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d:\d\d$)")
_OUT_OF_RANGE = Message(
    "instant.out_of_range",
    "must lie between the years {first} and {last}; check the year",
    first=str(FIRST_YEAR),
    last=str(LAST_YEAR),
)


def now() -> datetime:
    return datetime.now(UTC)


def from_seconds(seconds: float) -> datetime:
    """Turn seconds since 1970 into an instant in UTC; they may be negative."""
    return _EPOCH + timedelta(seconds=float(seconds))


def written(instant: datetime) -> str:
    """Format an instant as RFC 3339 in UTC, to the second."""
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def parse_instant(value: object) -> datetime:
    """Parse RFC 3339, with the offset or the whole time optional. The result may be naive."""
    if isinstance(value, str):
        text = _LOST_PLUS.sub(r"\1+", value.strip().upper())  # a URL turns "+" into a space
        value = datetime.fromisoformat(text) if _INSTANT.fullmatch(text) else None
    if not isinstance(value, datetime):
        raise ValueError(
            Message(
                "instant.malformed",
                "must be an RFC 3339 instant, such as 2025-03-01T06:30:00+01:00",
            )
        )
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(_OUT_OF_RANGE)
    return value


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime"})


def check_zone(name: str) -> str:
    """Return the name if it is an IANA time zone, and raise `ValueError` if not."""
    if name not in _zone_names():
        raise ValueError(
            Message(
                "zone.unknown", "is not a known time zone; use an IANA name such as Europe/Rome"
            )
        )
    return name


def start_of_day(day: datetime, zone: ZoneInfo) -> datetime:
    """Return the first instant of the local day, also where the clocks skip midnight."""
    return datetime(day.year, day.month, day.day, tzinfo=zone).astimezone(UTC)


@overload
def in_utc(instant: datetime, zone: ZoneInfo, field: str) -> datetime: ...
@overload
def in_utc(instant: None, zone: ZoneInfo, field: str) -> None: ...
def in_utc(instant: datetime | None, zone: ZoneInfo, field: str) -> datetime | None:
    """Convert an instant to UTC, reading a naive one as local time in `zone`. None stays None.

    Raises `Invalid` on `field` if the year is out of range, or if a clock change skips or repeats
    that local time.
    """
    if instant is None:
        return None
    if instant.tzinfo is None:
        instant = instant.replace(tzinfo=zone)
        first, second = instant.utcoffset(), instant.replace(fold=1).utcoffset()
        if first is not None and second is not None and first != second:
            raise Invalid(_clock_change(instant, zone, skipped=first < second), field=field)
    utc = instant.astimezone(UTC)
    if not FIRST_YEAR <= utc.year <= LAST_YEAR:
        raise Invalid(_OUT_OF_RANGE, field=field)
    return utc


def _clock_change(local: datetime, zone: ZoneInfo, *, skipped: bool) -> Message:
    """Return the error message for a local time that a clock change skips or repeats."""
    at = local.replace(tzinfo=None)
    if skipped:
        return Message(
            "instant.skipped",
            "{at:%Y-%m-%d %H:%M} does not exist in {zone}, whose clocks skip it;"
            " give the instant with its offset",
            at=at,
            zone=zone.key,
        )
    return Message(
        "instant.repeated",
        "{at:%Y-%m-%d %H:%M} is ambiguous: it happens twice in {zone}, whose clocks repeat it;"
        " give the instant with its offset",
        at=at,
        zone=zone.key,
    )


def check_happened(instant: datetime | None, today: datetime, field: str) -> None:
    """Refuse an instant after `today`, with `FUTURE_TOLERANCE` allowed for wrong clocks."""
    if instant is not None and instant > today + FUTURE_TOLERANCE:
        reason = Message(
            "instant.in_future",
            "{at:%Y-%m-%dT%H:%M:%SZ} is more than {days} days in the future;"
            " check the year and the order of day and month",
            at=instant.astimezone(UTC),
            days=FUTURE_TOLERANCE.days,
        )
        raise Invalid(reason, field=field)


def check_order(
    start: datetime | None, end: datetime | None, start_field: str, end_field: str
) -> None:
    """Refuse an end that comes before its start."""
    if start is not None and end is not None and end < start:
        reason = Message(
            "instant.ends_before_start",
            "{end:%Y-%m-%dT%H:%M:%SZ} is before {field} ({start:%Y-%m-%dT%H:%M:%SZ});"
            " correct one of them",
            end=end.astimezone(UTC),
            field=start_field,
            start=start.astimezone(UTC),
        )
        raise Invalid(reason, field=end_field)
