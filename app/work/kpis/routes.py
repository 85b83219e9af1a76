from typing import Annotated

from fastapi import APIRouter, Query

from app.analysis.availability.windows import PeriodQuery
from app.base.http.call import Viewer
from app.base.schemas import Code
from app.plant.assets.filters import optional_asset
from app.work.kpis.rules import kpis_of
from app.work.kpis.schemas import KpisOut

router = APIRouter(tags=["The week"])


@router.get("/kpis")
def get_kpis(
    call: Viewer,
    period: PeriodQuery,
    asset: Annotated[
        Code | None, Query(description="With all below it. Default: the plant.")
    ] = None,
) -> KpisOut:
    """Work done on time, schedule compliance, backlog, planned share, cost and worst machines."""
    with call.read() as session:
        return kpis_of(session, optional_asset(session, asset), period)
