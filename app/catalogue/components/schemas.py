from typing import Literal

from app.base.schemas import Body, Code, Label, NonNegative, Positive, RecordReply, amendment_of

Tracking = Literal["consumable", "untracked", "simple", "kept_quantity", "lot", "serial"]


class ComponentIn(Body):
    code: Code
    """Never changes."""
    name: Label
    tracking: Tracking = "simple"
    """Decides what a report must say of a part of this kind."""
    life_limit_hours: Positive | None = None
    """The operating age at which a part must come out, whatever its state."""
    unit_cost: NonNegative | None = None


class ComponentAmendment(amendment_of(ComponentIn, fixed=("code",))):  # type: ignore[misc]
    pass


class ComponentOut(ComponentIn, RecordReply):
    pass
