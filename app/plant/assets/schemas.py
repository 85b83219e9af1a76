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
    """When the first life began. Without it, the age is unknown until the first renewal."""
    observed_since: Instant | None = None
    """When the records begin. Inherited down the tree."""
    retired_at: Instant | None = None
    """Also retires everything below."""
    hidden_failures: Flag = False
    """A failure shows only when someone inspects."""
    needs: Annotated[int, Field(strict=True, ge=1, le=100_000)] | None = None
    """How many of its children must be up; all of them by default."""


class AssetAmendment(amendment_of(AssetIn)):  # type: ignore[misc]
    pass


class AssetOut(AssetIn, WithWarnings, RecordReply):
    pass
