"""Looks up a scanned code, and gathers the item's procedures, documents, reports and repairs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, false, or_, select
from sqlalchemy.orm import Session

from app.base.errors import NotFound
from app.base.instants import now
from app.base.lookup import by_code, id_list
from app.base.messages import Message
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.history.documents.schemas import DocumentOut
from app.history.documents.tables import Document
from app.history.interventions.tables import CoveredPosition, Intervention
from app.history.parts.movements.stays import stays_of
from app.history.parts.repairs.schemas import PartRepairOut
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.story import documents_about, repairs_about, report_ids_about
from app.history.scan.matches import matches_of
from app.history.scan.schemas import ReportNote, Scan, ScanKind, ScanMatch, ScannedItem
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, listed_below
from app.plant.procedures.rules import procedures_of
from app.plant.procedures.schemas import ProcedureOut
from app.plant.procedures.tables import Procedure

_LAST_NOTES = 5
_MOST_LISTED = 100
_KINDS = {
    None: Message("scan.anything", "asset, component, serial or lot"),
    "asset": Message("scan.asset", "asset"),
    "component": Message("scan.component", "component"),
    "serial": Message("scan.serial", "serial"),
    "lot": Message("scan.lot", "lot"),
}


@dataclass(frozen=True)
class _Surroundings:
    """The SQL filters that select an item's documents, reports and positions, and its repairs."""

    documents: ColumnElement[bool]
    reports: ColumnElement[bool]
    positions: ColumnElement[bool]
    works_at: Asset | None = None
    """The asset whose procedures apply, in place of the component's."""
    repairs: Sequence[PartRepair] = ()


def look_up(
    session: Session, code: str, kind: ScanKind | None = None, component: str | None = None
) -> Scan:
    """List what a scanned code matches. A single match also gets its details, as `item`."""
    matches = [
        match
        for match in matches_of(session, code)
        if kind in (None, match.kind)
        and (component is None or key_of(component) == key_of(match.component or ""))
    ]
    if not matches:
        reason = Message(
            "scan.unknown_code",
            "no {kind} has the code {code!r}; check it",
            kind=_KINDS[kind],
            code=code,
        )
        raise NotFound(reason, field="code")
    item = _item(session, matches[0]) if len(matches) == 1 else None
    return Scan(item=item, matches=matches[:_MOST_LISTED])


def _item(session: Session, match: ScanMatch) -> ScannedItem:
    """Gather an item's positions, procedures, documents, reports and repairs."""
    component = by_code(session, Component, match.component) if match.component else None
    component_ids = [component.id, component.new_item_id] if component else []
    around = _surroundings(session, match, component_ids)
    newest_first = Intervention.started_at.desc(), Intervention.id.desc()
    reports = Intervention.live().where(around.reports).order_by(*newest_first)
    has_notes = or_(
        Intervention.notes != "", Intervention.work_done != "", Intervention.cause != ""
    )
    noted = session.scalars(reports.where(has_notes).limit(_LAST_NOTES)).all()
    is_part = match.kind in ("serial", "lot")
    every_report = session.scalars(reports.limit(_MOST_LISTED)).all() if is_part else []
    attached = or_(
        around.documents,
        Document.component_id.in_(component_ids),
        Document.intervention_id.in_([report.id for report in noted]),
    )
    documents = Document.live().where(attached).order_by(Document.id.desc()).limit(_MOST_LISTED)
    positions = Asset.live().where(around.positions).order_by(Asset.id).limit(_MOST_LISTED)
    procedures = _procedures(session, around.works_at, component_ids)
    return ScannedItem(
        **match.model_dump(),
        positions=[asset.code for asset in session.scalars(positions)],
        procedures=list(map(ProcedureOut.model_validate, procedures)),
        documents=list(map(DocumentOut.model_validate, session.scalars(documents))),
        last_notes=list(map(ReportNote.model_validate, noted)),
        reports=list(map(ReportNote.model_validate, every_report)),
        repairs=list(map(PartRepairOut.model_validate, around.repairs[:_MOST_LISTED])),
    )


def _surroundings(session: Session, match: ScanMatch, component_ids: list[int]) -> _Surroundings:
    """Work out which positions, reports and documents concern a scanned item."""
    if match.id is None:
        return _Surroundings(documents=false(), reports=false(), positions=false())
    if match.kind == "asset":
        return _around_asset(session, session.get_one(Asset, match.id))
    if match.kind == "component":
        holds = Asset.component_id.in_(component_ids)
        reports = Intervention.asset_id.in_(select(Asset.id).where(holds))
        return _Surroundings(documents=false(), reports=reports, positions=holds)
    return _around_part(session, match.id)


def _around_asset(session: Session, asset: Asset) -> _Surroundings:
    """Build the filters for the reports on or below an asset, and the documents on or above it."""
    lineage = [above.id for above in Tree.above(session, [asset.id]).lineage(asset.id)]
    covering = select(CoveredPosition.intervention_id).filter_by(asset_id=asset.id, voided_at=None)
    reports = or_(
        Intervention.asset_id.in_(listed_below(session, asset.id)),
        Intervention.id.in_(id_list(session.scalars(covering).all())),
    )
    return _Surroundings(
        documents=Document.asset_id.in_(lineage), reports=reports, positions=false(), works_at=asset
    )


def _around_part(session: Session, part_id: int) -> _Surroundings:
    """Build the filters for a part's reports, documents and present positions."""
    at = now()
    stays = stays_of(session, [part_id], at)[part_id]
    current = [stay for stay in stays if stay.asset_id and stay.ended_at is None]
    # A part inside an assembly, or used as a material, is not what the position's procedure is for.
    fitted = [stay for stay in current if not (stay.assembly_id or stay.move.as_material)]
    report_ids = report_ids_about(session, part_id, stays)
    repairs = repairs_about(session, part_id, at)
    return _Surroundings(
        documents=documents_about(part_id, report_ids, repairs),
        reports=Intervention.id.in_(id_list(report_ids)),
        positions=Asset.id.in_(id_list([stay.asset_id for stay in current if stay.asset_id])),
        works_at=session.get(Asset, fitted[0].asset_id) if len(fitted) == 1 else None,
        repairs=repairs,
    )


def _procedures(
    session: Session, asset: Asset | None, component_ids: list[int]
) -> Iterable[Procedure]:
    """Return the procedures that apply at an asset, or else those of the component."""
    if asset:
        by_kind = procedures_of(session, [asset])[asset.id]
        return [by_kind[kind] for kind in sorted(by_kind)]
    query = Procedure.live().where(Procedure.component_id.in_(component_ids))
    return session.scalars(query.order_by(Procedure.kind, Procedure.id))
