"""The newest entry of the event log, used as a version key for cached estimates."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.events.tables import Event

_LATEST = select(Event.id, Event.hash).order_by(Event.id.desc()).limit(1)


def latest_event(session: Session) -> tuple[int, str]:
    """Give the id and hash of the last event, counting those of a write still under way."""
    event = session.execute(_LATEST).first()
    return (event.id, event.hash) if event else (0, "")
