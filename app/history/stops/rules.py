from collections.abc import Sequence
from typing import Any

from app.base.change import Change
from app.base.schemas import Amendment, amended
from app.history.logs import LoggedBatch, add_batch, entry_columns
from app.history.stops.schemas import StopIn
from app.history.stops.tables import Stop


def record_stop(change: Change, body: StopIn) -> Stop:
    return change.add(Stop, stop_columns(change, body))


def record_stops(change: Change, items: Sequence[StopIn]) -> LoggedBatch:
    return add_batch(change, Stop, items, stop_columns)


def amend_stop(change: Change, stop: Stop, amendment: Amendment) -> Stop:
    body = amended(StopIn, stop, amendment)
    return change.amend(stop, stop_columns(change, body), amendment.reason)


def stop_columns(change: Change, body: StopIn) -> dict[str, Any]:
    """Validate a stop and return its column values, without storing it.

    Many such rows can go to `Change.add_rows` at once.
    """
    return entry_columns(change, body)
