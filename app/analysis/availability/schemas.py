from datetime import datetime

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Reply


class WindowFigures(WithWarnings):
    """A figure over the part of the window that had passed with the asset in service."""

    asset: str
    from_at: datetime
    to_at: datetime
    as_of: datetime
    reasons: dict[str, MessageText] = Field({})
    """Why each figure that is null has no value."""


class AvailabilityFigures(WindowFigures):
    inherent: float | None = None
    """MTBF / (MTBF + MTTR)."""
    achieved: float | None = None
    """MTBM / (MTBM + mean active time)."""
    operational: float | None = None
    """MTBM / (MTBM + MDT), which is uptime over required time."""
    mtbf_hours: float | None = None
    mttr_hours: float | None = None
    """The mean active corrective work on a failure; overtime counts, a whole night off does not."""
    mtbm_hours: float | None = None
    mean_active_hours: float | None = None
    mdt_hours: float | None = None
    failures: int | None = None
    maintenance_stops: int | None = None
    """Failures and all other maintenance that stopped the asset."""
    required_hours: float | None = None
    uptime_hours: float | None = None
    downtime_hours: float | None = None
    stopped_from_above_hours: float | None = None
    """The part of the uptime in which the asset was fit but a report stopped an ancestor."""


class AssetAvailability(AvailabilityFigures):
    lines: list[AvailabilityFigures] = Field([])
    """A site or an area has no figures of its own, and lists its lines here."""


class MonthAvailability(AssetAvailability):
    month: str
    """Such as 2025-03, in the asset's zone."""


class MaintenanceLoss(Reply):
    rank: int
    name: str | None
    """The asset's code, the cause or the mode; null for reports that give none."""
    downtime_hours: float
    failures: int
    reports: int
    cost: float | None
    """Null where no report states one."""
    share: float | None
    """Of the total by which the list is ranked; null unless that is above zero."""
    as_of: datetime
