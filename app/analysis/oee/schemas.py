from datetime import datetime

from pydantic import Field

from app.analysis.availability.schemas import WindowFigures
from app.base.schemas import Reply


class SixLosses(Reply):
    """With the productive hours they add up to the planned hours."""

    breakdowns: float
    """Failures, and the longer machine and unclassified stops."""
    setups: float
    """Set-ups, other maintenance, waiting for material or people, and stops from above."""
    minor_stops: float
    slow_running: float | None
    startup_scrap: float | None
    defects: float | None


class StoppedHours(Reply):
    """An hour that falls under several of these counts for the first."""

    planned: float
    machine: float
    setup: float
    material: float
    people: float
    maintenance: float
    """Reported work other than on a failure."""
    from_above: float
    """An ancestor was stopped."""
    unclassified: float
    minor: float


class OeeFigures(WindowFigures):
    oee: float | None = None
    availability: float | None = None
    """Run time over planned time."""
    performance: float | None = None
    """Count x ideal cycle over run time."""
    quality: float | None = None
    oee_against_target: float | None = None
    """Good output over the output that the rating asks for."""
    technical_availability: float | None = None
    """Time worked, over planned time less stops for material, for people and from above."""
    planned_hours: float | None = None
    run_hours: float | None = None
    """Includes minor stops, which are a loss of performance."""
    productive_hours: float | None = None
    """Good count x ideal cycle."""
    uncounted_hours: float | None = None
    """Run time that no production count covers."""
    total: float | None = None
    """Parts. A count that crosses an edge of the window is shared by run time."""
    good: float | None = None
    loss_hours: SixLosses | None = None
    stopped_hours: StoppedHours | None = None


class AssetOee(OeeFigures):
    lines: list[OeeFigures] = Field([])
    """A site or an area has no figures of its own, and lists its lines here."""


class PeriodOee(OeeFigures):
    period: str
    """The month, or the day; for a shift, the day on which it starts."""
    shift: str | None


class RankedStop(Reply):
    rank: int
    name: str | None
    """The cause, the category or the asset's code; null for stops that give no cause."""
    count: int
    total_hours: float
    mean_seconds: float
    share: float | None
    """Of the time of all the stops; null if they took none."""
    as_of: datetime
