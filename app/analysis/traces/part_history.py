"""Every record about a serial or a lot, as one list in order of time.

A *part* is one piece with a serial number (a *serial*) or a batch (a *lot*) of a catalogue
component. A *stay* is the time that a part spends in one place.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from sqlalchemy import Select, func
from sqlalchemy.orm import Session

from app.analysis.traces.schemas import PartHistoryEntry
from app.base.lookup import id_list
from app.base.schemas import RecordReply
from app.base.tables import Record
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.documents.schemas import DocumentOut
from app.history.documents.tables import Document
from app.history.failures.schemas import FailureOut
from app.history.failures.tables import Failure
from app.history.interventions.schemas import InterventionOut
from app.history.interventions.tables import Intervention
from app.history.parts.movements.schemas import PartMovementOut
from app.history.parts.movements.stays import Stay, stays_of
from app.history.parts.repairs.schemas import PartRepairOut
from app.history.parts.revisions.schemas import PartRevisionOut
from app.history.parts.revisions.tables import PartRevision
from app.history.parts.story import documents_about, repairs_about, report_ids_about
from app.history.parts.tables import Part, PartMovement
from app.stock.ledger.schemas import StockMovementOut
from app.stock.ledger.tables import StockMovement, really_happened

_REPLIES: dict[str, type[RecordReply]] = {
    "failure": FailureOut,
    "intervention": InterventionOut,
    "part_repair": PartRepairOut,
    "part_revision": PartRevisionOut,
    "part_movement": PartMovementOut,
    "stock_movement": StockMovementOut,
    "document": DocumentOut,
}
_RANK = {kind: rank for rank, kind in enumerate(_REPLIES)}


def part_history(session: Session, part: Part, as_of: datetime) -> list[PartHistoryEntry]:
    """List every record about a part up to `as_of`, oldest first."""
    entries = [
        PartHistoryEntry.model_validate(
            {"at": at, "kind": kind, "id": record.id, kind: _REPLIES[kind].model_validate(record)}
        )
        for at, record in _dated_records(session, part, as_of)
        if at <= as_of and (kind := record.record_name())
    ]
    return sorted(entries, key=history_order)


def history_order(entry: PartHistoryEntry) -> tuple[float, int, int]:
    """Return the key that sorts entries by time, then by kind of record, then by id."""
    return entry.at.timestamp(), _RANK[entry.kind], entry.id


def _dated_records(
    session: Session, part: Part, as_of: datetime
) -> Iterator[tuple[datetime, Record]]:
    """Yield each record about a part, with the instant by which it is sorted."""
    stays = stays_of(session, [part.id], as_of)[part.id]
    report_ids = report_ids_about(session, part.id, stays)
    repairs = repairs_about(session, part.id, as_of)
    yield from _failures_during(session, stays)
    for report in session.scalars(
        Intervention.live().where(Intervention.id.in_(id_list(report_ids)))
    ):
        yield report.started_at, report
    for repair in repairs:
        yield repair.started_at, repair
    for revision in session.scalars(PartRevision.live().where(PartRevision.part_id == part.id)):
        yield revision.revised_at, revision
    for move in session.scalars(PartMovement.live().where(PartMovement.part_id == part.id)):
        yield move.moved_at, move
    for entry in session.scalars(_ledger_entries(session, part)):
        yield entry.moved_at, entry
    attached = Document.live().where(documents_about(part.id, report_ids, repairs))
    for document in session.scalars(attached):
        yield document.uploaded_at, document


def _failures_during(session: Session, stays: Sequence[Stay]) -> Iterator[tuple[datetime, Failure]]:
    """Yield the failures of the positions that a part was in, while it was there."""
    failed_at = func.coalesce(Failure.occurred_at, Failure.detected_at)
    visited = id_list({stay.asset_id for stay in stays if stay.asset_id})
    query = Failure.live().add_columns(failed_at).where(Failure.asset_id.in_(visited))
    for failure, at in session.execute(query):
        if any(stay.asset_id == failure.asset_id and stay.start < at <= stay.end for stay in stays):
            yield at, failure


def _ledger_entries(session: Session, part: Part) -> Select[StockMovement]:
    """Select the stock movements that name a lot, or a serial under its new or repaired code."""
    entries = StockMovement.live().where(really_happened())
    if part.lot:
        return entries.filter_by(component_id=part.component_id, lot_key=part.lot_key)
    family = family_ids(session.get_one(Component, part.component_id))
    return entries.where(
        StockMovement.serial_key == part.serial_key, StockMovement.component_id.in_(family)
    )
