"""Converts a parsed spreadsheet row into the request body that the API would take for it.

A mapping is an import's settings, and a kind is the type of record that is imported.
"""

from collections import Counter
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import in_utc, parse_instant, start_of_day
from app.base.lookup import by_code
from app.base.messages import Message, as_message
from app.base.tables import key_of
from app.exchange.imports.kind import (
    DURATION,
    FAILED_AT,
    FALLBACK_START,
    SOURCE_KEY,
    STATUS,
    VOIDED,
    Kind,
    Values,
)
from app.exchange.imports.recognition.values import status_of
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.cells import quoted
from app.exchange.sheets.dates import at_time, wall_clock
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc, zone_of

_LONGEST_HOURS = 24 * 366 * 100


class Bodies:
    """Builds request bodies from rows: resolves their start and end, and nests dotted fields."""

    def __init__(self, change: Change, kind: Kind, mapping: Mapping, given: set[str], timed: bool):
        """Work out once which steps each row needs.

        `given` names the fields that have a column or a default. `timed` is False if the file has
        no times of day, so that midnight stands for a bare date.
        """
        self._session = change.session
        self._zone = ZoneInfo(mapping.timezone) if mapping.timezone else None
        self._timed = timed
        self._instants = [
            name
            for name, about in kind.fields.items()
            if about.type == "instant"
            and name in kind.body.model_fields
            and name in {*given, "started_at"}
        ]
        self._dotted = sorted(name for name in given if "." in name)
        self._waits = FAILED_AT in given and "waiting_hours" in kind.fields
        self._flags_days = "date_only" in kind.fields
        self._refused_statuses = kind.refused_statuses
        self._may_date_by_end = self._flags_days and (
            "started_at" not in given or FALLBACK_START in given
        )
        self._stopped_hours: dict[tuple[str, date], float] | None = (
            {} if "category" in kind.fields else None
        )
        kept = {*kind.body.model_fields, *self._dotted, SOURCE_KEY}
        self._own_fields = given - kept  # the importer's own, which the API does not take
        self.unknown_statuses: Counter[str] = Counter()

    def settle(self, row: Values) -> Values:
        """Return a row's values as the API takes them, deriving a missing start or end.

        Raises `Invalid` for a row that is voided, or whose status is one that the kind refuses.
        """
        values = row.copy()
        if VOIDED in values:
            reason = Message(
                "import.voided_row", "this record was voided; take the row out of the file"
            )
            raise Invalid(reason, field=VOIDED)
        if self._refused_statuses and STATUS in values:
            self._check_status(values[STATUS])
        failed = values.get(FAILED_AT) if self._waits else None
        if "started_at" not in values and self._stand_in_for_start(values, failed):
            failed = None
        start, end = values.get("started_at"), values.get("ended_at")
        if type(end) is tuple:
            values["ended_at"] = start and end_at(start, end)
        elif start and end and self._is_day(end) and _day_of(end) == _day_of(start):
            del values["ended_at"]  # it says nothing of how long the work took
        for field in self._instants:
            if instant := values.get(field):
                values[field] = self._instant(instant, field, values)
        if failed and start and not (self._is_day(failed) or self._is_day(start)):
            self._note_wait(values, failed)
        hours = values.get(DURATION)
        if hours is not None and start and "ended_at" not in values:
            if self._stopped_hours is not None and self._is_day(start) and "asset" in values:
                day = (key_of(values["asset"]), _day_of(start))
                earlier = self._stopped_hours.get(day, 0.0)  # one day's stops follow each other
                values["started_at"] = self._moved(values, "started_at", earlier)
                self._stopped_hours[day] = earlier + _checked_hours(hours)
            values["ended_at"] = self._moved(values, "started_at", _checked_hours(hours))
        for name in self._own_fields:
            values.pop(name, None)
        for name in self._dotted:
            if name in values:
                _nest(values, name.split("."), values.pop(name))
        return values

    def _check_status(self, status: str) -> None:
        """Refuse an order that was cancelled or is not done, and count the unknown statuses."""
        meaning = status_of(status)
        if meaning is None:
            self.unknown_statuses[status] += 1
        elif meaning in self._refused_statuses:
            why = (
                Message("import.order_cancelled", "was cancelled")
                if meaning == "cancelled"
                else Message("import.order_open", "is not done yet")
            )
            reason = Message(
                "import.not_history",
                "{status} says that this order {why}, so it is no part of the history; if it did"
                ' happen, translate the status to "done" under "values"',
                status=quoted(status),
                why=why,
            )
            raise Invalid(reason, field=STATUS)

    def _stand_in_for_start(self, values: Values, failed: date | None) -> bool:
        """Fill in a missing `started_at` in `values`, and tell whether that was possible.

        It is taken from `failed` (when the asset failed), else from the end and any duration, else
        from the fallback start.
        """
        end = values.get("ended_at")
        end = end if isinstance(end, date) else None
        if failed:
            values["started_at"] = failed
        elif end and DURATION in values and not self._is_day(end):
            values["ended_at"] = self._instant(end, "ended_at", values)
            values["started_at"] = self._moved(
                values, "ended_at", -_checked_hours(values[DURATION])
            )
        elif end and (DURATION in values or self._may_date_by_end):
            values["started_at"] = values.pop("ended_at")
        elif FALLBACK_START in values:
            values["started_at"] = values[FALLBACK_START]
            values.pop("ended_at", None)
        return "started_at" in values

    def _is_day(self, instant: date) -> bool:
        """Tell whether a value is a bare date. In a file with no times, midnight counts as one."""
        if not isinstance(instant, datetime):
            return True
        return not (self._timed or instant.tzinfo) and instant.time() == datetime.min.time()

    def _instant(self, instant: date, field: str, values: Values) -> datetime:
        """Interpret a datetime in the mapping's time zone, if any, and a date as local midnight.

        A start that is a bare date also sets `date_only` in `values`, if the kind has that field.
        """
        if isinstance(instant, datetime) and not self._is_day(instant):
            return in_utc(_in_range(instant, field), self._zone, field) if self._zone else instant
        day = _in_range(wall_clock(instant), field)
        if field == "started_at" and self._flags_days:
            values.setdefault("date_only", True)
        if self._zone:
            return start_of_day(day, self._zone)
        if "asset" in values:
            return start_of_day(day, zone_of(self._session, self._asset(values)))
        return day

    def _note_wait(self, values: Values, failed: date) -> None:
        """Default a repair's `waiting_hours` to the time from the failure to the repair's start."""
        if values.get("type") == "corrective" and "asset" in values:
            asset, failed_at = self._asset(values), self._instant(failed, FAILED_AT, values)
            wait = to_utc(self._session, asset, values["started_at"], "started_at") - to_utc(
                self._session, asset, failed_at, FAILED_AT
            )
            if wait > timedelta():
                values.setdefault("waiting_hours", wait / timedelta(hours=1))

    def _moved(self, values: Values, field: str, hours: float) -> datetime:
        """Return `values[field]` plus `hours`, in UTC so that daylight saving has no effect."""
        asset = self._asset(values) if "asset" in values else None
        instant = to_utc(self._session, asset, _in_range(values[field], field), field)
        return instant + timedelta(hours=hours)

    def _asset(self, values: Values) -> Asset:
        return by_code(self._session, Asset, values["asset"])


