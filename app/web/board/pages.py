from collections.abc import Collection
from datetime import timedelta
from typing import Annotated, Any

from fastapi import Query, Response
from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from app.base.database import Database
from app.base.derived.reading import read_caches
from app.base.errors import Invalid
from app.base.http.call import Id
from app.base.instants import now
from app.base.paging import Paging
from app.base.translation import N_, ngettext
from app.planning.due.caches import PLAN_DATES
from app.planning.due.caches import caches as due_caches
from app.planning.due.rules import all_due
from app.planning.forecasts.caches import RISK_DAYS, RISKS, riskiest
from app.planning.large_plants import apart_if_large, share_out_backlog
from app.planning.measurements.rules import near_limits
from app.planning.measurements.schemas import TrendSummary
from app.planning.measurements.tables import MeasurementLimit
from app.planning.plans.tables import Plan
from app.planning.reviews.caches import planned_below
from app.planning.reviews.ranking import ranked_reviews
from app.plant.assets.tree import Tree, ids_below
from app.plant.tasks.tables import Task
from app.settings import Settings
from app.web.assets.places import asset_location, assets_by_code, assets_by_id
from app.web.board.attention import FROM_A_FINDING, URGENT, count_pending, pending_requests
from app.web.board.columns import due_columns
from app.web.board.lines import DueByLine
from app.web.board.timeline import stops_chart
from app.web.listing import ROWS
from app.web.navigation import MenuEntry
from app.web.routing import page_router
from app.web.sortable import sorted_list
from app.web.visit import OptionalId, PageNumber, Viewer, Visit
from app.work.requests.days import job_days

router = page_router()
MENU = [
    MenuEntry("board", N_("Board"), "/", order=10),
    MenuEntry("board", N_("Due work"), "/due", order=20),
]

_Days = Annotated[int, Query(ge=1, le=366)]
_LINES_AT_ONCE, _FEW_ROWS = 12, 5
_MOST_PLANS_UNASKED = 30


@router.get("/")
def board_page(
    visit: Viewer, asset: OptionalId = None, days: _Days = 30, page: PageNumber = 1
) -> Response:
    """Show what needs attention, and then the first few due items of each line.

    What takes long to work out is a fragment, which the browser fetches afterwards.
    """

    def scope(session: Session) -> Collection[int] | None:
        return session.scalars(ids_below(asset)).all() if asset else None

    share_out_backlog(visit.database, PLAN_DATES, asset)
    with read_caches(visit.database, *due_caches, scope=scope) as current:
        session, place = current.session, asset_location(current.session, asset)
        due = DueByLine(current, place["asset"], current.at + timedelta(days))
        lines = due.page(page, lines_at_once=_LINES_AT_ONCE, items_each=_FEW_ROWS)
        urgent = pending_requests(session, asset, URGENT, _FEW_ROWS)
        findings = pending_requests(session, asset, FROM_A_FINDING, _FEW_ROWS)
        listed = {item["asset_id"] for line in lines.rows for item in line.first_items}
        listed.update(request.asset_id for request in (*urgent.rows, *findings.rows))
        return visit.page(
            "board/board.html",
            **place,
            days=days,
            started=_has_any(session),
            counts=due.counts,
            stale=any(overlay.stale for overlay in current.overlays),
            requests=count_pending(session, asset),
            urgent=urgent,
            findings=findings,
            lines=lines,
            assets=assets_by_id(session, listed),
        )


@router.get("/due")
def due_page(visit: Viewer, asset: OptionalId = None, days: _Days = 30) -> Response:
    """List all the work that is due within so many days."""
    place = _place(visit, asset)
    code = place["asset"].code if asset else None
    due = all_due(visit.database, code, now() + timedelta(days), extra_fields=job_days)
    with visit.read() as session:
        columns = due_columns(assets_by_id(session, {item.asset_id for item in due}))
    return visit.page(
        "board/due.html", **place, days=days, due=sorted_list(visit.request, "due", columns, due)
    )


