"""Recording and amending readings of counters, such as a press's strokes."""

from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.instants import check_happened
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.plant.counters.schemas import CounterReadingIn
from app.plant.counters.tables import CounterReading


def record_counter_reading(change: Change, body: CounterReadingIn) -> CounterReading:
    return change.add(CounterReading, _columns(change, body, None))


def amend_counter_reading(
    change: Change, reading: CounterReading, amendment: Amendment
) -> CounterReading:
    body = amended(CounterReadingIn, reading, amendment)
    return change.amend(reading, _columns(change, body, reading), amendment.reason)


def find_counter_reading(session: Session, body: CounterReadingIn) -> CounterReading | None:
    """Return the stored reading of the same counter at the same instant, if there is one."""
    return session.scalar(CounterReading.live().filter_by(**_identity(session, body)))


def _identity(session: Session, body: CounterReadingIn) -> dict[str, Any]:
    """Return the columns that tell one reading from all others: asset, counter and instant."""
    asset = by_code(session, Asset, body.asset)
    read_at = to_utc(session, asset, body.read_at, "read_at")
    return {"asset_id": asset.id, "counter_key": key_of(body.counter), "read_at": read_at}


def _columns(
    change: Change, body: CounterReadingIn, reading: CounterReading | None
) -> dict[str, Any]:
    """Check a counter reading and return its columns; refuse a second at the same instant."""
    identity = _identity(change.session, body)
    check_happened(identity["read_at"], change.now, "read_at")
    if (other := find_counter_reading(change.session, body)) and other is not reading:
        reason = Message(
            "counter.read_twice",
            "counter reading {reading} is for the same counter and instant; amend it",
            reading=other.id,
        )
        raise Conflict(reason, field="read_at")
    return body.model_dump(exclude={"asset"}) | identity
