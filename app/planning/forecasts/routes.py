from typing import Annotated

from fastapi import APIRouter, Query

from app.base.http.call import Viewer
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.planning.forecasts.rules import forecast_page
from app.planning.forecasts.schemas import MAX_DAYS, FailureForecast
from app.plant.assets.filters import AsOf, optional_asset

router = APIRouter(tags=["Estimates"])


@router.get("/forecasts")
def list_forecasts(
    call: Viewer,
    paging: Paged,
    asset: Code | None = None,
    within_days: Annotated[float, Query(ge=0.001, le=MAX_DAYS)] = 30,
    as_of: AsOf = None,
) -> Page[FailureForecast]:
    """Each position's chance of failing in the next days, riskiest first, planned or not."""
    with call.read() as session:
        return forecast_page(session, paging, optional_asset(session, asset), within_days, as_of)
