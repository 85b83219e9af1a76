from dataclasses import replace

from fastapi import Response

from app.base.http.call import MAX_BODY_BYTES, Id
from app.base.lookup import by_id
from app.base.translation import N_, current, label, use
from app.history.documents.files import MAX_DOCUMENT_BYTES
from app.history.documents.tables import Document
from app.plant.assets.tables import Asset
from app.web.navigation import MenuEntry
from app.web.records import editing
from app.web.records.fields import referred_table, title_of, written
from app.web.records.kinds import RecordKind, address_of, kind_at, record_kinds
from app.web.records.layouts import ACTIONS
from app.web.records.lists import columns_of, query_of, shown_fields
from app.web.records.versions import versions_of
from app.web.routing import page_router
from app.web.sortable import sorted_list
from app.web.visit import OptionalId, Planner, Search, Technician, Viewer, Visit

router = page_router()
MENU = [
    MenuEntry("work", N_("Reports"), "/records/interventions", order=80),
    MenuEntry("plant", N_("Shifts"), "/records/calendars", order=60),
    MenuEntry("plant", N_("Components"), "/records/components", order=70),
    MenuEntry("plant", N_("All records"), "/records", order=90),
]
NOTICES = {"voided": N_("Voided. It no longer counts in any figure.")}

_FORM = ["GET", "POST"]
_USUAL_CHILD = {"site": "line", "area": "line", "line": "machine"}
_GROUPS = {
    "plant": N_("Plant"),
    "history": N_("History"),
    "planning": N_("Planning"),
    "work": N_("Work"),
    "catalogue": N_("Catalogue"),
    "analysis": N_("Catalogue"),
    "stock": N_("Stores"),
    "": N_("Other"),
}


@router.get("/records")
def kinds_page(visit: Viewer) -> Response:
    """List the kinds of record that the account may read, by the package that they belong to."""
    groups: dict[str, list[RecordKind]] = {title: [] for title in _GROUPS.values()}
    for kind in sorted(record_kinds().values(), key=lambda kind: label(kind.table.__tablename__)):
        if visit.actor.may(kind.reader):
            groups[_GROUPS.get(kind.table.__module__.split(".")[1], _GROUPS[""])].append(kind)
    return visit.page("records/kinds.html", groups=groups)


@router.get("/records/{collection}")
def records_page(
    collection: str, visit: Viewer, q: Search = "", asset: OptionalId = None, voided: bool = False
) -> Response:
    """List the records of one kind. `asset` keeps those at or below it."""
    kind = kind_at(collection, visit.actor)
    columns = columns_of(kind, for_export="excel" in visit.request.query_params)
    with visit.read() as session:
        scope = by_id(session, Asset, asset) if asset else None
        query = query_of(kind, q, asset, voided=voided)
        records = sorted_list(visit.request, collection, columns, query, session)
    shown = {"kind": kind, "q": q, "scope": scope, "voided": voided}
    return visit.page("records/list.html", records=records, **shown)


@router.api_route(
    "/records/documents/new", methods=_FORM, max_body_size=MAX_DOCUMENT_BYTES + MAX_BODY_BYTES
)
def new_document_form(visit: Technician) -> Response:
    """Create a document. It has a route of its own because its form may be larger."""
    return new_record_form("documents", visit)


@router.api_route("/records/{collection}/new", methods=_FORM)
def new_record_form(collection: str, visit: Technician) -> Response:
    """Create a record. The address may fill in fields, and name a page to go `back` to."""
    kind = kind_at(collection, visit.actor)
    body = kind.operation(visit.actor, "create").body
    return editing.create(visit, kind, editing.proposed_values(visit, body))


@router.get("/records/{collection}/{id}")
def record_page(collection: str, id: Id, visit: Viewer) -> Response:
    """Show a record with its attachments and its versions."""
    kind = kind_at(collection, visit.actor)
    fields = shown_fields(kind)
    with visit.read() as session:
        record = by_id(session, kind.table, id)
        reply = kind.reply.model_validate(record)
        links = {
            field.name: address_of(table, referred_id)
            for field in fields
            if (table := referred_table(kind.table, field.name))
            and (referred_id := getattr(record, f"{field.name}_id"))
        }
        owner = getattr(Document, f"{kind.name}_id", None)
        attached = Document.live().where(owner == id).order_by(Document.id) if owner else None
        zone = editing.zone_for(session, record)
        # The fields are written out before the page is drawn, so they need the zone already.
        use(replace(current(), zone=zone or current().zone))
        return visit.page(
            "records/record.html",
            kind=kind,
            record=record,
            name=title_of(record),
            zone=zone,
            facts=[
                (field, written(field, value))
                for field in fields
                if (value := getattr(reply, field.name)) or field.control != "flag"
            ],
            links=links,
            steps=ACTIONS.get(kind.name, {}),
            documents=None if attached is None else session.scalars(attached).all(),
            versions=versions_of(session, record, fields),
        )


@router.api_route("/records/{collection}/{id}/edit", methods=_FORM)
def record_form(collection: str, id: Id, visit: Technician) -> Response:
    return editing.amend(visit, kind_at(collection, visit.actor), id)


@router.api_route("/records/{collection}/{id}/void", methods=_FORM)
def void_form(collection: str, id: Id, visit: Technician) -> Response:
    return editing.void(visit, kind_at(collection, visit.actor), id)


@router.api_route("/records/{collection}/{id}/{step}", methods=_FORM)
def step_on_record(collection: str, id: Id, step: str, visit: Technician) -> Response:
    """Show or take a further step on a record, such as a merge."""
    return editing.take_step(visit, kind_at(collection, visit.actor), id, step)


def _opening(visit: Visit, collection: str, asset_id: int | None) -> dict[str, str]:
    """Return what a new asset or plan starts with, given the asset whose page led to the form."""
    with visit.read() as session:
        asset = by_id(session, Asset, asset_id) if asset_id else None
    if asset is None:
        return {"kind": "site"} if collection == "assets" else {}
    if collection == "assets":
        return {"parent": asset.code, "kind": _USUAL_CHILD.get(asset.kind, "position")}
    return {"asset": asset.code}


def _add_short_addresses(collection: str) -> None:
    """Register `/{collection}/new` and `/{collection}/{id}/edit` for one kind of record."""

    @router.api_route(f"/{collection}/new", methods=_FORM, name=f"new_{collection}_form")
    def new(visit: Planner, asset: OptionalId = None) -> Response:
        opening = _opening(visit, collection, asset)
        return editing.create(visit, record_kinds()[collection], opening)

    @router.api_route(f"/{collection}/{{id}}/edit", methods=_FORM, name=f"{collection}_form")
    def edit(id: Id, visit: Planner) -> Response:
        return record_form(collection, id, visit)


for _collection in ("assets", "calendars", "components", "plans"):
    _add_short_addresses(_collection)
