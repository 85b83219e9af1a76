from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.planning.plans import rules
from app.planning.plans.schemas import PlanAmendment, PlanIn, PlanOut
from app.planning.plans.tables import Plan
from app.plant.assets.filters import holding
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below

router = APIRouter(tags=["Plans"])
_plans = Resource("/plans", Plan, PlanOut)


@router.post("/plans", status_code=201, response_model=PlanOut)
def create_plan(body: PlanIn, call: Planner) -> Response:
    """State the costs and limits for inspecting one position."""
    return _plans.create(call, lambda change: rules.create_plan(change, body))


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
    return _plans.alter(call, id, lambda change, plan: rules.amend_plan(change, plan, body))


_plans.add_read_routes(router)
_plans.add_void_route(router, Planner)
