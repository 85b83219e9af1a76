"""What a technician wants to see of the thing in front of them."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import ColumnElement, and_, false, func, or_, select
from sqlalchemy.orm import Session

from app.base.errors import NotFound
from app.base.instants import now
from app.base.lookup import by_code, id_list
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.history.documents.schemas import DocumentOut
from app.history.documents.tables import Document
from app.history.interventions.tables import Intervention
from app.history.parts.movements.stays import Stay, stays_of
from app.history.scan.matches import matches_of
from app.history.scan.schemas import ReportNote, Scan, ScanKind, ScanMatch, ScannedItem
from app.plant.assets.tables import Asset
from app.plant.assets.tree import listed_below
from app.plant.procedures.rules import procedures_of
from app.plant.procedures.schemas import ProcedureOut
from app.plant.procedures.tables import Procedure

_LAST_NOTES = 5
_MOST_LISTED = 100


@dataclass(frozen=True)
class _Surroundings:
    """Where an item is, and which documents and reports are about it."""

    documents: ColumnElement[bool]
    reports: ColumnElement[bool]
    positions: ColumnElement[bool]
    works_at: Asset | None = None
    """The asset whose procedures apply, in place of the component's."""


def look_up(
    session: Session, code: str, kind: ScanKind | None = None, component: str | None = None
) -> Scan:
    matches = [
        match
        for match in matches_of(session, code)
        if kind in (None, match.kind)
        and (component is None or key_of(component) == key_of(match.component or ""))
    ]
    if not matches:
        raise NotFound(
            f"no {kind or 'asset, component, serial or lot'} has the code {code!r}; check it",
            field="code",
        )
    item = _item(session, matches[0]) if len(matches) == 1 else None
    return Scan(item=item, matches=matches[:_MOST_LISTED])


def _item(session: Session, match: ScanMatch) -> ScannedItem:
    component = by_code(session, Component, match.component) if match.component else None
    component_ids = [component.id, component.new_item_id] if component else []
    around = _surroundings(session, match, component_ids)
    reports = session.scalars(
        Intervention.live()
        .where(around.reports)
        .where(
            or_(Intervention.notes != "", Intervention.work_done != "", Intervention.cause != "")
        )
        .order_by(Intervention.started_at.desc(), Intervention.id.desc())
        .limit(_LAST_NOTES)
    ).all()
    attached = or_(
        around.documents,
        Document.component_id.in_(component_ids),
        Document.intervention_id.in_([report.id for report in reports]),
    )
    documents = Document.live().where(attached).order_by(Document.id.desc()).limit(_MOST_LISTED)
    positions = Asset.live().where(around.positions).order_by(Asset.id).limit(_MOST_LISTED)
    procedures = _procedures(session, around.works_at, component_ids)
    return ScannedItem(
        **match.model_dump(),
        positions=[asset.code for asset in session.scalars(positions)],
        procedures=[ProcedureOut.model_validate(one) for one in procedures],
        documents=[DocumentOut.model_validate(one) for one in session.scalars(documents)],
        last_notes=[ReportNote.model_validate(report) for report in reports],
    )


def _surroundings(session: Session, match: ScanMatch, component_ids: list[int]) -> _Surroundings:
    if match.id is None:
        return _Surroundings(false(), false(), false())
    if match.kind == "asset":
        reports = Intervention.asset_id.in_(listed_below(session, match.id))
        asset = session.get_one(Asset, match.id)
        return _Surroundings(Document.asset_id == asset.id, reports, false(), asset)
    if match.kind == "component":
        holds = Asset.component_id.in_(component_ids)
        return _Surroundings(
            false(), Intervention.asset_id.in_(select(Asset.id).where(holds)), holds
        )
    stays = [stay for stay in stays_of(session, [match.id], now())[match.id] if stay.asset_id]
    current = [stay for stay in stays if stay.ended_at is None]
    # A part inside an assembly, or used as a material, is not what the position's procedure is for.
    fitted = [stay for stay in current if not (stay.assembly_id or stay.move.as_material)]
    works_at = session.get(Asset, fitted[0].asset_id) if len(fitted) == 1 else None
    return _Surroundings(
        Document.part_id == match.id,
        or_(false(), *map(_reported_during, stays[-_MOST_LISTED:])),
        Asset.id.in_(id_list([stay.asset_id for stay in current if stay.asset_id])),
        works_at,
    )


def _reported_during(stay: Stay) -> ColumnElement[bool]:
    """From the report that fitted the part to the one that took it out."""
    done_at = func.coalesce(Intervention.ended_at, Intervention.started_at)
    before_end = [Intervention.started_at <= stay.ended_at] if stay.ended_at else []
    return and_(Intervention.asset_id == stay.asset_id, done_at >= stay.start, *before_end)


def _procedures(
    session: Session, asset: Asset | None, component_ids: list[int]
) -> Iterable[Procedure]:
    if asset:
        by_kind = procedures_of(session, [asset])[asset.id]
        return [by_kind[kind] for kind in sorted(by_kind)]
    query = Procedure.live().where(Procedure.component_id.in_(component_ids))
    return session.scalars(query.order_by(Procedure.kind, Procedure.id))
