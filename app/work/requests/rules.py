"""A request's way from open to finished. The actor of the `Change` is the maintainer."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, get_args

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.instants import HOUR, check_happened, check_order
from app.base.lookup import by_code, by_id
from app.base.schemas import Amendment, amended, checked
from app.history.interventions.rules import record_intervention
from app.history.interventions.schemas import InterventionIn, Pause
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below, to_utc
from app.plant.procedures.rules import procedures_of
from app.work.requests.schemas import (
    PENDING,
    Priority,
    QueuedRequest,
    RequestState,
    WorkFinish,
    WorkPause,
    WorkRequestIn,
    WorkStep,
)
from app.work.requests.tables import WorkRequest

_MOST_PAUSES = 200


def raise_request(change: Change, body: WorkRequestIn) -> WorkRequest:
    asset = by_code(change.session, Asset, body.asset)
    raised_at = to_utc(change.session, asset, body.raised_at, "raised_at") or change.now
    check_happened(raised_at, change.now, "raised_at")
    raised = {"raised_at": raised_at, "raised_by": change.actor}
    return change.add(WorkRequest, _columns(change.session, asset, body) | raised)


def amend_request(change: Change, request: WorkRequest, amendment: Amendment) -> WorkRequest:
    _require(request, "amended", *PENDING)
    body = amended(WorkRequestIn, request, amendment)
    asset = by_code(change.session, Asset, body.asset)
    if request.occurrence and asset.id != request.asset_id:
        raise Conflict(f"the request stands for work due on {request.asset!r}", field="asset")
    return change.amend(request, _columns(change.session, asset, body), amendment.reason)


def _columns(session: Session, asset: Asset, body: WorkRequestIn) -> dict[str, Any]:
    (pick_list,) = pick_lists(session, [(asset, body.type)])
    values = body.model_dump(include={"priority", "type", "description"})
    return values | {"asset_id": asset.id, "pick_list": pick_list}


def pick_lists(session: Session, jobs: Sequence[tuple[Asset, str]]) -> list[list[Any]]:
    """For each asset and type of work, the materials of its procedure."""
    procedures = procedures_of(session, {asset for asset, _ in jobs})
    found = (
        procedures.get(asset.id, {}).get("inspection" if kind == "inspection" else "replacement")
        for asset, kind in jobs
    )
    return [procedure.materials if procedure else [] for procedure in found]


def claim(change: Change, request: WorkRequest) -> WorkRequest:
    _require_own(change, request, "claimed", "open", "claimed", "paused")
    state = "claimed" if request.state == "open" else request.state
    return change.amend(request, {"state": state, "claimed_by": change.actor})


def release(change: Change, request: WorkRequest) -> WorkRequest:
    """Hand it back, as at the end of a shift. Anyone may, so that an absence blocks nothing."""
    _require(request, "released", "claimed", "started", "paused")
    if request.state == "claimed":
        return change.amend(request, {"state": "open", "claimed_by": None})
    paused_at = request.paused_at or max(change.now, _last_step(request))
    return change.amend(request, {"state": "paused", "paused_at": paused_at, "claimed_by": None})


def start(change: Change, request: WorkRequest, step: WorkStep) -> WorkRequest:
    """Starting an open request claims it too."""
    _require_own(change, request, "started", "open", "claimed")
    started = {"state": "started", "started_at": _when(change, request, step)}
    return change.amend(request, started | {"claimed_by": change.actor})


def pause(change: Change, request: WorkRequest, step: WorkPause) -> WorkRequest:
    _require_own(change, request, "paused", "started")
    if len(request.pauses) >= _MOST_PAUSES:
        raise Conflict(f"a report holds {_MOST_PAUSES} pauses at most; finish this request")
    paused = {"state": "paused", "paused_at": _when(change, request, step)}
    return change.amend(request, paused | {"pause_reason": step.reason})


def resume(change: Change, request: WorkRequest, step: WorkStep) -> WorkRequest:
    _require_own(change, request, "resumed", "paused")
    unpaused = _unpaused(request, _when(change, request, step))
    return change.amend(request, unpaused | {"state": "started", "claimed_by": change.actor})


def finish(change: Change, request: WorkRequest, body: WorkFinish) -> WorkRequest:
    """Write the report. A request that was never started took no measurable time."""
    _require_own(change, request, "finished", *PENDING)
    end = _when(change, request, body)
    began, unpaused = request.started_at or end, _unpaused(request, end)
    stood = (began - request.raised_at).total_seconds() / HOUR
    report = {
        "asset": request.asset,
        "type": request.type,
        "technician": change.actor,
        "started_at": began,
        "ended_at": end if request.started_at else None,
        "pauses": unpaused["pauses"],
        "waiting_hours": stood if request.priority == "line_stopped" else None,
        "notes": None if request.occurrence else request.description,
        "renews": True if request.occurrence and request.type == "preventive" else None,
        **body.model_dump(exclude={"at"}, exclude_unset=True),
    }
    written = record_intervention(change, checked(InterventionIn, report))
    finished = {"state": "finished", "claimed_by": change.actor, "intervention_id": written.id}
    return change.amend(request, unpaused | finished)


def cancel(change: Change, request: WorkRequest, reason: str) -> WorkRequest:
    """Decide against the work. Due work that is cancelled is not raised again."""
    _require(request, "cancelled", *PENDING)
    return change.amend(request, {"state": "cancelled"}, reason)


def queue(session: Session, asset: Asset | None = None) -> list[QueuedRequest]:
    """The pending requests in `queue_order`."""
    query = WorkRequest.live().where(WorkRequest.state.in_(PENDING))
    if asset:
        query = query.where(WorkRequest.asset_id.in_(ids_below(asset.id)))
    requests = session.scalars(query).all()
    tree = Tree.above(session, {request.asset_id for request in requests})
    queued = []
    for request in requests:
        above = {one.kind: one.code for one in reversed(tree.lineage(request.asset_id))}
        place = {"area": above.get("area"), "line": above.get("line")}
        queued.append(QueuedRequest.model_validate(request).model_copy(update=place))
    return sorted(queued, key=queue_order)


def queue_order(request: QueuedRequest) -> tuple[int, str, float, int]:
    """By priority, then area, then the longest waiting or the soonest due."""
    since = (request.due_at or request.raised_at).timestamp()
    return get_args(Priority).index(request.priority), request.area or "", since, request.id


def _require(request: WorkRequest, action: str, *states: RequestState) -> None:
    if request.state not in states:
        raise Conflict(f"work request {request.id} is {request.state}, so it cannot be {action}")


def _require_own(change: Change, request: WorkRequest, action: str, *states: RequestState) -> None:
    if request.state in PENDING and request.claimed_by not in (None, change.actor):
        raise Conflict(
            f"work request {request.id} is claimed by {request.claimed_by}; release it first"
        )
    _require(request, action, *states)


def _last_step(request: WorkRequest) -> datetime:
    resumed = [datetime.fromisoformat(one["ended_at"]) for one in request.pauses]
    return max(filter(None, [request.raised_at, request.started_at, request.paused_at, *resumed]))


def _when(change: Change, request: WorkRequest, step: WorkStep) -> datetime:
    if step.at is None:
        return max(change.now, _last_step(request))
    at = to_utc(change.session, by_id(change.session, Asset, request.asset_id), step.at, "at")
    check_happened(at, change.now, "at")
    check_order(_last_step(request), at, "the request's last step", "at")
    return at


def _unpaused(request: WorkRequest, at: datetime) -> dict[str, Any]:
    pauses = list(request.pauses)
    if request.paused_at:
        ended = Pause(started_at=request.paused_at, ended_at=at, reason=request.pause_reason)
        pauses.append(ended.model_dump(mode="json"))
    return {"pauses": pauses, "paused_at": None, "pause_reason": None}
