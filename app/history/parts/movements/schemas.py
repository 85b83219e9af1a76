from typing import Literal

from app.base.messages import WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    Label,
    Positive,
    RecordReply,
    Reference,
    ReportAmendment,
    Text,
    amendment_of,
)
from app.history.parts.schemas import Destination, Place


class _PartMovementFields(Body):
    part: Reference
    moved_at: Instant
    assembly: Reference | None = None
    """The part that it goes into or, if `to` is another place, comes out of."""
    asset: Code | None = None
    """The position that it leaves, which a lot must give, or that a report puts it in."""
    location: Label | None = None
    """Which workshop or repairer, or the code or name of the store that books it in."""
    quantity: Positive | None = None
    """For a lot: how much of it moves, which stock follows. By default one piece or one set."""
    overhauled: Flag = False
    """It arrives as good as new: its age starts again."""
    historic: Flag = False
    """Past history, as from an import: it changes nothing in today's stock."""
    notes: Text | None = None


class PartMovementIn(_PartMovementFields):
    to: Literal["assembly", Destination]
    """Only a report puts a part in a position."""
    component: Code | None = None
    """For a serial whose component has several repaired variants: the one that it now is."""


class PartMovementAmendment(amendment_of(PartMovementIn, ReportAmendment)):  # type: ignore[misc]
    pass


class PartMovementOut(_PartMovementFields, RecordReply):
    to: Place
    component: str
    as_material: bool
    """It was among a report's materials, so it took no other part's position."""
    intervention: int | None
    """The report that made the movement, and alone can change it."""
    part_repair: int | None
    """Likewise, the bench repair that made it."""


class RecordedPartMovement(PartMovementOut, WithWarnings):
    pass
