from typing import Annotated

from fastapi import APIRouter, Query

from app.base.http.call import Id, Viewer
from app.base.schemas import Code, Instant
from app.planning.tasks.rules import task_schedule
from app.planning.tasks.schemas import TaskScheduleOut
from app.plant.assets.filters import AsOf

router = APIRouter(tags=["Tasks"])


@router.get("/tasks/{id}/schedule")
def get_task_schedule(
    id: Id,
    call: Viewer,
    asset: Annotated[Code | None, Query(description="Only the positions at or below it.")] = None,
    until: Annotated[Instant | None, Query(description="Default: a year ahead.")] = None,
    as_of: AsOf = None,
) -> TaskScheduleOut:
    """The task's coming dates, if each is done on its day."""
    with call.read() as session:
        return task_schedule(session, id, asset, until, as_of)