@router.get("/board/risks")
def risks_fragment(visit: Viewer, asset: OptionalId = None) -> Response:
    """List the positions that are likeliest to fail soon."""
    place = _place(visit, asset)
    share_out_backlog(visit.database, RISKS, asset)
    risks = riskiest(visit.database, asset, _FEW_ROWS)
    with visit.read() as session:
        assets = assets_by_id(session, [asset_id for _, asset_id in risks])
    return visit.page("board/risks.html", **place, risks=risks, assets=assets, days=RISK_DAYS)


@router.get("/board/stops/{id}")
def line_stops_fragment(id: Id, visit: Viewer, days: _Days = 30) -> Response:
    """Draw a line's shared stops. A big line's are worked out only for someone who opens them."""
    with visit.read() as session:
        plans = session.scalar(select(func.count()).select_from(planned_below(id).subquery())) or 0
    if plans <= _MOST_PLANS_UNASKED:
        return _stops(visit, "board/line_stops.html", id, days)
    reason = ngettext(
        "It has {count:,} plan, so its stops are worked out when you open it.",
        "It has {count:,} plans, so its stops are worked out when you open it.",
        plans,
    )
    return visit.page(
        "board/line_stops.html", **_place(visit, id), days=days, timeline=None, reason=reason
    )


@router.get("/lines/{id}/stops")
def stops_page(id: Id, visit: Viewer, days: _Days = 30) -> Response:
    return _stops(visit, "board/stops.html", id, days)


@router.get("/board/savings")
def savings_fragment(visit: Viewer, asset: OptionalId = None) -> Response:
    """List the plans whose recommendations would save most."""
    place = _place(visit, asset)
    code = place["asset"].code if asset else None
    reviews = ranked_reviews(visit.database, Paging(_FEW_ROWS), code, rank_by="recommendation")
    with visit.read() as session:
        assets = assets_by_id(session, [review.asset_id for review in reviews.items])
    return visit.page("board/best_savings.html", **place, reviews=reviews, assets=assets)


@router.get("/board/limits")
def limits_fragment(visit: Viewer, asset: OptionalId = None, days: _Days = 30) -> Response:
    """List the measurements that are at a limit, or will reach one within so many days."""
    scope = _place(visit, asset)["asset"]
    code = scope.code if scope else None
    near = apart_if_large(visit.database, visit.settings, _near_limits, code, days)
    with visit.read() as session:
        shown = near[: ROWS if scope else _FEW_ROWS]
        assets = assets_by_code(session, [trend.asset for trend in shown])
        tree = Tree.above(session, [position.id for position in assets.values()])
    rows = [(trend, assets[trend.asset], tree.zone(assets[trend.asset].id)) for trend in shown]
    return visit.page("board/near_limits.html", near=rows, more=len(near) - len(shown), days=days)


def _near_limits(
    database: Database, _settings: Settings, code: str | None, days: int
) -> list[TrendSummary]:
    with database.read() as session:
        return near_limits(session, code, days)


def _place(visit: Visit, asset_id: int | None) -> dict[str, Any]:
    with visit.read() as session:
        return asset_location(session, asset_id)


def _stops(visit: Visit, template: str, line_id: int, days: int) -> Response:
    """Render a line's stop schedule or, if it is refused (as for a site), the reason why."""
    place, timeline, reason = _place(visit, line_id), None, None
    try:
        timeline = stops_chart(visit.database, place["asset"].code, days)
    except Invalid as refusal:
        reason = refusal.reason
    return visit.page(template, **place, days=days, timeline=timeline, reason=reason)


def _has_any(session: Session) -> dict[str, bool]:
    """Tell whether the plant has any plans, tasks and measurement limits."""
    tables = {"plans": Plan, "tasks": Task, "limits": MeasurementLimit}
    found = session.execute(
        select(*(exists().where(table.voided_at.is_(None)) for table in tables.values()))
    )
    return dict(zip(tables, found.one(), strict=True))
