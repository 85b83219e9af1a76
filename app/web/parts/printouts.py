"""QR labels for serials and lots, and the tag that goes out with a part for repair."""

from fastapi import Response

from app.analysis.traces.part_history import part_history
from app.analysis.traces.schemas import PartHistoryEntry
from app.analysis.traces.serial_histories import status_of, stay_history
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_id
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.failures.schemas import FailureOut
from app.history.interventions.schemas import InterventionOut
from app.history.parts.tables import Part, PartMovement
from app.web.listing import by_codes, stored_slice
from app.web.qr import LABELS_AT_ONCE, qr_code
from app.web.routing import page_router
from app.web.search.matching import parts_matching
from app.web.visit import OptionalId, PageNumber, Search, Viewer

router = page_router()


@router.get("/parts/labels")
def part_labels_page(
    visit: Viewer,
    *,
    part: OptionalId = None,
    component: OptionalId = None,
    q: Search = "",
    page: PageNumber = 1,
) -> Response:
    """Lay out labels for one part, a component's parts or a search; the newest first."""
    query = parts_matching(q)
    with visit.read() as session:
        if part:
            query = query.where(Part.id == part)
        if component:
            family = family_ids(by_id(session, Component, component)).correlate(None)
            query = query.where(Part.component_id.in_(family))
        parts = stored_slice(session, query.order_by(Part.id.desc()), page, LABELS_AT_ONCE)
        return visit.page(
            "parts/labels.html",
            parts=parts,
            components=by_codes(session, Component, [row.component for row in parts.rows]),
            codes={row.id: qr_code(f"{visit.public_url}/parts/{row.id}") for row in parts.rows},
            address=visit.public_url,
            kept={"component": component, "q": q},
        )


@router.get("/parts/{id}/tag")
def repair_tag_page(id: Id, visit: Viewer) -> Response:
    """Lay out what a repairer needs to know: the part, its hours, and why it came out."""
    with visit.read() as session:
        part, at = by_id(session, Part, id), now()
        status = status_of(session, part, at)
        fitted = [stay for stay in stay_history(session, part, at) if stay.asset]
        last_fitted = fitted[-1] if fitted else None
        return visit.page(
            "parts/tag.html",
            part=part,
            component=by_id(session, Component, part.component_id),
            status=status,
            last_fitted=last_fitted,
            last_report=_last_fault(part_history(session, part, at)),
            sent=session.get(PartMovement, status.stay.part_movement) if status.stay else None,
            code=qr_code(f"{visit.public_url}/parts/{id}"),
        )


def _last_fault(history: list[PartHistoryEntry]) -> InterventionOut | FailureOut | None:
    """Return the latest record that names a fault since the part was last fitted or repaired."""
    for entry in reversed(history):
        move, record = entry.part_movement, entry.intervention or entry.failure
        if entry.part_repair or (move and (move.overhauled or move.to == "position")):
            return None
        if record and (record.mode or record.cause):
            return record
    return None
