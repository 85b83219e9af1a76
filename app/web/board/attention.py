"""Queries the pending work requests that the planner's board shows above the due work."""

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.plant.assets.subtrees import ids_below
from app.web.listing import Slice, stored_slice
from app.work.requests.schemas import PENDING
from app.work.requests.tables import WorkRequest

URGENT = WorkRequest.priority.in_(("safety", "line_stopped"))
FROM_A_FINDING = WorkRequest.follows_id.is_not(None) & ~URGENT


def pending_requests(
    session: Session, asset_id: int | None, which: ColumnElement[bool], count: int
) -> Slice[WorkRequest]:
    """Return the `count` oldest pending requests matching `which`, in a subtree or the plant."""
    query = WorkRequest.pending().where(which, *_below(asset_id))
    return stored_slice(session, query.order_by(WorkRequest.raised_at, WorkRequest.id), 1, count)


def count_pending(session: Session, asset_id: int | None) -> int:
    """Count all pending requests at and below an asset, or in the whole plant."""
    pending = WorkRequest.voided_at.is_(None), WorkRequest.state.in_(PENDING)
    return session.scalar(select(func.count()).where(*pending, *_below(asset_id))) or 0


def _below(asset_id: int | None) -> list[ColumnElement[bool]]:
    return [WorkRequest.asset_id.in_(ids_below(asset_id))] if asset_id else []
