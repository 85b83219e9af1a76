from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.change import Change
from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, by_id
from app.base.paging import Page, Paged
from app.base.schemas import LARGEST_NUMBER, Code
from app.planning.plans import bulk, rules
from app.planning.plans.schemas import (
    BulkPlansIn,
    BulkPlansOut,
    CostSuggestions,
    PlanAmendment,
    PlanIn,
    PlanOut,
    UnplannedPosition,
)
from app.planning.plans.suggestions import suggested_costs
from app.planning.plans.tables import Plan
from app.plant.assets.filters import holding
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below

router = APIRouter(tags=["Plans"])
_plans = Resource("/plans", Plan, PlanOut)


@router.post("/plans", status_code=201, response_model=PlanOut)
def create_plan(body: PlanIn, call: Planner) -> Response:
    """State the costs and limits for inspecting one position."""
    return call.write(lambda change: _reply(change, rules.create_plan(change, body)), 201, "/plans")


@router.post("/plans/bulk", status_code=201, response_model=BulkPlansOut)
def create_plans(body: BulkPlansIn, call: Planner) -> Response:
    """Give the same plan to every position that has none, below an asset or for a component."""
    return call.write(lambda change: bulk.create_plans(change, body), 201)


@router.get("/unplanned-positions")
def list_unplanned_positions(
    call: Viewer, paging: Paged, asset: Code | None = None, component: Code | None = None
) -> Page[UnplannedPosition]:
    """The positions in service that have no plan."""
    with call.read() as session:
        return bulk.unplanned_page(session, paging, asset, component)


@router.get("/cost-suggestions")
def get_cost_suggestions(
    call: Viewer,
    asset: Code | None = None,
    component: Code | None = None,
    downtime_cost_per_hour: Annotated[float | None, Query(ge=0, le=LARGEST_NUMBER)] = None,
) -> CostSuggestions:
    """Costs for a new plan, suggested from the costs and downtime of past reports."""
    with call.read() as session:
        return suggested_costs(session, asset, component, downtime_cost_per_hour)


@router.get("/plans")
def list_plans(
    call: Viewer,
    paging: Paged,
    asset: Code | None = None,
    component: Code | None = None,
    include_voided: bool = False,
) -> Page[PlanOut]:
    with call.read() as session:
        below = [Plan.asset_id.in_(ids_below(by_code(session, Asset, asset).id))] if asset else []
        held = holding(session, Plan.asset_id, component)
        return _plans.page(session, paging, include_voided, *below, *held)


@router.patch("/plans/{id}", response_model=PlanOut)
def amend_plan(id: Id, body: PlanAmendment, call: Planner) -> Response:
    def amend(change: Change) -> PlanOut:
        plan = by_id(change.session, Plan, id)
        call.check_version(plan)
        return _reply(change, rules.amend_plan(change, plan, body))

    return call.write(amend)


def _reply(change: Change, plan: Plan) -> PlanOut:
    """Build the API's reply for a plan, with its warnings."""
    reply = PlanOut.model_validate(plan)
    reply.warnings = rules.plan_warnings(change.session, plan)
    return reply


_plans.add_read_routes(router)
_plans.add_void_route(router, Planner)
