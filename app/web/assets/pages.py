from datetime import datetime
from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from app.analysis.availability.figures import availability_by_month
from app.analysis.availability.windows import lists_lines
from app.analysis.oee.figures import oee_by_period
from app.analysis.traces.configuration import Scope, installed_in
from app.base.errors import NotFound
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_id
from app.base.translation import N_
from app.catalogue.components.tables import Component
from app.planning.due.rules import all_due
from app.planning.measurements.rules import trends
from app.planning.plans.tables import Plan
from app.plant.assets.filters import AssetWindow
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below
from app.plant.calendars.tables import Calendar
from app.web.assets.curves import monthly_chart, trend_chart
from app.web.assets.history import history_of
from app.web.assets.page_data import prospects_of
from app.web.listing import ROWS, mentioning, stored_slice
from app.web.navigation import MenuEntry
from app.web.qr import qr_code
from app.web.routing import page_router
from app.web.visit import OptionalId, PageNumber, Search, Viewer

router = page_router()
MENU = [MenuEntry("plant", N_("Assets"), "/assets", order=10)]

_RECENT = 8
_LABELS_AT_ONCE = 5 * 21


def place_of(session: Session, asset_id: int) -> dict[str, Any]:
    """What every page about an asset shows: the asset, its ancestors from the root, its zone."""
    asset = by_id(session, Asset, asset_id)
    if asset.voided_at:
        raise NotFound(f"{asset.code!r} was voided: {asset.void_reason}")
    tree = Tree.above(session, [asset.id])
    return {"asset": asset, "above": tree.lineage(asset.id)[:0:-1], "zone": tree.zone(asset.id)}


@router.get("/assets")
def plant_page(visit: Viewer, q: Search = "", page: PageNumber = 1) -> Response:
    """The tree down to its lines, or whatever matches a search."""
    upper = Asset.parent_id.is_(None) | Asset.kind.in_(("site", "area", "line"))
    wanted = mentioning(q, Asset.code_key, Asset.name) if q.strip() else upper
    with visit.read() as session:
        return visit.page(
            "assets/plant.html",
            q=q,
            assets=stored_slice(session, Asset.live().where(wanted).order_by(Asset.id), page),
            calendars=stored_slice(session, Calendar.live().order_by(Calendar.code_key), 1),
            components=stored_slice(
                session,
                Component.live()
                .where(mentioning(q, Component.code_key, Component.name))
                .order_by(Component.code_key),
                1,
                _RECENT,
            ),
        )


@router.get("/assets/{id:int}")
def asset_page(id: Id, visit: Viewer, page: PageNumber = 1) -> Response:
    with visit.read() as session:
        place = place_of(session, id)
        asset = place["asset"]
        below = Asset.live().where(Asset.parent_id == id).order_by(Asset.id)
        children = stored_slice(session, below, page)
        plan = session.scalar(Plan.live().where(Plan.asset_id == id))
    has_life = plan or asset.component or not (children.rows or page > 1 or lists_lines(asset))
    listed = all_due(visit.database, asset.code) if has_life else []
    due = next((one for one in listed if one.asset_id == id), None)
    with visit.read() as session:
        as_of = now()
        return visit.page(
            "assets/asset.html",
            **place,
            **_monthly(session, asset),
            children=children,
            plan=plan,
            due=due,
            prospects=prospects_of(session, asset, due, as_of) if has_life else None,
            trends=[(one, trend_chart(one)) for one in trends(session, asset.code)[:_RECENT]],
            installed=_installed(session, asset, as_of) if has_life else [],
            history=history_of(session, id, 1, _RECENT),
        )


@router.get("/assets/{id}/history")
def history_page(id: Id, visit: Viewer, page: PageNumber = 1) -> Response:
    with visit.read() as session:
        place, history = place_of(session, id), history_of(session, id, page, ROWS)
    return visit.page("assets/history.html", **place, history=history)


@router.get("/labels")
def labels_page(visit: Viewer, asset: OptionalId = None, page: PageNumber = 1) -> Response:
    """A label holds the asset's id, so it outlasts a change of code."""
    query = Asset.live().where(Asset.retired_at.is_(None), Asset.kind.not_in(("site", "area")))
    with visit.read() as session:
        scope = place_of(session, asset)["asset"] if asset else None
        query = query.where(Asset.id.in_(ids_below(asset))) if asset else query
        assets = stored_slice(session, query.order_by(Asset.code_key), page, _LABELS_AT_ONCE)
    codes = {one.id: qr_code(f"{visit.public_url}/at/{one.id}") for one in assets.rows}
    return visit.page(
        "assets/labels.html",
        scope=scope,
        assets=assets,
        codes=codes,
        address=visit.public_url,
        address_is_set=bool(visit.settings.public_url),
    )


def _installed(session: Session, asset: Asset, as_of: datetime) -> list[Any]:
    found = installed_in(session, Scope.at(session, AssetWindow(asset.code), None, as_of))
    return [one.reply() for one in found if one.lineage[0].id == asset.id][-ROWS:]


def _monthly(session: Session, asset: Asset) -> dict[str, Any]:
    """A position has no production counts, so it shows the OEE of its line."""
    if lists_lines(asset):
        return {"months": []}
    months = availability_by_month(session, asset)
    counted_at, periods = asset, oee_by_period(session, asset, "month")
    line = Tree.above(session, [asset.id]).line_of(asset.id)
    if line and line.id != asset.id and all(one.oee is None for one in periods):
        counted_at, periods = line, oee_by_period(session, line, "month")
    oee = {one.period: one.oee for one in periods}
    return {
        "months": months,
        "availability": monthly_chart(
            "Availability", {one.month: one.operational for one in months}
        ),
        "oee": oee,
        "oee_chart": monthly_chart("OEE", oee),
        "counted_at": counted_at,
    }
