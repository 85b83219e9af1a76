from datetime import timedelta
from typing import Annotated, Any

from fastapi import Query, Response
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_code
from app.base.paging import Paging
from app.base.translation import N_
from app.history.interventions.tables import Intervention
from app.planning.due.rules import all_due
from app.planning.measurements.rules import near_limits
from app.planning.measurements.tables import MeasurementLimit
from app.planning.plans.tables import Plan
from app.planning.reviews.caches import planned_below
from app.planning.reviews.ranking import ranked_reviews
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below, zone_of
from app.web.assets.pages import place_of
from app.web.board.timeline import timeline_of
from app.web.board.work import by_line, names_of
from app.web.listing import ROWS, slice_of
from app.web.navigation import MenuEntry
from app.web.routing import page_router
from app.web.visit import OptionalId, PageNumber, Search, Viewer, Visit
from app.work.requests.schemas import PENDING
from app.work.requests.tables import WorkRequest

router = page_router()
MENU = [MenuEntry("board", N_("Board"), "/", order=10)]

_Days = Annotated[int, Query(ge=1, le=366)]
_LINES_AT_ONCE, _ROWS_A_LINE = 12, 5
_MOST_PLANS_UNASKED = 30


@router.get("/")
def board_page(
    visit: Viewer, asset: OptionalId = None, days: _Days = 30, page: PageNumber = 1
) -> Response:
    """The first few items of each line; for a single line, all of them, a page at a time.

    What takes long to work out is a fragment, which the browser fetches afterwards.
    """
    place = _scope(visit, asset)
    scope, today = place["asset"], now()
    due = all_due(visit.database, scope.code if scope else None, today + timedelta(days))
    with visit.read() as session:
        lines = by_line(session, due)
        whole = len(lines) == 1 and scope is not None
        shown = slice_of(lines, 1 if whole else page, _LINES_AT_ONCE)
        rows = [
            slice_of(one.items, page, ROWS) if whole else slice_of(one.items, 1, _ROWS_A_LINE)
            for one in shown.rows
        ]
        return visit.page(
            "board/board.html",
            **place | {"zone": zone_of(session, scope)},
            days=days,
            started=_first_steps(session),
            overdue=sum(item.overdue for item in due),
            this_week=sum(today <= item.due_at <= today + timedelta(7) for item in due),
            coming=sum(not item.overdue for item in due),
            requests=_pending_requests(session, asset),
            lines=list(zip(shown.rows, rows, strict=True)),
            whole=whole,
            paged=rows[0] if whole else shown,
            names=names_of(session, {item.asset_id for some in rows for item in some.rows}),
        )


@router.get("/board/stops/{id}")
def line_stops_fragment(id: Id, visit: Viewer, days: _Days = 30) -> Response:
    """A big line's calendar takes seconds, so it is worked out only for someone who opens it."""
    with visit.read() as session:
        plans = session.scalar(select(func.count()).select_from(planned_below(id).subquery())) or 0
    if plans <= _MOST_PLANS_UNASKED:
        return _stops(visit, "board/line_stops.html", id, days)
    reason = f"it has {plans:,} plans, so its stops are worked out when you open it"
    place = _scope(visit, id)
    return visit.page("board/line_stops.html", **place, days=days, timeline=None, reason=reason)


@router.get("/lines/{id}/stops")
def stops_page(id: Id, visit: Viewer, days: _Days = 30) -> Response:
    return _stops(visit, "board/stops.html", id, days)


@router.get("/board/savings")
def savings_fragment(visit: Viewer, asset: OptionalId = None) -> Response:
    return _savings(visit, "board/best_savings.html", asset, Paging(_ROWS_A_LINE))


@router.get("/savings")
def savings_page(visit: Viewer, asset: OptionalId = None, cursor: Search = "") -> Response:
    return _savings(visit, "board/savings.html", asset, Paging(ROWS, cursor or None))


@router.get("/board/limits")
def limits_fragment(visit: Viewer, asset: OptionalId = None, days: _Days = 30) -> Response:
    scope = _scope(visit, asset)["asset"]
    with visit.read() as session:
        near = near_limits(session, scope.code if scope else None, days)
        shown = near[: ROWS if scope else _ROWS_A_LINE]
        assets = [by_code(session, Asset, trend.asset) for trend in shown]
        tree = Tree.above(session, [one.id for one in assets])
    rows = zip(shown, assets, [tree.zone(one.id) for one in assets], strict=True)
    return visit.page("board/near_limits.html", near=rows, more=len(near) - len(shown), days=days)


def _scope(visit: Visit, asset_id: int | None) -> dict[str, Any]:
    with visit.read() as session:
        return place_of(session, asset_id) if asset_id else {"asset": None, "above": []}


def _stops(visit: Visit, template: str, line_id: int, days: int) -> Response:
    """A site, or a line too big for one calendar, gets the reason in place of a timeline."""
    place, timeline, reason = _scope(visit, line_id), None, None
    try:
        timeline = timeline_of(visit.database, place["asset"].code, days)
    except Invalid as refusal:
        reason = refusal.reason
    return visit.page(template, **place, days=days, timeline=timeline, reason=reason)


def _savings(visit: Visit, template: str, asset_id: int | None, paging: Paging) -> Response:
    place = _scope(visit, asset_id)
    reviews = ranked_reviews(visit.database, paging, place["asset"].code if asset_id else None)
    with visit.read() as session:
        names = names_of(session, {one.asset_id for one in reviews.items})
    return visit.page(template, **place, reviews=reviews, names=names)


def _first_steps(session: Session) -> dict[str, bool]:
    """Whether the plant has any of each."""
    tables = {"assets": Asset, "reports": Intervention, "plans": Plan, "limits": MeasurementLimit}
    return {
        name: session.scalar(select(table.id).where(table.voided_at.is_(None)).limit(1)) is not None
        for name, table in tables.items()
    }


def _pending_requests(session: Session, asset_id: int | None) -> int:
    query = select(func.count()).where(
        WorkRequest.voided_at.is_(None), WorkRequest.state.in_(PENDING)
    )
    if asset_id:
        query = query.where(WorkRequest.asset_id.in_(ids_below(asset_id)))
    return session.scalar(query) or 0
