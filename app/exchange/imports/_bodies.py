"""From a row as read to what the API would have been sent."""

from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import in_utc, parse_instant, start_of_day
from app.base.lookup import by_code, find
from app.base.schemas import checked
from app.exchange.imports._reader import Path
from app.exchange.imports._statuses import Statuses
from app.exchange.imports.kind import DURATION, FAILED_AT, STATUS, VOIDED, Kind, Values
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.dates import at_time
from app.plant.assets.rules import create_asset
from app.plant.assets.schemas import AssetIn
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc, zone_of

_LONGEST_HOURS = 24 * 366 * 100


class Bodies:
    """Settles a row's instants and nests its dotted fields."""

    def __init__(self, change: Change, kind: Kind, mapping: Mapping, given: set[str], timed: bool):
        self._session = change.session
        self._zone = ZoneInfo(mapping.timezone) if mapping.timezone else None
        self._timed = timed
        self._instants = [
            name for name, about in kind.fields.items() if about.type == "instant" and name in given
        ]
        self._dotted = [name for name in given if "." in name]
        self._waits = FAILED_AT in given and "waiting_hours" in kind.fields
        self._flags_days = "date_only" in kind.fields
        self.statuses = Statuses(kind.refused_statuses) if kind.refused_statuses else None

    def settle(self, row: Values) -> Values:
        values = row.copy()
        if VOIDED in values:
            raise Invalid("this record was voided; take the row out of the file", field=VOIDED)
        if self.statuses and STATUS in values:
            self.statuses.check(values.pop(STATUS))
        failed = values.pop(FAILED_AT, None) if self._waits else None
        if failed and "started_at" not in values:
            values["started_at"], failed = failed, None
        start, end = values.get("started_at"), values.get("ended_at")
        if type(end) is tuple:
            values["ended_at"] = start and _end_at(start, end)
        elif start and end and self._is_day(end) and _day_of(end) == _day_of(start):
            del values["ended_at"]  # it says nothing of how long the work took
        for field in self._instants:
            if instant := values.get(field):
                values[field] = self._instant(instant, field, values)
        if failed and start and not (self._is_day(failed) or self._is_day(start)):
            self._note_wait(values, failed)
        hours = values.pop(DURATION, None)
        if hours is not None and start and "ended_at" not in values:
            values["ended_at"] = self._after(values, hours)
        for name in self._dotted:
            if name in values:
                outer, inner = name.split(".")
                nested = values.get(outer)
                values[outer] = (nested if type(nested) is dict else {}) | {inner: values.pop(name)}
        return values

    def _is_day(self, instant: date) -> bool:
        if not isinstance(instant, datetime):
            return True
        return not (self._timed or instant.tzinfo) and instant.time() == datetime.min.time()

    def _instant(self, instant: date, field: str, values: Values) -> datetime:
        if isinstance(instant, datetime) and not self._is_day(instant):
            return in_utc(_in_range(instant, field), self._zone, field) if self._zone else instant
        day = _in_range(at_time(instant, (timedelta(), None)), field)
        if field == "started_at" and self._flags_days:
            values.setdefault("date_only", True)
        if self._zone:
            return start_of_day(day, self._zone)
        if "asset" in values:
            return start_of_day(day, zone_of(self._session, self._asset(values)))
        return day

    def _note_wait(self, values: Values, failed: date) -> None:
        """A failure dated after the start is the time at which someone recorded it."""
        if values.get("type") == "corrective" and "asset" in values:
            asset, failed_at = self._asset(values), self._instant(failed, FAILED_AT, values)
            wait = to_utc(self._session, asset, values["started_at"], "started_at") - to_utc(
                self._session, asset, failed_at, FAILED_AT
            )
            if wait > timedelta():
                values.setdefault("waiting_hours", wait / timedelta(hours=1))

    def _after(self, values: Values, hours: float) -> datetime:
        """In elapsed time, whatever the clocks did meanwhile."""
        if not 0 <= hours <= _LONGEST_HOURS:
            raise Invalid(f"{hours:g} hours cannot be a duration; correct it", field=DURATION)
        start = _in_range(values["started_at"], "started_at")
        asset = self._asset(values) if "asset" in values else None
        return to_utc(self._session, asset, start, "started_at") + timedelta(hours=hours)

    def _asset(self, values: Values) -> Asset:
        return by_code(self._session, Asset, values["asset"])


def _in_range(instant: datetime, field: str) -> datetime:
    try:
        return parse_instant(instant)
    except ValueError as error:
        raise Invalid(str(error), field=field) from None


def _day_of(instant: date) -> date:
    return instant.date() if isinstance(instant, datetime) else instant


def _end_at(start: date, time: Any) -> datetime:
    """The first instant from the start on at which the clock shows this time."""
    begun = start if isinstance(start, datetime) else at_time(start, (timedelta(), None))
    end = at_time(_in_range(begun, "started_at"), (time[0], time[1] or begun.tzinfo))
    earlier = end.replace(tzinfo=None) < begun.replace(tzinfo=None)
    return end + timedelta(days=1) if earlier else end


def create_path(change: Change, code: str, timezone: str | None) -> int:
    """Create an asset and whichever of those above it in its path are missing; give how many."""
    parts = code.parts if isinstance(code, Path) else (code,)
    upper = ["line", "machine", *["group"] * len(parts)] if len(parts) > 2 else ["machine"]
    kinds = [*upper[: len(parts) - 1], "position" if len(parts) > 1 else "machine"]
    created, parent = 0, None
    for name, kind in zip(parts, kinds, strict=True):
        code = f"{parent}/{name}" if parent else name
        zone = None if parent else timezone
        fields = {"code": code, "name": name, "kind": kind, "parent": parent, "timezone": zone}
        try:
            body = checked(AssetIn, fields)
            asset = find(change.session, Asset, body.code)
            if asset is None:
                asset = create_asset(change, body)
                created += 1
        except Invalid as refusal:
            raise Invalid(f"cannot be created: {refusal}", field="asset") from None
        parent = asset.code
    return created
