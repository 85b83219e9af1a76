"""Gathers what the page at an asset and the report form show."""

from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from app.base.lookup import by_code
from app.catalogue.components.tables import Component
from app.history.interventions.tables import Intervention
from app.history.scan.rules import look_up
from app.planning.due.rules import all_due
from app.planning.due.schemas import DueOut
from app.plant.assets.tables import Asset
from app.plant.procedures.rules import checklist_of, procedures_of
from app.plant.procedures.schemas import ChecklistStep
from app.web.addresses import whole_number
from app.web.assets.places import asset_location
from app.web.listing import stored_slice
from app.web.visit import Visit
from app.web.work.measuring import gauges_of
from app.web.work.my_jobs import job_title
from app.web.work.parts_used import serial_in_place
from app.web.work.reporting import pending_at
from app.web.work.rounds import MOST_POSITIONS, positions_of
from app.work.requests.checklists import checklist_for
from app.work.requests.tables import WorkRequest


def asset_view(visit: Visit, asset_id: int) -> Response:
    """Render the technician's page for an asset, which its QR label opens."""
    with visit.read() as session:
        place = asset_location(session, asset_id)
    asset = place["asset"]
    due = _due_at_or_below(visit, asset)
    with visit.read() as session:
        positions = positions_of(session, asset)
        below = Asset.live().where(Asset.parent_id == asset.id).order_by(Asset.id)
        steps = [step for step in _inspection_steps(session, asset) if step.safety or step.reading]
        return visit.page(
            "work/at.html",
            **place,
            item=look_up(session, asset.code, "asset").item,
            requests=pending_at(session, asset.id),
            job_title=job_title,
            due=[item for item in due if item.asset_id == asset.id],
            next_due={item.asset_id: item for item in reversed(due) if item.kind != "task"},
            positions=[(position, gauges_of(session, position)) for position in positions],
            children=[] if positions else stored_slice(session, below, 1, MOST_POSITIONS).rows,
            steps=steps,
            gauges=gauges_of(session, asset, steps),
            alarms=[trend for band in gauges_of(session, asset) for trend in band if trend.level],
            filed=_just_filed(visit, session),
        )


def report_view(visit: Visit, asset_id: int, request: WorkRequest | None) -> Response:
    """Draw the report form, for a job or for work that nobody asked for."""
    with visit.read() as session:
        place = asset_location(session, asset_id)
    asset = place["asset"]
    due = [] if request else _due_at_or_below(visit, asset)
    with visit.read() as session:
        steps = (
            checklist_for(session, request).steps if request else _inspection_steps(session, asset)
        )
        return visit.page(
            "work/report.html",
            **place,
            request=request,
            job_title=job_title,
            component=asset.component and by_code(session, Component, asset.component),
            old_part=serial_in_place(session, asset, None),
            positions=positions_of(session, asset),
            tasks={
                item.task: item.title for item in due if item.task and item.asset_id == asset.id
            },
            steps=steps,
            gauges=gauges_of(session, asset, steps),
        )


def report_ids(text: str) -> list[int]:
    """Read a list of ids such as `12-13`, ignoring whatever is not one."""
    words = text.split("-")[: MOST_POSITIONS + 1]
    return [number for word in words if (number := whole_number(word)) is not None]


def _just_filed(visit: Visit, session: Session) -> list[Any]:
    """Return the visitor's own reports that the address names, which they may still undo."""
    ids = report_ids(visit.request.query_params.get("reports", ""))
    own = Intervention.live().where(
        Intervention.id.in_(ids), Intervention.technician == visit.actor.name
    )
    return list(session.scalars(own.order_by(Intervention.id))) if ids else []


def _due_at_or_below(visit: Visit, asset: Asset) -> list[DueOut]:
    return [] if asset.kind in ("site", "area") else all_due(visit.database, asset.code)


def _inspection_steps(session: Session, asset: Asset) -> list[ChecklistStep]:
    procedure = procedures_of(session, [asset])[asset.id].get("inspection")
    return checklist_of(procedure) if procedure else []
