"""Recording hour-meter readings.

One that disagrees with its neighbours is still stored, since they may be the wrong ones.
"""

from typing import Any

from app.base.change import Change
from app.base.errors import Conflict
from app.base.instants import check_happened
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.plant.readings.schemas import ReadingIn
from app.plant.readings.tables import Reading


def record_reading(change: Change, body: ReadingIn) -> Reading:
    return change.add(Reading, _columns(change, body, None))


def amend_reading(change: Change, reading: Reading, amendment: Amendment) -> Reading:
    body = amended(ReadingIn, reading, amendment)
    return change.amend(reading, _columns(change, body, reading), amendment.reason)


def _columns(change: Change, body: ReadingIn, reading: Reading | None) -> dict[str, Any]:
    """Check a reading, which may be a correction of `reading`, and turn it into its columns."""
    asset = by_code(change.session, Asset, body.asset)
    read_at = to_utc(change.session, asset, body.read_at, "read_at")
    check_happened(read_at, change.now, "read_at")
    same_instant = Reading.live().where(Reading.asset_id == asset.id, Reading.read_at == read_at)
    if (other := change.session.scalar(same_instant)) and other is not reading:
        raise Conflict(
            Message(
                "reading.same_instant",
                "reading {id} is for the same meter and instant; amend it",
                id=other.id,
            ),
            field="read_at",
        )
    return body.model_dump(exclude={"asset"}) | {"asset_id": asset.id, "read_at": read_at}
