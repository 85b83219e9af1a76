from typing import Annotated

from fastapi import APIRouter, Query

from app.base.http.call import Viewer
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.planning.spares import calculators, schemas
from app.planning.spares.levels import spare_levels
from app.planning.spares.reorders import reorders, urgency
from app.plant.assets.filters import AsOf

router = APIRouter()

_INSTEAD = "In place of the stocking rule's."


@router.get("/spare-levels", tags=["Stock"])
def get_spare_levels(
    call: Viewer,
    component: Code,
    lead_time_days: Annotated[float | None, Query(ge=0, le=3650, description=_INSTEAD)] = None,
    service_level: Annotated[float | None, Query(gt=0, lt=1, description=_INSTEAD)] = None,
    as_of: AsOf = None,
) -> schemas.SpareLevelsOut:
    """How much of a component to keep, from its installed parts or its record of issues."""
    with call.read() as session:
        return spare_levels(session, component, as_of, lead_time_days, service_level)


@router.get("/reorders", tags=["Stock"])
def list_reorders(call: Viewer, paging: Paged, as_of: AsOf = None) -> Page[schemas.ReorderOut]:
    """What to order now and why, most urgent first."""
    with call.read() as session:
        return paging.of_list(reorders(session, as_of), urgency)


@router.post("/calc/spares", tags=["Calculators"])
def calculate_spares(body: schemas.SparesIn, call: Viewer) -> schemas.SparesOut:
    """The reorder point for a steady (Poisson) demand."""
    return calculators.calculated_spares(body)


@router.post("/calc/spare-variants", tags=["Calculators"])
def calculate_spare_variants(
    body: schemas.SpareVariantsIn, call: Viewer
) -> schemas.SpareVariantsOut:
    """One stock split among variants by share, beside each sized on its own demand."""
    return calculators.calculated_variants(body)
