"""The forms on a serial's page: send it out, repair it, take it back, and attach files."""

from collections.abc import Callable
from typing import Any

from fastapi import Response
from sqlalchemy import select

from app.analysis.traces.serial_histories import status_of
from app.base.change import Change
from app.base.errors import Invalid
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_id
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.history.documents.files import Attachment
from app.history.documents.rules import attach_document
from app.history.documents.schemas import DocumentIn
from app.history.parts.movements.rules import record_movement
from app.history.parts.movements.schemas import PartMovementIn
from app.history.parts.repairs.rules import record_repair, repair_warnings
from app.history.parts.repairs.schemas import PartRepairIn
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.tables import Part, PartMovement
from app.web.forms import Form
from app.web.parts.files import MAX_FORM_BYTES, chosen_files
from app.web.routing import page_router
from app.web.stores.rows import stores_of
from app.web.visit import Technician, Visit

router = page_router()

_FORM: dict[str, Any] = {"methods": ["GET", "POST"], "max_body_size": MAX_FORM_BYTES}
_Save = Callable[[Change, Part, list[Attachment]], str]


@router.api_route("/parts/{id}/send", methods=["GET", "POST"])
def send_form(id: Id, visit: Technician) -> Response:
    """Send a serial to a repairer, the workshop or scrap. A repairer's tag opens next."""

    def save(change: Change, part: Part, _files: list[Attachment]) -> str:
        body = visit.form.body(PartMovementIn, part=part.id, **_now_if_blank(change, visit.form))
        record_movement(change, body)
        return f"/parts/{id}{'/tag' if body.to == 'repairer' else ''}?done=part_sent"

    visit.form.offer({"to": "repairer"})
    return _part_form(visit, id, "parts/send.html", save)


@router.api_route("/parts/{id}/back", **_FORM)
def take_back_form(id: Id, visit: Technician) -> Response:
    """Book a serial into a store, with the repairer's findings, cost and files if there are any."""
    form = visit.form

    def save(change: Change, part: Part, files: list[Attachment]) -> str:
        move = form.body(PartMovementIn, part=part.id, to="store", **_now_if_blank(change, form))
        if files or any(form[name].strip() for name in ("cost", "work_done", "faults")):
            stay = status_of(change.session, part, change.now).stay
            outside = stay.location if stay and stay.place == "repairer" else None
            told = {"started_at": move.moved_at, "repairer": outside, "location": None}
            _save_repair(change, form, part, files, **told)
        record_movement(change, move)
        return f"/parts/{id}?done=part_back"

    return _part_form(visit, id, "parts/back.html", save)


@router.api_route("/parts/{id}/repair", **_FORM)
def repair_form(id: Id, visit: Technician) -> Response:
    """Report work done on a serial at the bench."""
    form = visit.form

    def save(change: Change, part: Part, files: list[Attachment]) -> str:
        fixed: dict[str, Any] = _now_if_blank(change, form, "started_at")
        if form["to"] and form["started_at"]:
            fixed |= _now_if_blank(change, form, "ended_at")
        if form["to"] != "store":
            fixed["location"] = None
        if not form["removed_part.component"]:
            fixed["removed_part"] = None
        repair = _save_repair(change, form, part, files, **fixed)
        visit.warn(repair_warnings(change.session, repair))
        return f"/parts/{id}?done=repair"

    form.offer({"technician": visit.actor.name, "removed_part": {"to": "scrap"}})
    return _part_form(visit, id, "parts/repair.html", save)


@router.api_route("/parts/{id}/attach", **_FORM)
def attach_form(id: Id, visit: Technician) -> Response:
    """Attach photos or documents to a serial or a lot."""

    def save(change: Change, part: Part, files: list[Attachment]) -> str:
        if not files:
            raise Invalid(Message("document.none_chosen", "choose a file"), field="file")
        for file in files:
            attach_document(change, visit.form.body(DocumentIn, part=part.id), file)
        return f"/parts/{id}?done=attached"

    return _part_form(visit, id, "parts/attach.html", save, for_lots=True)


def _now_if_blank(change: Change, form: Form, field: str = "moved_at") -> dict[str, Any]:
    """Return `{field: now}` if the form left the field blank, and otherwise `{}`."""
    return {} if form[field] else {field: change.now}


def _save_repair(
    change: Change, form: Form, part: Part, files: list[Attachment], **fixed: Any
) -> PartRepair:
    """Store the form's repair of a serial with its files."""
    faults = [line for line in form["faults"].splitlines() if line.strip()]
    body = form.body(
        PartRepairIn, component=part.component, serial=part.serial, faults=faults, **fixed
    )
    repair = record_repair(change, body)
    for file in files:
        attach_document(change, DocumentIn(part_repair=repair.id), file)
    return repair


def _part_form(
    visit: Visit, part_id: int, template: str, save: _Save, *, for_lots: bool = False
) -> Response:
    """Show a form about a serial (or, with `for_lots`, a lot too), or `save` it if posted."""
    with visit.read() as session:
        part = by_id(session, Part, part_id)
        status = None if for_lots else status_of(session, part, now())  # refuses a lot
    files = chosen_files(visit.form) if visit.form.is_posted else None
    if files is not None and (
        done := visit.submit(
            lambda change: save(change, by_id(change.session, Part, part_id), files)
        )
    ):
        return done
    with visit.read() as session:
        component = by_id(session, Component, part.component_id)
        variants = Component.live().where(Component.repaired_variant_of_id == component.new_item_id)
        repairers = (
            select(PartMovement.location).filter_by(to="repairer", voided_at=None).distinct()
        )
        return visit.page(
            template,
            part=part,
            component=component,
            stay=status and status.stay,
            stores=stores_of(session),
            variants={
                row.code: row.name for row in session.scalars(variants.order_by(Component.id))
            },
            repairers=sorted(filter(None, session.scalars(repairers.limit(100)))),
        )
