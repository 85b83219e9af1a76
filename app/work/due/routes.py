from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.http.call import Viewer, answer
from app.base.paging import Page, Paged
from app.base.schemas import Code, Instant
from app.planning.due.rules import due_page
from app.planning.due.schemas import DueOut
from app.plant.assets.filters import AsOf
from app.work.requests.days import job_days

router = APIRouter(tags=["Plans"])


@router.get("/due", response_model=Page[DueOut])
def list_due(
    call: Viewer,
    paging: Paged,
    asset: Annotated[Code | None, Query(description="This asset and all below it.")] = None,
    until: Annotated[Instant | None, Query(description="Only what is due by then.")] = None,
    as_of: AsOf = None,
) -> Response:
    """The next inspection and replacement of each plan, and each task, soonest first."""
    return answer(due_page(call.database, paging, asset, until, as_of, extra_fields=job_days))
