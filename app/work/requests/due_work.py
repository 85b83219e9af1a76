"""Each piece of due work becomes exactly one request."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.lookup import id_list
from app.history.interventions.tables import Intervention
from app.planning.due.schemas import DueOut
from app.plant.assets.tables import Asset
from app.work.requests.rules import pick_lists
from app.work.requests.schemas import PENDING, RaisedRequests
from app.work.requests.tables import WorkRequest

NOTICE = timedelta(days=3)
_WORTH_TELLING = timedelta(days=1)


@dataclass(frozen=True)
class Differences:
    """Between the whole due list and the requests raised from it."""

    missing: list[DueOut]
    moved: list[tuple[WorkRequest, datetime]]
    lapsed: list[WorkRequest]

    def __bool__(self) -> bool:
        return bool(self.missing or self.moved or self.lapsed)


def differences(session: Session, due: Sequence[DueOut], until: datetime) -> Differences:
    wanted = {item.occurrence: item for item in due if not item.awaiting_repair}
    from_due = WorkRequest.live().where(WorkRequest.occurrence.is_not(None))
    pending = session.scalars(from_due.where(WorkRequest.state.in_(PENDING))).all()
    moved, lapsed = [], []
    for request in pending:
        item = wanted.pop(request.occurrence or "", None)
        if item is None and request.state == "open":
            lapsed.append(request)
        elif item and request.due_at and abs(item.due_at - request.due_at) > _WORTH_TELLING:
            moved.append((request, item.due_at))
    # Work in hand on a position covers it, even if a late report has changed the occurrence.
    in_hand = {request.asset_id for request in pending if request.state != "open"}
    soon = [
        item for item in wanted.values() if item.due_at <= until and item.asset_id not in in_hand
    ]
    settled = set(session.scalars(_settled({item.asset_id for item in soon})))
    return Differences([item for item in soon if item.occurrence not in settled], moved, lapsed)


def _settled(asset_ids: set[int]) -> Select[str | None]:
    """Occurrences that were cancelled, or finished by a report that still stands."""
    return (
        select(WorkRequest.occurrence)
        .outerjoin(Intervention, Intervention.id == WorkRequest.intervention_id)
        .where(WorkRequest.asset_id.in_(id_list(asset_ids)), WorkRequest.voided_at.is_(None))
        .where(Intervention.voided_at.is_(None))
    )


def raise_due_work(change: Change, due: Sequence[DueOut], until: datetime) -> RaisedRequests:
    """`due` is the whole due list, worked out before the lock was taken."""
    session = change.session
    found = differences(session, due, until)
    for request in found.lapsed:
        change.void(request, "no longer due")
    for request, due_at in found.moved:
        change.amend(request, {"due_at": due_at}, "replanned")
    live = Asset.live().where(Asset.id.in_(id_list({item.asset_id for item in found.missing})))
    assets = {asset.id: asset for asset in session.scalars(live)}
    items = [item for item in found.missing if item.asset_id in assets]
    kinds = ["inspection" if item.kind == "inspection" else "preventive" for item in items]
    jobs = [(assets[item.asset_id], kind) for item, kind in zip(items, kinds, strict=True)]
    rows = [
        {
            "asset_id": item.asset_id,
            "priority": "medium" if item.overdue else "low",
            "type": kind,
            "description": item.reason or "Planned inspection.",
            "raised_at": change.now,
            "raised_by": change.actor,
            "pick_list": pick_list,
            "due_at": item.due_at,
            "occurrence": item.occurrence,
        }
        for item, kind, pick_list in zip(items, kinds, pick_lists(session, jobs), strict=True)
    ]
    raised = change.add_rows(WorkRequest, rows)
    return RaisedRequests(raised=list(raised), withdrawn=[one.id for one in found.lapsed])
