from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import id_of
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.tables import Component
from app.planning.measurements import limits, rules, schemas
from app.planning.measurements.schemas import MeasurementLimitOut
from app.planning.measurements.tables import MeasurementLimit
from app.plant.assets.filters import AsOf, optional_asset
from app.plant.assets.tree import ids_below

router = APIRouter(tags=["Measurements"])
_limits = Resource("/measurement-limits", MeasurementLimit, MeasurementLimitOut)


@router.get("/measurement-trends")
def list_measurement_trends(
    call: Viewer, paging: Paged, asset: Code, name: Code | None = None, as_of: AsOf = None
) -> Page[schemas.MeasurementTrendOut]:
    """A position's readings in its present life, and when their trend reaches each limit."""
    with call.read() as session:
        return paging.of_list(rules.trends(session, asset, name, as_of), rules.by_name)


@router.get("/near-limits")
def list_near_limits(
    call: Viewer,
    paging: Paged,
    asset: Annotated[Code | None, Query(description="This asset and all below it.")] = None,
    within_days: Annotated[float, Query(ge=0, le=3650)] = rules.NEAR_DAYS,
    as_of: AsOf = None,
) -> Page[schemas.TrendSummary]:
    """The measurements that are at a limit or will reach one soon, most urgent first."""
    with call.read() as session:
        near = rules.near_limits(session, asset, within_days, as_of)
    return paging.of_list(near, rules.by_urgency)


@router.post("/measurement-limits", status_code=201, response_model=MeasurementLimitOut)
def create_measurement_limit(body: schemas.MeasurementLimitIn, call: Planner) -> Response:
    """Set the warning and failure limits of a measurement, for a component or one position."""
    return _limits.create(call, lambda change: limits.create_limit(change, body))


@router.get("/measurement-limits")
def list_measurement_limits(
    call: Viewer,
    paging: Paged,
    asset: Annotated[Code | None, Query(description="Set on this asset or below it.")] = None,
    component: Code | None = None,
    include_voided: bool = False,
) -> Page[MeasurementLimitOut]:
    """The limits as they were set. `/measurement-trends` shows those in force on a position."""
    with call.read() as session:
        top = optional_asset(session, asset)
        filters = [MeasurementLimit.asset_id.in_(ids_below(top.id))] if top else []
        held = id_of(session, Component, component)
        own = [MeasurementLimit.component_id == held] if held else []
        return _limits.page(session, paging, include_voided, *filters, *own)


@router.patch("/measurement-limits/{id}", response_model=MeasurementLimitOut)
def amend_measurement_limit(
    id: Id, body: schemas.MeasurementLimitAmendment, call: Planner
) -> Response:
    """Change a limit. Readings already taken are judged by the new one."""
    return _limits.alter(call, id, lambda change, limit: limits.amend_limit(change, limit, body))


_limits.add_read_routes(router)
_limits.add_void_route(router, Planner)
