from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import ColumnElement

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, find
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.plant.assets import rules
from app.plant.assets.merging import merge_asset as merge
from app.plant.assets.schemas import AssetAmendment, AssetIn, AssetKind, AssetMerge, AssetOut
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below
from app.plant.calendars.tables import Calendar

router = APIRouter(tags=["Plant"])
_assets = Resource("/assets", Asset, AssetOut)


@router.post("/assets", status_code=201, response_model=AssetOut)
def create_asset(body: AssetIn, call: Planner) -> Response:
    return _assets.create(call, lambda change: rules.create_asset(change, body))


@router.get("/assets")
def list_assets(
    call: Viewer,
    paging: Paged,
    *,
    code: Code | None = None,
    kind: AssetKind | None = None,
    parent: Code | None = None,
    asset: Annotated[Code | None, Query(description="This asset and all below it.")] = None,
    component: Code | None = None,
    calendar: Code | None = None,
    population: Code | None = None,
    include_voided: bool = False,
) -> Page[AssetOut]:
    """Assets as they stand now. `code` also finds an asset by a former code."""
    with call.read() as session:
        filters: list[ColumnElement[bool]] = []
        if code:
            holder = find(session, Asset, code)
            filters.append((Asset.code_key == key_of(code)) | (Asset.id == (holder and holder.id)))
        if kind:
            filters.append(Asset.kind == kind)
        if parent:
            filters.append(Asset.parent_id == by_code(session, Asset, parent, "parent").id)
        if asset:
            filters.append(Asset.id.in_(ids_below(by_code(session, Asset, asset).id)))
        if component:
            filters.append(Asset.component_id == by_code(session, Component, component).id)
        if calendar:
            filters.append(Asset.calendar_id == by_code(session, Calendar, calendar).id)
        if population:
            filters.append(Asset.population_key == key_of(population))
        return _assets.page(session, paging, include_voided, *filters)


@router.patch("/assets/{id}", response_model=AssetOut)
def amend_asset(id: Id, body: AssetAmendment, call: Planner) -> Response:
    """Correct an asset or, with `effective_at`, change it from that instant on."""
    return _assets.alter(call, id, lambda change, asset: rules.amend_asset(change, asset, body))


@router.post("/assets/{id}/merge", response_model=AssetOut)
def merge_asset(id: Id, body: AssetMerge, call: Planner) -> Response:
    """Merge this duplicate into another asset, and void it. The reply is the asset that stays."""
    return _assets.alter(call, id, lambda change, duplicate: merge(change, duplicate, body))


_assets.add_read_routes(router)
_assets.add_void_route(router, Planner, rules.void_asset)
