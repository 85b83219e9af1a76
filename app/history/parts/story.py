"""Finds the reports, repairs and documents that tell of one serial or lot.

A *part* is one piece with a serial number (a *serial*) or a batch (a *lot*) of a catalogue
component. A *stay* is the time that a part spends in one place.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import ColumnElement, func, or_, select, union_all
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.history.documents.tables import Document
from app.history.interventions.tables import CoveredPosition, Intervention
from app.history.parts.movements.stays import Stay
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.tables import PartMovement


def report_ids_about(session: Session, part_id: int, stays: Sequence[Stay]) -> set[int]:
    """Return the reports that name a part, or were on its position while it was there.

    A report on a machine counts if it covers the position.
    """
    by_asset = defaultdict(list)
    for stay in stays:
        if stay.asset_id:
            by_asset[stay.asset_id].append(stay)
    done_at = func.coalesce(Intervention.ended_at, Intervention.started_at)
    reports = select(Intervention.id, Intervention.started_at, done_at).where(
        Intervention.voided_at.is_(None)
    )
    own = reports.add_columns(Intervention.asset_id).where(
        Intervention.asset_id.in_(id_list(by_asset))
    )
    covering = (
        reports.add_columns(CoveredPosition.asset_id)
        .join(CoveredPosition, CoveredPosition.intervention_id == Intervention.id)
        .where(CoveredPosition.voided_at.is_(None), CoveredPosition.asset_id.in_(id_list(by_asset)))
    )
    found = {
        report_id
        for report_id, start, end, asset_id in session.execute(union_all(own, covering))
        if any(stay.start <= end and start <= stay.end for stay in by_asset[asset_id])
    }
    naming = select(PartMovement.intervention_id).filter_by(part_id=part_id, voided_at=None)
    return found.union(filter(None, session.scalars(naming)))


def repairs_about(session: Session, part_id: int, as_of: datetime) -> Sequence[PartRepair]:
    """Return the repairs of a part, and those that fitted it or took it out; newest first."""
    naming = select(PartMovement.part_repair_id).filter_by(part_id=part_id, voided_at=None)
    query = PartRepair.live().where(
        or_(PartRepair.part_id == part_id, PartRepair.id.in_(naming)),
        PartRepair.started_at <= as_of,
    )
    return session.scalars(query.order_by(PartRepair.started_at.desc(), PartRepair.id.desc())).all()


def documents_about(
    part_id: int, report_ids: Collection[int], repairs: Sequence[PartRepair]
) -> ColumnElement[bool]:
    """Return a filter for the documents attached to a part, its reports or its repairs."""
    return or_(
        Document.part_id == part_id,
        Document.intervention_id.in_(id_list(report_ids)),
        Document.part_repair_id.in_(id_list([repair.id for repair in repairs])),
    )
