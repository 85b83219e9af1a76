"""Bills of materials: each revision beside the one before it, and the form for the next."""

from fastapi import Response
from sqlalchemy import func, select

from app.base.change import Change
from app.base.errors import NotFound
from app.base.http.call import Id
from app.base.lookup import by_code, by_id, id_list
from app.base.translation import _
from app.catalogue.components.tables import Component
from app.catalogue.revisions.rules import release_revision, revisions_of
from app.catalogue.revisions.schemas import BillLineOut, ComponentRevisionIn
from app.catalogue.revisions.tables import BillLine, ComponentRevision
from app.web.listing import by_codes
from app.web.routing import NO_SUCH_PAGE, page_router, see_other
from app.web.sortable import Column, sorted_list
from app.web.stores.rows import item_link
from app.web.visit import Planner, Search, Viewer
from app.web.wording import reading

router = page_router()


@router.get("/quality/bills")
def bills_page(visit: Viewer, component: Search = "") -> Response:
    """List each component's newest revision, or open the bill of the one that was picked."""
    visit.form.offer({"component": component})
    newest = ComponentRevision.live().with_only_columns(func.max(ComponentRevision.id))
    newest = newest.group_by(ComponentRevision.component_id).correlate(None)
    query = ComponentRevision.live().where(ComponentRevision.id.in_(newest))
    with visit.read() as session:
        if component:
            with visit.form.catching():
                return see_other(
                    f"/quality/bills/{by_code(session, Component, component).new_item_id}"
                )
        revised = Component.id.in_(select(ComponentRevision.component_id))
        names = dict(session.execute(select(Component.id, Component.name).where(revised)).all())
        columns = [
            Column(
                "component",
                _("Assembly"),
                "code",
                link=lambda row: f"/quality/bills/{row.component_id}",
                note=lambda row: names[row.component_id],
            ),
            Column("revision", _("Revision")),
            Column("released_at", _("Released on"), "day", desk_only=True),
            Column("lines", _("Items"), "number", value=lambda row: len(row.bill)),
        ]
        bills = sorted_list(visit.request, "bills", columns, query, session, sort="component")
        return visit.page("quality/bills.html", bills=bills)


@router.get("/quality/bills/{id}")
def bill_page(id: Id, visit: Viewer, revision: Search = "") -> Response:
    """Show one revision's bill, by default the newest, and how it differs from the one before."""
    with visit.read() as session:
        component, revisions = by_id(session, Component, id), revisions_of(session, id)
        letters = [row.revision for row in revisions]
        if revision and revision not in letters:
            raise NotFound(NO_SUCH_PAGE)
        up_to = revisions[: letters.index(revision) + 1] if revision else revisions
        lines = up_to[-1].bill if up_to else []
        before = {_key(line): line for line in up_to[-2].bill} if len(up_to) > 1 else None
        items = by_codes(session, Component, [line.component for line in lines])
        has_bill = select(ComponentRevision.component_id).where(
            ComponentRevision.voided_at.is_(None),
            ComponentRevision.component_id.in_(id_list([item.id for item in items.values()])),
        )

        def change_of(line: BillLine) -> str | None:
            if before is None:
                return None
            if (earlier := before.get(_key(line))) is None:
                return _("Added")
            same = earlier.quantity == line.quantity
            return None if same else _("Was {quantity}", quantity=reading(earlier.quantity))

        columns = [
            Column("position_tag", _("Position tag")),
            Column(
                "name", _("Component"), value=lambda row: items[row.component].name, link=item_link
            ),
            Column("component", _("Code"), "code", desk_only=True),
            Column("quantity", _("Quantity"), "reading", note=change_of),
        ]
        kept = set(map(_key, lines))
        return visit.page(
            "quality/bill.html",
            component=component,
            revisions=revisions[::-1],
            shown=up_to[-1] if up_to else None,
            bill=sorted_list(visit.request, "bill", columns, lines),
            removed=[line for key, line in (before or {}).items() if key not in kept],
            subassemblies=set(session.scalars(has_bill)),
        )


def _key(line: BillLine) -> tuple[int, str | None]:
    """Return what identifies a line of a bill from one revision to the next."""
    return line.component_id, line.position_tag


@router.api_route("/quality/bills/{id}/release", methods=["GET", "POST"])
def release_form(id: Id, visit: Planner) -> Response:
    """Release a component's next revision, starting from the bill of its last."""
    with visit.read() as session:
        component, revisions = by_id(session, Component, id), revisions_of(session, id)
        lines = [BillLineOut.model_validate(line) for row in revisions[-1:] for line in row.bill]

    def work(change: Change) -> str:
        body = visit.form.body(ComponentRevisionIn, component=component.code)
        release_revision(change, body.model_copy(update={"bill": body.bill or []}))
        return f"/quality/bills/{id}?done=revision"

    if visit.form.is_posted and (done := visit.submit(work)):
        return done
    visit.form.offer({"bill": lines} if lines else {})
    return visit.page("quality/release.html", component=component)
