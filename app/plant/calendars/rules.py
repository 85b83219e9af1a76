"""Creating, correcting and changing calendars.

A correction rewrites a field for all time, and a dated change alters it from `effective_at` on. To
void a record is to withdraw it without deleting it. Closures are ranges of days with no shifts, and
seasons are ranges of days with other shifts than usual.
"""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import select, union
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.instants import in_utc, start_of_day
from app.base.lookup import free_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended, checked
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tables import Asset
from app.plant.calendars.schemas import CalendarIn
from app.plant.calendars.tables import Calendar
from app.plant.changes.corrections import watch_past
from app.plant.changes.dated_fields import CALENDAR_FIELDS, refuse_undated
from app.plant.changes.tables import AssetChange

_DayRanges = list[dict[str, Any]]


def create_calendar(change: Change, body: CalendarIn) -> Calendar:
    code = free_code(change.session, Calendar, body.code)
    return change.add(Calendar, body.model_dump(mode="json") | code)


def amend_calendar(change: Change, calendar: Calendar, amendment: Amendment) -> Calendar:
    """Change a calendar from `effective_at` on or, without that, correct it for all time."""
    CALENDAR_FIELDS.bring_up_to_date(change, calendar)
    body = amended(CalendarIn, calendar, amendment)
    columns = body.model_dump(mode="json") | free_code(
        change.session, Calendar, body.code, calendar
    )
    zone = ZoneInfo(calendar.timezone)
    if effective_at := in_utc(getattr(amendment, "effective_at", None), zone, "effective_at"):
        warnings = _change_from(change, calendar, columns, amendment, effective_at)
        return calendar.with_warnings(warnings)
    return calendar.with_warnings(_correct(change, calendar, columns, amendment.reason))


def void_calendar(change: Change, calendar: Calendar, reason: str) -> Calendar:
    """Void a calendar that no asset uses or ever used, with its dated changes."""
    change.void(calendar, reason)
    CALENDAR_FIELDS.void_all(change, calendar, reason)
    return calendar


def users_of(session: Session, *calendar_ids: int) -> set[int]:
    """Find the assets that ever follow one of these calendars, with all ever below them."""
    keepers = union(
        select(Asset.id).where(Asset.calendar_id.in_(calendar_ids), Asset.voided_at.is_(None)),
        select(AssetChange.asset_id).where(
            AssetChange.calendar_id.in_(calendar_ids), AssetChange.voided_at.is_(None)
        ),
    )
    return ids_ever_below(session, *session.scalars(keepers))


def _correct(
    change: Change, calendar: Calendar, columns: Mapping[str, Any], reason: str | None
) -> list[Message]:
    """Store a correction, and return warnings about the past figures that it altered."""
    hours = columns.keys() - {"code", "code_key"}
    moves_hours = any(columns[name] != getattr(calendar, name) for name in hours)
    compare = watch_past(change, users_of(change.session, calendar.id) if moves_hours else ())
    CALENDAR_FIELDS.correct(change, calendar, columns, reason)
    change.amend(calendar, columns, reason)
    return compare()


def _change_from(
    change: Change,
    calendar: Calendar,
    columns: dict[str, Any],
    amendment: Amendment,
    effective_at: datetime,
) -> list[Message]:
    """Store an amendment as a change from `effective_at` on, and return its warnings.

    The time before stays as it was, and so do earlier closures and seasons.
    """
    if columns["timezone"] != calendar.timezone:
        raise refuse_undated("timezone")
    for field in CALENDAR_FIELDS.columns:
        value = columns.pop(field)
        if field in amendment.model_fields_set:
            CALENDAR_FIELDS.record(
                change, calendar, field, value, effective_at=effective_at, reason=amendment.reason
            )
    first_day = _first_whole_day(effective_at, ZoneInfo(calendar.timezone))
    warnings = []
    for field in ("closures", "seasons"):
        old, new = getattr(calendar, field), columns[field]
        columns[field] = _spliced(old, new, first_day)
        if any(days not in _before(old, first_day) for days in _before(new, first_day)):
            warnings.append(
                Message(
                    "change.earlier_days_kept",
                    "The days before {day:%Y-%m-%d} in {field} were left as they were. To correct"
                    " them, send the list without effective_at.",
                    day=first_day,
                    field=field,
                )
            )
    columns |= CALENDAR_FIELDS.in_force(change, calendar)
    whole = {name: columns.get(name, getattr(calendar, name)) for name in CalendarIn.model_fields}
    checked(CalendarIn, whole)  # the spliced lists must keep within their bounds
    change.amend(calendar, columns, amendment.reason)
    return warnings


def _first_whole_day(instant: datetime, zone: ZoneInfo) -> date:
    """Return the first local day that starts at or after the instant."""
    local = instant.astimezone(zone)
    return local.date() + timedelta(days=instant > start_of_day(local, zone))


def _spliced(old: _DayRanges, new: _DayRanges, first_day: date) -> _DayRanges:
    """Combine closures or seasons: the old ones before `first_day`, the new ones from then on."""
    first, kept = first_day.isoformat(), _before(old, first_day)
    if kept == _before(new, first_day):
        return new
    later = (days for days in new if days["last_day"] >= first)
    return kept + [days | {"first_day": max(days["first_day"], first)} for days in later]


def _before(ranges: _DayRanges, day: date) -> _DayRanges:
    """Cut closures or seasons to the days before this one."""
    eve = (day - timedelta(days=1)).isoformat()
    begun = (days for days in ranges if days["first_day"] <= eve)
    return [days | {"last_day": min(days["last_day"], eve)} for days in begun]
