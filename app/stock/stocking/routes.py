from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.rules import of_component
from app.stock.stocking import rules
from app.stock.stocking.schemas import StockingRuleAmendment, StockingRuleIn, StockingRuleOut
from app.stock.stocking.tables import StockingRule

router = APIRouter(tags=["Stock"])
_rules = Resource("/stocking-rules", StockingRule, StockingRuleOut)


@router.post("/stocking-rules", status_code=201, response_model=StockingRuleOut)
def create_stocking_rule(body: StockingRuleIn, call: Planner) -> Response:
    """Give a component its lead time, service level and costs of stocking."""
    return _rules.create(call, lambda change: rules.create_stocking_rule(change, body))


@router.get("/stocking-rules")
def list_stocking_rules(
    call: Viewer, paging: Paged, component: Code | None = None, include_voided: bool = False
) -> Page[StockingRuleOut]:
    """The stocking rules, at most one for each component."""
    with call.read() as session:
        filters = of_component(session, StockingRule, component)
        return _rules.page(session, paging, include_voided, *filters)


@router.patch("/stocking-rules/{id}", response_model=StockingRuleOut)
def amend_stocking_rule(id: Id, body: StockingRuleAmendment, call: Planner) -> Response:
    """Change a stocking rule."""
    return _rules.alter(
        call, id, lambda change, record: rules.amend_stocking_rule(change, record, body)
    )


_rules.add_read_routes(router)
_rules.add_void_route(router, Planner)
