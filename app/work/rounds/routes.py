from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import LARGEST_NUMBER, Code, Instant
from app.plant.assets.filters import AsOf, AssetWindowQuery, optional_asset
from app.plant.assets.tree import ids_below
from app.work.rounds import records, rules, schemas
from app.work.rounds.calculators import calculated_round
from app.work.rounds.schemas import PlannedStopOut, StopRuleOut
from app.work.rounds.tables import PlannedStop, StopRule

router = APIRouter()
_planned = Resource("/planned-stops", PlannedStop, PlannedStopOut)
_rules = Resource("/stop-rules", StopRule, StopRuleOut)
_line = APIRouter(tags=["Rounds"])

_INSTEAD = "In place of the stop rule's."


@router.post("/calc/rounds", tags=["Calculators"])
def calculate_rounds(body: schemas.RoundIn, call: Viewer) -> schemas.RoundOut:
    """The repeating stop that costs least, and at which of the stops to inspect each item."""
    return calculated_round(body)


@_line.get("/rounds")
def get_rounds(
    call: Viewer,
    asset: Annotated[Code, Query(description="A line, or a part of one.")],
    until: Annotated[Instant | None, Query(description="Default: 90 days ahead.")] = None,
    stop_cost: Annotated[float | None, Query(ge=0, le=LARGEST_NUMBER, description=_INSTEAD)] = None,
    longest_stop_hours: Annotated[
        float | None, Query(gt=0, le=LARGEST_NUMBER, description=_INSTEAD)
    ] = None,
    as_of: AsOf = None,
) -> schemas.RoundsOut:
    """A schedule of shared stops for a line's work, and what it saves."""
    line = rules.load_line(
        call.database,
        asset,
        until,
        as_of,
        stop_cost=stop_cost,
        longest_stop_hours=longest_stop_hours,
    )
    return rules.rounds_of(line)


@_line.post("/planned-stops", status_code=201, response_model=PlannedStopOut)
def plan_stop(body: schemas.PlannedStopIn, call: Planner) -> Response:
    """Note a stop that production has planned. Rounds use it at no cost."""
    return _planned.create(call, lambda change: records.plan_stop(change, body))


@_line.get("/planned-stops")
def list_planned_stops(
    call: Viewer, paging: Paged, window: AssetWindowQuery, include_voided: bool = False
) -> Page[PlannedStopOut]:
    """The planned stops that start in a window, on an asset and all below it."""
    with call.read() as session:
        filters = window.filters(session, PlannedStop.asset_id, PlannedStop.started_at)
        return _planned.page(session, paging, include_voided, *filters)


@_line.patch("/planned-stops/{id}", response_model=PlannedStopOut)
def amend_planned_stop(id: Id, body: schemas.PlannedStopAmendment, call: Planner) -> Response:
    """Move a planned stop, or change its length."""
    return _planned.alter(
        call, id, lambda change, stop: records.amend_planned_stop(change, stop, body)
    )


@_line.post("/stop-rules", status_code=201, response_model=StopRuleOut)
def create_stop_rule(body: schemas.StopRuleIn, call: Planner) -> Response:
    """Say what stopping a line for maintenance costs, and how long a stop may last."""
    return _rules.create(call, lambda change: records.create_stop_rule(change, body))


@_line.get("/stop-rules")
def list_stop_rules(
    call: Viewer, paging: Paged, asset: Code | None = None, include_voided: bool = False
) -> Page[StopRuleOut]:
    """The stop rules of an asset and all below it."""
    with call.read() as session:
        top = optional_asset(session, asset)
        filters = [StopRule.asset_id.in_(ids_below(top.id))] if top else []
        return _rules.page(session, paging, include_voided, *filters)


@_line.patch("/stop-rules/{id}", response_model=StopRuleOut)
def amend_stop_rule(id: Id, body: schemas.StopRuleAmendment, call: Planner) -> Response:
    """Change a line's stop cost or its longest stop."""
    return _rules.alter(call, id, lambda change, rule: records.amend_stop_rule(change, rule, body))


for _resource in (_planned, _rules):
    _resource.add_read_routes(_line)
    _resource.add_void_route(_line, Planner)
router.include_router(_line)