def _nest(values: Values, path: list[str], value: Any) -> None:
    """Put a value into nested objects, copying those that other rows may share."""
    outer, *inner = path
    if inner:
        values[outer] = dict(values[outer]) if type(values.get(outer)) is dict else {}
        _nest(values[outer], inner, value)
    else:
        values[outer] = value


def _checked_hours(hours: float) -> float:
    """Return a duration, or refuse one that is negative or absurdly long."""
    if not 0 <= hours <= _LONGEST_HOURS:
        reason = Message(
            "import.bad_duration", "{hours:g} hours cannot be a duration; correct it", hours=hours
        )
        raise Invalid(reason, field=DURATION)
    return hours


def _in_range(instant: datetime, field: str) -> datetime:
    """Return the instant, refusing one that the API would not accept."""
    try:
        return parse_instant(instant)
    except ValueError as error:
        raise Invalid(as_message(error.args[0]), field=field) from None


def _day_of(instant: date) -> date:
    return instant.date() if isinstance(instant, datetime) else instant


def end_at(start: date, time: Any) -> datetime:
    """Return the first instant at or after `start` that has this time of day.

    `time` is a pair: the time since midnight, and the UTC offset or None.
    """
    begun = start if isinstance(start, datetime) else wall_clock(start)
    end = at_time(_in_range(begun, "started_at"), (time[0], time[1] or begun.tzinfo))
    earlier = end.replace(tzinfo=None) < begun.replace(tzinfo=None)
    return end + timedelta(days=1) if earlier else end
