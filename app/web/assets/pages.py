from datetime import datetime
from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from app.analysis.availability.figures import availability_by_month, availability_of
from app.analysis.availability.windows import RequestedPeriod, is_site_or_area
from app.analysis.oee.figures import oee_by_period
from app.analysis.traces.configuration import Scope, installed_in
from app.base.http.call import Id
from app.base.instants import now
from app.base.translation import N_, _
from app.planning.due.rules import all_due
from app.planning.forecasts.caches import RISK_DAYS
from app.planning.measurements.rules import trends
from app.planning.plans.tables import Plan
from app.plant.assets.filters import AssetWindow
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below
from app.web.assets.curves import trend_chart
from app.web.assets.history import asset_history
from app.web.assets.page_data import asset_page_data
from app.web.assets.places import DOWN_TO_LINES, asset_location, assets_by_id
from app.web.figures.charts import monthly_chart
from app.web.listing import ROWS, mentioning, slice_of, stored_slice
from app.web.navigation import MenuEntry
from app.web.qr import LABELS_AT_ONCE, qr_code
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import OptionalId, PageNumber, Search, Viewer
from app.work.kpis.rules import kpis_of
from app.work.requests.days import job_days

router = page_router()
MENU = [MenuEntry("plant", N_("Assets"), "/assets", order=10)]

_RECENT = 8


@router.get("/assets")
def plant_page(visit: Viewer, q: Search = "") -> Response:
    """List the tree down to its lines, or whatever matches a search."""
    wanted = mentioning(q, Asset.code_key, Asset.name) if q.strip() else DOWN_TO_LINES
    columns = [
        Column("name", _("Name"), link=lambda asset: f"/assets/{asset.id}"),
        Column("code", _("Code"), "code"),
        Column("kind", _("Kind"), "tag"),
        Column("parent", _("Part of"), "code", desk_only=True),
        Column("calendar", _("Shifts"), "code", desk_only=True),
    ]
    with visit.read() as session:
        assets = sorted_list(
            visit.request, "assets", columns, Asset.live().where(wanted).order_by(Asset.id), session
        )
        return visit.page("assets/plant.html", q=q, assets=assets)


@router.get("/assets/{id:int}")
def asset_page(id: Id, visit: Viewer, page: PageNumber = 1) -> Response:
    """Show a position's recommendation and life, or the due work and figures of a larger asset."""
    with visit.read() as session:
        place = asset_location(session, id)
        asset = place["asset"]
        below = Asset.live().where(Asset.parent_id == id).order_by(Asset.id)
        children = stored_slice(session, below, page)
        plan = session.scalar(Plan.live().where(Plan.asset_id == id))
    holds_assets = bool(children.rows or page > 1 or is_site_or_area(asset))
    has_life = plan or asset.component or not holds_assets
    listed = all_due(visit.database, asset.code, extra_fields=job_days)
    due = next((item for item in listed if item.asset_id == id and item.kind != "task"), None)
    others = [item for item in listed if item is not due]
    with visit.read() as session:
        as_of = now()
        return visit.page(
            "assets/asset.html",
            **place,
            **_monthly(session, asset),
            children=children,
            holds_assets=holds_assets,
            plan=plan,
            due=due,
            others=slice_of(others, 1, _RECENT),
            overdue=sum(item.overdue for item in listed),
            assets=assets_by_id(session, {item.asset_id for item in others[:_RECENT]}),
            life=asset_page_data(session, asset, due, as_of) if has_life else None,
            risk_days=RISK_DAYS,
            trends=[(trend, trend_chart(trend)) for trend in trends(session, asset.code)[:_RECENT]],
            installed=_installed(session, asset, as_of) if has_life else [],
            history=asset_history(session, id, 1, _RECENT),
        )


@router.get("/assets/{id}/figures")
def figures_fragment(id: Id, visit: Viewer) -> Response:
    """Show the last year's indicators of an asset, as a part that its page loads afterwards."""
    with visit.read() as session:
        place = asset_location(session, id)
        kpis = kpis_of(session, place["asset"])
        period = RequestedPeriod(kpis.from_at, kpis.to_at)
        own = (
            None
            if is_site_or_area(place["asset"])
            else availability_of(session, place["asset"], period)
        )
    return visit.page("assets/figures.html", **place, kpis=kpis, availability=own)


@router.get("/assets/{id}/history")
def history_page(id: Id, visit: Viewer, page: PageNumber = 1) -> Response:
    with visit.read() as session:
        place, history = asset_location(session, id), asset_history(session, id, page, ROWS)
    return visit.page("assets/history.html", **place, history=history)


@router.get("/labels")
def labels_page(visit: Viewer, asset: OptionalId = None, page: PageNumber = 1) -> Response:
    """Lay out QR labels. A label holds the asset's id, so it outlasts a change of code."""
    query = Asset.live().where(Asset.retired_at.is_(None), Asset.kind.not_in(("site", "area")))
    with visit.read() as session:
        scope = asset_location(session, asset)["asset"] if asset else None
        query = query.where(Asset.id.in_(ids_below(asset))) if asset else query
        assets = stored_slice(session, query.order_by(Asset.code_key), page, LABELS_AT_ONCE)
    codes = {
        labelled.id: qr_code(f"{visit.public_url}/at/{labelled.id}") for labelled in assets.rows
    }
    return visit.page(
        "assets/labels.html",
        scope=scope,
        assets=assets,
        codes=codes,
        address=visit.public_url,
        address_is_set=bool(visit.settings.public_url),
    )


def _installed(session: Session, asset: Asset, as_of: datetime) -> list[Any]:
    """List the serials and lots that are now installed in this very asset."""
    found = installed_in(session, Scope.at(session, AssetWindow(asset.code), None, as_of))
    return [part.reply() for part in found if part.lineage[0].id == asset.id][-ROWS:]


def _monthly(session: Session, asset: Asset) -> dict[str, Any]:
    """Return the template's values for availability and OEE by month.

    An asset without production counts shows its line's OEE.
    """
    if is_site_or_area(asset):
        return {"months": []}
    months = availability_by_month(session, asset)
    counted_at, periods = asset, oee_by_period(session, asset, "month")
    line = Tree.above(session, [asset.id]).line_of(asset.id)
    if line and line.id != asset.id and all(period.oee is None for period in periods):
        counted_at, periods = line, oee_by_period(session, line, "month")
    oee = {period.period: period.oee for period in periods}
    return {
        "months": months,
        "availability": monthly_chart(
            _("Availability"), {month.month: month.operational for month in months}
        ),
        "oee": oee,
        "oee_chart": monthly_chart("OEE", oee),
        "counted_at": counted_at,
    }
