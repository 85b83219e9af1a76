from typing import Annotated

from pydantic import Field

from app.base.schemas import Body, Code, Count, Flag, RecordReply, amendment_of

CycleSeconds = Annotated[float, Field(strict=True, ge=1e-6, le=1e9)]
Machines = Annotated[int, Field(strict=True, ge=1, le=50)]
HeadCount = Annotated[int, Field(strict=True, ge=1, le=500)]


class RatingIn(Body):
    asset: Code
    ideal_cycle_seconds: CycleSeconds | None = None
    """The least time in which one machine, or a whole line, makes a part."""
    target_parts_per_hour: float | None = Field(None, strict=True, ge=1e-6, le=1e12)
    """The good output that is wanted in each planned hour."""
    sequence: Count | None = None
    """Its place in the flow among its siblings, lowest first. By default, as they were created."""
    buffer_after: Count = 0
    """Parts held between it and the next station."""
    machines: Machines = 1
    """Equal machines side by side that are recorded as this one asset."""
    heads: HeadCount | None = None
    """The heads of each machine, such as filling valves. Each broken one slows it."""
    stop_at_broken_heads: HeadCount | None = None
    """At so many broken heads the machine stops to replace them. By default, at the first."""
    standby: Flag = False
    """It waits, without ageing, until a sibling fails."""
    share_of_demand: float | None = Field(None, strict=True, ge=1e-6, le=1000)
    """How much of its parent's demand it can serve alone: 0.5 for half."""


class RatingAmendment(amendment_of(RatingIn, fixed=("asset",))):  # type: ignore[misc]
    pass


class RatingOut(RatingIn, RecordReply):
    pass
