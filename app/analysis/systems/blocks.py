"""The schema of a reliability block diagram in a request."""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from app.analysis.laws import LawIn
from app.base.messages import Listing, Message
from app.base.schemas import Body, Count, Label, NonNegative
from app.reliability.systems import Block, Parallel, Series, Standby, Unit

MAX_DEPTH = 32
MAX_BLOCKS = 1000

Chance = Annotated[float, Field(strict=True, ge=0, le=1)]

_GROUPS = ("series", "parallel", "standby")
_KINDS = (*_GROUPS, "law", "availability")
_GOES_WITH = {"needs": "parallel", "switch": "standby", "mttr_hours": "law"}


class BlockIn(Body):
    """Exactly one of `series`, `parallel`, `standby`, `law` and `availability`."""

    name: Label | None = None
    series: list["BlockIn"] | None = Field(None, max_length=MAX_BLOCKS)
    parallel: list["BlockIn"] | None = Field(None, max_length=MAX_BLOCKS)
    needs: Count | None = None
    """How many of the parallel blocks must work; one by default."""
    standby: list["BlockIn"] | None = Field(None, max_length=MAX_BLOCKS)
    """The first runs, and the others wait without ageing."""
    switch: "BlockIn | None" = None
    """What brings in a standby block. It stands in series."""
    law: LawIn | None = None
    mttr_hours: NonNegative | None = None
    availability: Chance | None = None

    @model_validator(mode="after")
    def _is_a_block(self) -> Self:
        """Require exactly one kind of block with only its own fields, and check that it builds."""
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(
                Message("input.exactly_one", "give exactly one of {fields}", fields=Listing(_KINDS))
            )
        for field, kind in _GOES_WITH.items():
            if getattr(self, field) is not None and getattr(self, kind) is None:
                raise ValueError(
                    Message(
                        "block.stray_field",
                        "{field} goes with {kind}; leave it out",
                        field=field,
                        kind=kind,
                    )
                )
        assert self.built
        return self

    @cached_property
    def built(self) -> Block:
        """The block in the form that the mathematics takes."""
        name = self.name or ""
        inside = tuple(block.built for block in self.series or self.parallel or self.standby or ())
        if self.series is not None:
            return Series(inside, name)
        if self.parallel is not None:
            return Parallel(inside, 1 if self.needs is None else self.needs, name)
        if self.standby is not None:
            return Standby(inside, self.switch.built if self.switch else None, name)
        return Unit(self.law.law() if self.law else None, self.mttr_hours, self.availability, name)


def _within_bounds(block: Any) -> Any:
    """Refuse a diagram with too many levels or blocks, before any of it is built."""
    level, count = [block], 1
    for _ in range(MAX_DEPTH):
        groups = [item for item in level if isinstance(item, dict)]
        lists = [group.get(kind) for group in groups for kind in _GROUPS]
        level = [inner for members in lists if isinstance(members, list) for inner in members]
        level += [group["switch"] for group in groups if group.get("switch")]
        count += len(level)
        if count > MAX_BLOCKS:
            raise ValueError(
                Message(
                    "block.too_many",
                    "holds more than {limit:,} blocks; assess it in parts",
                    limit=MAX_BLOCKS,
                )
            )
    if level:
        raise ValueError(
            Message(
                "block.too_deep",
                "is nested more than {limit} levels deep; assess it in parts",
                limit=MAX_DEPTH,
            )
        )
    return block


Diagram = Annotated[BlockIn, BeforeValidator(_within_bounds)]
