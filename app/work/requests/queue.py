"""The work queue: the pending requests, most urgent first."""

from datetime import date
from typing import get_args

from sqlalchemy.orm import Session

from app.base.lookup import fits
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below
from app.work.requests.schemas import Priority, QueuedRequest
from app.work.requests.tables import WorkRequest


def queue(
    session: Session,
    asset: Asset | None = None,
    *,
    assignee: str | None = None,
    trade: str | None = None,
    scheduled_for: date | None = None,
) -> list[QueuedRequest]:
    """List the pending requests, most urgent first.

    `asset` includes all below it, and `assignee` also matches whoever has claimed a request.
    """
    query = WorkRequest.pending()
    if asset:
        query = query.where(WorkRequest.asset_id.in_(ids_below(asset.id)))
    if scheduled_for:
        query = query.where(WorkRequest.scheduled_for == scheduled_for)
    requests = [
        request
        for request in session.scalars(query)
        if fits(request.assignee, assignee) or fits(request.claimed_by, assignee)
        if fits(request.trade, trade)
    ]
    tree = Tree.above(session, {request.asset_id for request in requests})
    queued = []
    for request in requests:
        codes = {above.kind: above.code for above in reversed(tree.lineage(request.asset_id))}
        place = {"area": codes.get("area"), "line": codes.get("line")}
        queued.append(QueuedRequest.model_validate(request).model_copy(update=place))
    return sorted(queued, key=queue_order)


def queue_order(request: QueuedRequest) -> tuple[int, str, float, int]:
    """Sort by priority, then area, then the longest waiting or the soonest due."""
    since = (request.postponed_until or request.due_at or request.raised_at).timestamp()
    return get_args(Priority).index(request.priority), request.area or "", since, request.id
