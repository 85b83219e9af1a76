from typing import Annotated, Literal

from pydantic import Field

from app.base.schemas import (
    Body,
    Code,
    Flag,
    Label,
    NonNegative,
    Number,
    Positive,
    RecordReply,
    amendment_of,
)
from app.catalogue.classes.schemas import MAX_ATTRIBUTES
from app.catalogue.patterns.schemas import Sourcing

Tracking = Literal["consumable", "untracked", "simple", "kept_quantity", "lot", "serial"]
Attributes = Annotated[dict[Code, Flag | Number | Label], Field(max_length=MAX_ATTRIBUTES)]


class ComponentIn(Body):
    code: Code
    """Never changes."""
    name: Label
    tracking: Tracking = "simple"
    """Decides what a report must say of a part of this kind."""
    kept_quantity: Annotated[int, Field(strict=True, ge=1, le=1_000_000)] | None = None
    """How many are changed together. Required by the tracking class of that name."""
    life_limit_hours: Positive | None = None
    """The operating age at which a part must come out, whatever its state."""
    unit_cost: NonNegative | None = None
    sourcing: Sourcing | None = None
    """By default, what the plant's code patterns say of the code."""
    component_class: Code | None = None
    attributes: Attributes | None = None
    """Values for the attributes of the class."""
    repaired_variant_of: Code | None = None
    """The new item of which this is the repaired form. Never changes."""


class ComponentAmendment(amendment_of(ComponentIn, fixed=("code", "repaired_variant_of"))):  # type: ignore[misc]
    pass


class ComponentOut(ComponentIn, RecordReply):
    pass
