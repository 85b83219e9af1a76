"""Shared schemas and checks for the stops and production counts that machine controllers log."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from app.base.change import Change
from app.base.errors import Invalid, Refusal
from app.base.instants import check_happened, check_order
from app.base.lookup import by_code
from app.base.schemas import Body, Code, Instant, Reply
from app.base.tables import Record
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc

MAX_BATCH = 5000


class LogEntry(Body):
    asset: Code
    started_at: Instant
    ended_at: Instant


class LoggedBatch(Reply):
    created: int
    ids: list[int]
    """In the order of the items."""


E = TypeVar("E", bound=LogEntry)


def entry_columns(change: Change, body: LogEntry) -> dict[str, Any]:
    """Check a log entry's asset and times, and turn it into its columns."""
    return dated_columns(change, body, body.asset, "started_at", "ended_at")


def dated_columns(
    change: Change, body: Body, asset_code: str, start_field: str, end_field: str
) -> dict[str, Any]:
    """Turn a body into columns, with its asset's id and its two instants in UTC.

    Refuses an unknown asset, an instant in the future, and an end before the start.
    """
    asset = by_code(change.session, Asset, asset_code)
    columns = body.model_dump(exclude={"asset"}) | {"asset_id": asset.id}
    for field in (start_field, end_field):
        columns[field] = to_utc(change.session, asset, columns[field], field)
        check_happened(columns[field], change.now, field)
    check_order(columns[start_field], columns[end_field], start_field, end_field)
    return columns


def add_batch(
    change: Change,
    table: type[Record],
    items: Sequence[E],
    columns_of: Callable[[Change, E], dict[str, Any]],
) -> LoggedBatch:
    """Store all the items, or none if one is refused; the error then names its index.

    `columns_of` validates one item and returns its column values.
    """
    rows = []
    for place, item in enumerate(items):
        try:
            rows.append(columns_of(change, item))
        except Refusal as refusal:
            raise Invalid(refusal.reason, field=f"items.{place}.{refusal.field}") from None
    return LoggedBatch(created=len(rows), ids=list(change.add_rows(table, rows)))
