"""The lists of serials and lots, and the page with one part's history.

A stay is a period that a part spent in one place, such as a position, a store or a repairer.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from fastapi import Response
from sqlalchemy import func
from sqlalchemy.orm import Session

from app.analysis.traces.configuration import Scope
from app.analysis.traces.part_history import part_history
from app.analysis.traces.requirements.rules import certificate_gaps, covers, kinds_lacking
from app.analysis.traces.schemas import PartHistoryEntry, PartStatus, PartStay
from app.analysis.traces.serial_histories import status_of, stay_history
from app.analysis.traces.tallies import stays_in_repair
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_id
from app.base.translation import N_, _
from app.catalogue.certificates.tables import Certificate
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.parts.on_hand.rules import balances
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.rules import parts_by_id
from app.history.parts.tables import Part
from app.plant.assets.filters import AssetWindow
from app.plant.assets.tables import Asset
from app.web.listing import by_codes, slice_of
from app.web.navigation import MenuEntry
from app.web.parts import forms, printouts
from app.web.parts.files import files_of
from app.web.routing import page_router, see_other
from app.web.search.matching import parts_matching
from app.web.sortable import Column, sorted_list
from app.web.stores.rows import item_link, part_finder
from app.web.visit import OptionalId, PageNumber, Search, Viewer

router = page_router()
router.include_router(printouts.router)  # first, so that /parts/labels is not taken for an id
router.include_router(forms.router)

MENU = [
    MenuEntry("stores", N_("Repairs"), "/stores/repairs", order=40),
    MenuEntry("stores", N_("Serials and lots"), "/parts", order=50),
]
NOTICES = {
    "part_sent": N_("Movement saved."),
    "part_back": N_("It is back in the store."),
    "repair": N_("Repair saved."),
    "attached": N_("File attached."),
}


@router.get("/parts")
def parts_page(
    visit: Viewer, q: Search = "", of: OptionalId = None, component: OptionalId = None
) -> Response:
    """List the serials and lots, or those of the component whose id is `of`.

    With `component`, redirect to that component's page.
    """
    if component:
        return see_other(f"/stores/items/{component}")
    query = parts_matching(q)
    number = func.coalesce(Part.serial_key, Part.lot_key)
    with visit.read() as session:
        item = by_id(session, Component, of) if of else None
        query = query.where(Part.component_id.in_(family_ids(item))) if item else query
        columns = [
            Column("number", _("Serial or lot"), value=_number, link=_part_link, order=number),
            Column("kind", _("Kind"), "tag", value=lambda row: "serial" if row.serial else "lot"),
            Column("component", _("Component"), "code", link=item_link),
            Column("expires_at", _("Use by"), "day", desk_only=True),
        ]
        query = query.order_by(Component.code_key, number)
        parts = sorted_list(visit.request, "parts", columns, query, session)
        return visit.page("parts/list.html", q=q, component=item, parts=parts)


def _number(part: Part) -> str | None:
    return part.serial or part.lot


def _part_link(part: Part) -> str:
    return f"/parts/{part.id}"


@router.get("/stores/repairs")
def repairs_page(visit: Viewer) -> Response:
    """List the serials that are in the workshop or at a repairer, and the repairs reported."""
    columns = [
        Column("started_at", _("Date"), "day"),
        Column(
            "serial",
            _("Serial"),
            link=lambda row: f"/parts/{row.part}",
            note=lambda row: row.component,
        ),
        Column(
            "faults", _("Faults found"), value=lambda row: "; ".join(row.faults), desk_only=True
        ),
        Column(
            "who", _("Done by"), value=lambda row: row.repairer or row.technician, desk_only=True
        ),
        Column("cost", _("Cost"), "amount"),
    ]
    with visit.read() as session:
        at = now()
        away = [pair for pair in stays_in_repair(session, None, at) if pair[1].ended_at is None]
        query = PartRepair.live().order_by(PartRepair.started_at.desc(), PartRepair.id.desc())
        return visit.page(
            "parts/repairs.html",
            away=sorted(away, key=lambda pair: pair[1].start),
            components=by_codes(session, Component, [part.component for part, _stay in away]),
            repairs=sorted_list(visit.request, "repairs", columns, query, session),
        )


@router.get("/parts/{id}")
def part_page(id: Id, visit: Viewer, page: PageNumber = 1) -> Response:
    """Show a serial's or a lot's history, where it is, and the certificates that it lacks."""
    with visit.read() as session:
        part, at = by_id(session, Part, id), now()
        component = by_id(session, Component, part.component_id)
        stays = sorted(stay_history(session, part, at), key=lambda stay: stay.arrived_at)[::-1]
        status = status_of(session, part, at) if part.serial else None
        history = part_history(session, part, at)[::-1]
        story = slice_of([entry for entry in history if _is_listed(entry)], page)
        family = session.scalars(family_ids(component)).all()
        part_of = part_finder([part])
        return visit.page(
            "parts/part.html",
            part=part,
            component=component,
            status=status,
            stays=stays,
            story=story,
            documents=[entry.document for entry in history if entry.document],
            repairs=[row for entry in history if (row := entry.part_repair) and row.part == id],
            stock=[row for row in balances(session, family, at) if part_of(row)],
            assets=by_codes(session, Asset, _assets_named(stays, story.rows)),
            parts=parts_by_id(session, _parts_named(status, stays, story.rows)),
            today=at,
            **_certificates(session, part, at),
        )


def _is_listed(entry: PartHistoryEntry) -> bool:
    """Tell whether a record gets a line in the part's history.

    Files are listed apart, and a stock entry is left out if a report, repair or movement made it.
    """
    if stock := entry.stock_movement:
        return not (stock.intervention or stock.part_repair or stock.part_movement)
    return entry.document is None


def _assets_named(stays: Sequence[PartStay], story: Sequence[PartHistoryEntry]) -> list[str]:
    """List the codes of the assets that the part's page names."""
    records = [entry.intervention or entry.failure or entry.part_movement for entry in story]
    return [row.asset for row in (*stays, *records) if row and row.asset]


def _parts_named(
    status: PartStatus | None, stays: Sequence[PartStay], story: Sequence[PartHistoryEntry]
) -> set[int]:
    """Return the ids of the other parts that the page names: its assemblies and its contents."""
    holders = [*stays, *(entry.part_movement for entry in story)]
    assemblies = {row.assembly for row in holders if row and row.assembly}
    return assemblies.union(status.contents if status else ())


def _certificates(session: Session, part: Part, at: datetime) -> dict[str, Any]:
    """Return the template's values for a part's certificates: held, lacking, and gaps."""
    own = Certificate.live().where(Certificate.component_id == part.component_id)
    held = [row for row in session.scalars(own.order_by(Certificate.id)) if covers(row, part)]
    gaps = certificate_gaps(session, Scope.over(session, AssetWindow(), at), None, part.id)
    still_open = {gap.kind for gap in gaps if at - gap.lacking_until < timedelta(milliseconds=1)}
    return {
        "certificates": held,
        "certificate_files": files_of(session, held),
        "lacking": sorted(still_open.union(kinds_lacking(session, part, at))),
        "gaps": gaps,
    }
