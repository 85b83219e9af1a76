from fastapi import APIRouter

from app.analysis.availability.figures import availability_by_month, availability_of
from app.analysis.availability.losses import LossGroup, LossOrder, worst_losses
from app.analysis.availability.schemas import AssetAvailability, MaintenanceLoss, MonthAvailability
from app.analysis.availability.windows import PeriodQuery
from app.base.http.call import Viewer
from app.base.lookup import by_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.plant.assets.filters import optional_asset
from app.plant.assets.tables import Asset

router = APIRouter(tags=["Availability"])


@router.get("/availability")
def get_availability(call: Viewer, asset: Code, window: PeriodQuery) -> AssetAvailability:
    """The three availabilities and their mean times; by default over the whole history."""
    with call.read() as session:
        return availability_of(session, by_code(session, Asset, asset), window)


@router.get("/availability/months")
def list_availability_months(
    call: Viewer, asset: Code, window: PeriodQuery, paging: Paged
) -> Page[MonthAvailability]:
    """The same figures for each month in the asset's zone; by default the last year's."""
    with call.read() as session:
        months = availability_by_month(session, by_code(session, Asset, asset), window)
    return paging.of_list(months, lambda month: (month.month,))


@router.get("/availability/losses")
def list_maintenance_losses(
    call: Viewer,
    window: PeriodQuery,
    paging: Paged,
    asset: Code | None = None,
    by: LossGroup = "asset",
    order: LossOrder = "downtime",
) -> Page[MaintenanceLoss]:
    """The assets, causes or modes that cost most downtime or money, worst first."""
    with call.read() as session:
        losses = worst_losses(session, optional_asset(session, asset), window, by, order)
    return paging.of_list(losses, lambda loss: (loss.rank,))
