from typing import Annotated, Literal

from pydantic import Field

from app.base.messages import WithWarnings
from app.base.schemas import Body, Code, Flag, Instant, Label, RecordReply, Zone, amendment_of

AssetKind = Literal["site", "area", "line", "machine", "group", "position"]


class AssetIn(Body):
    code: Code
    name: Label
    kind: AssetKind
    parent: Code | None = None
    component: Code | None = None
    """What the position holds. Positions with the same component learn from each other."""
    population: Code | None = None
    """A name shared by the positions to learn from, in place of all with the same component."""
    calendar: Code | None = None
    """Inherited down the tree; round the clock if there is none."""
    timezone: Zone | None = None
    """Inherited down the tree; otherwise the calendar's, otherwise UTC."""
    in_service_since: Instant | None = None
    """When the first life began. Without it, an ancestor's date counts if the records begin soon
    after that; otherwise the age is unknown until the first renewal."""
    observed_since: Instant | None = None
    """When the records begin. Inherited down the tree."""
    retired_at: Instant | None = None
    """Also retires everything below."""
    hidden_failures: Flag = False
    """A failure shows only when someone inspects."""
    needs: Annotated[int, Field(strict=True, ge=1, le=100_000)] | None = None
    """How many of its children must be up; all of them by default."""
    stops_halt_clock: Flag = False
    """Stops that a controller logged halt the clock, as reported ones do. Holds for all below."""


class AssetAmendment(amendment_of(AssetIn)):  # type: ignore[misc]
    effective_at: Instant | None = Field(
        None,
        description="Makes this a change of `parent`, `calendar` or `component` from this instant"
        " on, which leaves earlier figures as they were. Without it, it corrects the past too.",
    )


class AssetMerge(Body):
    into: Code
    """The asset that stays. It takes all the duplicate's records, children and codes."""
    reason: Label


class AssetOut(AssetIn, WithWarnings, RecordReply):
    merged_into_id: int | None
    """On a voided duplicate, the asset that took its records."""
