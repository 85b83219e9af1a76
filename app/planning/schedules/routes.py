from typing import Annotated

from fastapi import APIRouter, Query

from app.base.http.call import Id, Viewer
from app.planning.schedules.calculators import calculated_schedule
from app.planning.schedules.context import plan_context
from app.planning.schedules.rules import schedule_of
from app.planning.schedules.schemas import InspectionIn, InspectionOut, ScheduleOut
from app.plant.assets.filters import AsOf
from app.reliability.inspection import MAX_COUNT

router = APIRouter()


@router.get("/plans/{id}/schedule", tags=["Plans"])
def get_schedule(
    id: Id, call: Viewer, count: Annotated[int, Query(ge=1, le=MAX_COUNT)] = 10, as_of: AsOf = None
) -> ScheduleOut:
    """The next inspections, replanned from the last real one and dated inside shifts."""
    with call.read() as session:
        context = plan_context(session, id, as_of)
    return schedule_of(context, count)


@router.post("/calc/inspection", tags=["Calculators"])
def calculate_inspection(body: InspectionIn, call: Viewer) -> InspectionOut:
    """The inspection ages that cost least, for a law or for observed lives."""
    return calculated_schedule(body)
