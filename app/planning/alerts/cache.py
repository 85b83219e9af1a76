"""Keeps dear alerts between polls, and works out again only those that newer events touch."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic_core import from_json
from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from app.base.database import Database
from app.base.events.chain import last_event_id
from app.base.events.tables import Event
from app.base.instants import now
from app.base.lookup import id_list
from app.planning.alerts.tables import AlertCursor, AlertSubject

AlertKind = Literal["due_soon", "overdue", "limit_crossed", "reorder"]

_MOST_EVENTS = 20_000  # past this, as after an import, looking at everything is no dearer
_PATIENCE_SECONDS = 10


@dataclass(frozen=True)
class Alert:
    kind: AlertKind
    key: str
    asset: str | None
    data: dict[str, Any]
    withdrawn: bool = False
    """It no longer holds, and is kept only for its key, should it come back."""


@dataclass(frozen=True)
class Found:
    subject_id: int
    alerts: list[Alert]
    expires_at: datetime | None
    """When they may change with no new event to say so."""


Held = Mapping[int, list[Alert]]


@dataclass(frozen=True)
class AlertSource:
    kind: AlertKind
    touched: Callable[[Session, int], set[int] | None]
    """The subjects that the events after this one may have changed; None for all."""
    look: Callable[[Session, set[int] | None, Held, datetime], Iterable[Found]]
    """The alerts of these subjects now. Those held so far let a lasting one keep its key."""


def kept_alerts(database: Database, source: AlertSource) -> list[Alert]:
    """Always from the table, so that every process gives a condition the same key."""
    mine = AlertSubject.kind == source.kind
    with database.read() as session:
        at, last, seen = now(), last_event_id(session), _cursor(session, source)
        held = _held(session, source)
        expired = select(AlertSubject.subject_id).where(mine, AlertSubject.expires_at <= at)
        stale = None
        if seen is not None and 0 <= last - seen <= _MOST_EVENTS:
            stale = source.touched(session, seen) if seen < last else set()
        if stale is not None:
            stale.update(session.scalars(expired))
            if seen == last and not stale:
                return _flat(held)
        found = [] if stale == set() else list(source.look(session, stale, held, at))
    with database.write_derived(_PATIENCE_SECONDS) as session:
        if _cursor(session, source) == seen:  # or else another process got there first
            which = [] if stale is None else [AlertSubject.subject_id.in_(id_list(stale))]
            session.execute(delete(AlertSubject).where(mine, *which))
            rows = [asdict(one) | {"kind": source.kind} for one in found]
            if rows := [row for row in rows if row["alerts"] or row["expires_at"]]:
                session.connection().execute(insert(AlertSubject), rows)
            session.merge(AlertCursor(kind=source.kind, event_id=last))
        return _flat(_held(session, source))


def invalidate_alerts(session: Session) -> None:
    """The next poll works them all out again. Those that still hold keep their keys."""
    session.execute(delete(AlertCursor))


def states_since(session: Session, event_id: int) -> Iterable[tuple[str, dict[str, Any]]]:
    """Each later event's kind of record, once with its state before and once with that after."""
    later = select(Event.record, Event.before, Event.after).where(Event.id > event_id)
    for record, *states in session.connection().execute(later):
        yield from ((record, from_json(state)) for state in states if state)


def _cursor(session: Session, source: AlertSource) -> int | None:
    return session.scalar(select(AlertCursor.event_id).where(AlertCursor.kind == source.kind))


def _held(session: Session, source: AlertSource) -> Held:
    query = select(AlertSubject.subject_id, AlertSubject.alerts).where(
        AlertSubject.kind == source.kind, AlertSubject.alerts.is_not(None)
    )
    rows = session.execute(query.order_by(AlertSubject.subject_id))
    return {subject_id: [Alert(**one) for one in alerts] for subject_id, alerts in rows}


def _flat(held: Held) -> list[Alert]:
    return [alert for alerts in held.values() for alert in alerts if not alert.withdrawn]
