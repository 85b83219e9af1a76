"""What an event holds of a record, and how it is linked to the event before it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256
from typing import Any

from pydantic_core import to_json
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.events.tables import EventHead
from app.base.tables import Record

_HASHED = (
    "id",
    "at",
    "actor",
    "action",
    "record",
    "record_id",
    "asset_id",
    "reason",
    "before",
    "after",
)
_LAST_EVENT = select(EventHead.last_id)


def last_event_id(session: Session) -> int:
    """Rises with every change, so derived data can tell whether it is current."""
    return session.execute(_LAST_EVENT).scalar_one()


def link(previous_hash: str, event: Mapping[str, Any]) -> str:
    """SHA-256 of the JSON array of the previous hash and the event's fields."""
    return sha256(to_json([previous_hash, *(event[name] for name in _HASHED)])).hexdigest()


def stored_values(record: Record) -> dict[str, Any]:
    return {column.key: getattr(record, column.key) for column in record.__table__.columns}


@cache
def _secret_columns(table: type[Record]) -> tuple[str, ...]:
    return tuple(column.key for column in table.__table__.columns if column.info.get("secret"))


def snapshot(table: type[Record], values: Mapping[str, Any]) -> str:
    """A record's columns as JSON: empty ones left out, secrets as fingerprints."""
    kept = {
        name: value.astimezone(UTC) if type(value) is datetime else value
        for name, value in values.items()
        if value is not None and value != []
    }
    for name in _secret_columns(table):
        if name in kept:
            kept[name] = "fingerprint:" + sha256(to_json(kept[name])).hexdigest()[:16]
    return to_json(kept).decode()
