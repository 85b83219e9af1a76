from fastapi import APIRouter

from app.base.http.call import Id, Viewer
from app.base.lookup import by_id
from app.catalogue.components.tables import Component
from app.planning.usage.rules import usage_of
from app.planning.usage.schemas import ComponentUsage
from app.plant.assets.filters import AsOf, as_of_or_now

router = APIRouter(tags=["Traceability"])


@router.get("/components/{id}/usage")
def get_component_usage(id: Id, call: Viewer, as_of: AsOf = None) -> ComponentUsage:
    """Where a component is used: bills, positions, stock and plans."""
    with call.read() as session:
        return usage_of(session, by_id(session, Component, id), as_of_or_now(session, None, as_of))
