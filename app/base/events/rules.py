"""Which events a role may read, and whether a consumer's place in the log still exists."""

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.accounts.roles import Actor, Role
from app.base.errors import Conflict
from app.base.events.chain import last_event_id
from app.base.events.rewriting import is_retired
from app.base.events.tables import Event
from app.base.lookup import check_record_name
from app.base.messages import Message
from app.base.tables import may_read, record_tables


def events_for(role: Role) -> Select[Event]:
    """Select the events of the kinds of record that a role may read."""
    hidden = [name for name, table in record_tables().items() if not may_read(role, table)]
    return select(Event).where(Event.record.not_in(hidden)) if hidden else select(Event)


def events_matching(
    reader: Actor, *, record: str | None, record_id: int | None, actor: str | None
) -> Select[Event]:
    """Select the events that `reader` may read and that pass the filters.

    Raises `Forbidden` if `record` names a kind of record that the reader's role may not read.
    """
    query = events_for(reader.role)
    if record:
        check_record_name(record, "record")
        reader.require(record_tables()[record].read_role)
        query = query.where(Event.record == record)
    if record_id:
        query = query.where(Event.record_id == record_id)
    if actor:
        query = query.where(Event.actor == actor)
    return query


def check_position(session: Session, event_id: int, event_hash: str | None, field: str) -> None:
    """Refuse to resume from an event that this log does not hold, as after a restore."""
    head = last_event_id(session)
    if event_id > head:
        reason = Message(
            "events.past_head",
            "event {id} is past the last one, {head}; if the database was restored from a backup,"
            " read the records afresh and resume from the last event",
            id=event_id,
            head=head,
        )
        raise Conflict(reason, field=field)
    if event_hash is None:
        return
    event = session.execute(select(Event.hash, Event.proof).where(Event.id == event_id)).first()
    if event is None or (event.hash != event_hash and not is_retired(event._asdict())):
        reason = Message(
            "events.other_log",
            "event {id} is not the one that you saw; if the database was restored from a backup,"
            " read the records afresh and resume from the last event, {head}",
            id=event_id,
            head=head,
        )
        raise Conflict(reason, field="after_hash")
