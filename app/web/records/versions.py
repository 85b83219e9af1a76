"""A record's versions, as who changed which field from what to what."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.events.schemas import EventOut
from app.base.events.tables import Event
from app.base.tables import Coded, Record
from app.web.records.fields import FormField, referred_table, written

_MOST_VERSIONS = 100


class FieldChange(NamedTuple):
    title: str
    before: str
    after: str


def versions_of(
    session: Session, record: Record, fields: Sequence[FormField]
) -> list[tuple[EventOut, list[FieldChange]]]:
    """Return a record's latest events, newest first, each with the fields that it changed."""
    own = select(Event).where(Event.record == record.record_name(), Event.record_id == record.id)
    events = session.scalars(own.order_by(Event.id.desc()).limit(_MOST_VERSIONS))

    def logged(field: FormField, state: dict[str, Any]) -> str:
        """Write a field's value as it stood in one logged state of the record."""
        table, referred_id = referred_table(type(record), field.name), state.get(f"{field.name}_id")
        if table and referred_id:
            referred = session.get_one(table, referred_id)
            return referred.code if isinstance(referred, Coded) else str(referred.id)
        value = state.get(field.name, False if field.control == "flag" else None)
        try:
            return written(field, value)
        except (ValueError, TypeError):  # a redacted value no longer has its field's type
            return str(value)

    def changes(event: EventOut) -> list[FieldChange]:
        if event.before is None:
            return []
        found = [
            FieldChange(field.title, logged(field, event.before), logged(field, event.after))
            for field in fields
        ]
        return [change for change in found if change.before != change.after]

    return [(event, changes(event)) for event in map(EventOut.model_validate, events)]
