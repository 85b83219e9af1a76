from typing import Annotated

from fastapi import APIRouter, Query

from app.analysis.availability.windows import PeriodQuery
from app.analysis.oee.figures import Period, oee_by_period, oee_of
from app.analysis.oee.production import MINOR_STOP_SECONDS
from app.analysis.oee.ranking import StopGroup, ranked_stops
from app.analysis.oee.schemas import AssetOee, PeriodOee, RankedStop
from app.base.http.call import Viewer
from app.base.lookup import by_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.plant.assets.tables import Asset

router = APIRouter(tags=["Production"])

_Minor = Annotated[
    float, Query(ge=0, le=86_400, description="A shorter machine or unclassified stop is minor.")
]


@router.get("/oee")
def get_oee(
    call: Viewer, asset: Code, window: PeriodQuery, minor_stop_seconds: _Minor = MINOR_STOP_SECONDS
) -> AssetOee:
    """Measured OEE with its three factors and six losses."""
    with call.read() as session:
        return oee_of(session, by_code(session, Asset, asset), window, minor_stop_seconds)


@router.get("/oee/periods")
def list_oee_periods(
    call: Viewer,
    asset: Code,
    window: PeriodQuery,
    paging: Paged,
    by: Period = "day",
    minor_stop_seconds: _Minor = MINOR_STOP_SECONDS,
) -> Page[PeriodOee]:
    """The same figures for each shift, day or month."""
    with call.read() as session:
        line = by_code(session, Asset, asset)
        periods = oee_by_period(session, line, by, window, minor_stop_seconds)
    return paging.of_list(
        periods,
        lambda period: (period.from_at.timestamp(), period.to_at.timestamp(), period.shift or ""),
    )


@router.get("/oee/stops")
def list_ranked_stops(
    call: Viewer, asset: Code, window: PeriodQuery, paging: Paged, by: StopGroup = "cause"
) -> Page[RankedStop]:
    """Stops by cause, category or asset, with their count, total and mean, worst first."""
    with call.read() as session:
        stops = ranked_stops(session, by_code(session, Asset, asset), window, by)
    return paging.of_list(stops, lambda stop: (stop.rank,))
