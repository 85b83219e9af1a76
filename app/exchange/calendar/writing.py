"""A feed as iCalendar (RFC 5545): one event for each piece of due work."""

import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from icalendar import Calendar, Event, Timezone, TimezoneStandard, vText
from sqlalchemy import select
from sqlalchemy.orm import Session

from app import __version__
from app.base.database import Database
from app.base.events.chain import last_event_id
from app.base.instants import now
from app.base.lookup import id_list
from app.base.paging import Paging
from app.exchange.calendar.rules import feed_of
from app.exchange.calendar.tables import Feed
from app.planning.due.rules import due_page
from app.planning.due.schemas import DueOut
from app.planning.plans.tables import Plan
from app.plant.assets.tree import Tree
from app.plant.tasks.tables import Task
from app.work.requests.days import job_days

_MOST_EVENTS = 5000
_REFRESH = timedelta(hours=1)
_USUAL_HOURS, _LONGEST_HOURS = 0.5, 30 * 24.0
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


class _Text(vText):
    """A text value. The library's own turns the backslash and N in `C:\\New` into a line break."""

    def to_ical(self) -> bytes:
        """Escape the text as iCalendar requires."""
        return re.sub(r"([\\;,])", r"\\\1", self).replace("\n", r"\n").encode()


@dataclass(frozen=True)
class _DueWork:
    due: DueOut
    asset_name: str
    zone: ZoneInfo
    hours: float


def feed_at(database: Database, secret: str) -> bytes:
    """Return the iCalendar file of the feed with this secret: the work due within its horizon."""
    with database.read() as session:
        feed, at = feed_of(session, secret), now()
    until = at + timedelta(days=feed.horizon_days)
    items = due_page(database, Paging(_MOST_EVENTS), feed.asset, until, extra_fields=job_days).items
    with database.read() as session:
        works, sequence = _works(session, items), last_event_id(session)
    calendar = _empty_calendar(feed)
    for work in works:
        calendar.add_component(_event(feed, work, at, sequence))
    if not works:  # the format demands at least one component
        calendar.add_component(_utc_zone())
    text: bytes = calendar.to_ical()
    return text


def _works(session: Session, items: Sequence[DueOut]) -> list[_DueWork]:
    """Add to each due item its asset's name and zone, and how long the work takes."""
    tree = Tree.above(session, {item.asset_id for item in items})
    plans = Plan.id.in_(id_list([item.plan for item in items if item.plan]))
    durations = dict(session.execute(select(Plan.id, Plan.duration_hours).where(plans)).all())
    tasks = Task.id.in_(id_list({item.task_id for item in items if item.task_id}))
    task_hours = dict(session.execute(select(Task.id, Task.estimated_hours).where(tasks)).all())
    return [
        _DueWork(
            item,
            tree[item.asset_id].name,
            tree.zone(item.asset_id),
            min(
                durations.get(item.plan or 0) or task_hours.get(item.task_id or 0) or _USUAL_HOURS,
                _LONGEST_HOURS,
            ),
        )
        for item in items
    ]


def _empty_calendar(feed: Feed) -> Calendar:
    """Start an iCalendar document with the feed's name and refresh interval."""
    calendar = Calendar()
    calendar.add("prodid", f"-//Cadenza//Cadenza {__version__}//EN")
    calendar.add("version", "2.0")
    for name in ("name", "x-wr-calname"):
        calendar.add(name, _Text(_one_line(feed.name)))
    calendar.add("refresh-interval", _REFRESH, parameters={"VALUE": "DURATION"})
    return calendar


def _utc_zone() -> Timezone:
    """Build a VTIMEZONE for UTC, as an invisible filler for a calendar with no events."""
    rule = TimezoneStandard()
    rule.add("dtstart", datetime(1970, 1, 1))  # noqa: DTZ001 (the format wants a local time)
    for name in ("tzoffsetfrom", "tzoffsetto"):
        rule.add(name, timedelta(0))
    zone = Timezone()
    zone.add("tzid", "UTC")
    zone.add_component(rule)
    return zone


def _event(feed: Feed, work: _DueWork, at: datetime, sequence: int) -> Event:
    """Build the event for one due item, with a UID that stays the same when its date moves.

    `at` is when the feed is generated. `sequence` is the revision number, by which a calendar
    program sees that its copy is out of date.
    """
    due = work.due
    event = Event()
    event.add("uid", str(uuid.uuid5(uuid.UUID(feed.digest[:32]), due.occurrence)))
    event.add("dtstamp", at)
    event.add("sequence", sequence % 2**31)
    event.add("dtstart", due.due_at)
    event.add("dtend", due.due_at + max(timedelta(hours=work.hours), timedelta(minutes=1)))
    event.add("summary", _Text(_one_line(f"{_heading(due)}: {due.asset}")))
    event.add("description", _Text("\n".join(map(_one_line, _details(work)))))
    event.add("transp", "TRANSPARENT")
    return event


def _heading(due: DueOut) -> str:
    """Return the start of an event's title: the work, and whether it is overdue."""
    if due.task:
        title = due.title or due.task
        return f"Overdue: {title}" if due.overdue else title
    if due.awaiting_repair:
        return "Awaiting repair"
    return f"Overdue {due.kind}" if due.overdue else due.kind.capitalize()


def _details(work: _DueWork) -> list[str]:
    """List the lines of an event's description: asset, task, window, scheduled day and reason."""
    due = work.due
    first, last = (
        f"{at.astimezone(work.zone):%Y-%m-%d %H:%M}" for at in (due.earliest_at, due.latest_at)
    )
    window = [f"Any time from {first} to {last} ({work.zone.key})."] if first != last else []
    task = [f"{'Statutory task' if due.statutory else 'Task'} {due.task}."] if due.task else []
    planned = [f"Scheduled for {due.scheduled_for}."] if due.scheduled_for else []
    return [work.asset_name, *task, *window, *planned, *([due.reason] if due.reason else [])]


def _one_line(text: str) -> str:
    return _CONTROLS.sub(" ", text)
