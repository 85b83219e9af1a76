"""A block diagram as it stands in a body."""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from app.analysis.laws import LawIn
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
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}")
        for field, kind in _GOES_WITH.items():
            if getattr(self, field) is not None and getattr(self, kind) is None:
                raise ValueError(f"{field} goes with {kind}; leave it out")
        assert self.built
        return self

    @cached_property
    def built(self) -> Block:
        name = self.name or ""
        inside = tuple(one.built for one in self.series or self.parallel or self.standby or ())
        if self.series is not None:
            return Series(inside, name)
        if self.parallel is not None:
            return Parallel(inside, 1 if self.needs is None else self.needs, name)
        if self.standby is not None:
            return Standby(inside, self.switch.built if self.switch else None, name)
        return Unit(self.law.law() if self.law else None, self.mttr_hours, self.availability, name)


def _within_bounds(block: Any) -> Any:
    """Count levels and blocks before anything is built."""
    level, count = [block], 1
    for _ in range(MAX_DEPTH):
        groups = [one for one in level if isinstance(one, dict)]
        lists = [one.get(kind) for one in groups for kind in _GROUPS]
        level = [inner for one in lists if isinstance(one, list) for inner in one]
        level += [one["switch"] for one in groups if one.get("switch")]
        count += len(level)
        if count > MAX_BLOCKS:
            raise ValueError(f"holds more than {MAX_BLOCKS:,} blocks; assess it in parts")
    if level:
        raise ValueError(f"is nested more than {MAX_DEPTH} levels deep; assess it in parts")
    return block


Diagram = Annotated[BlockIn, BeforeValidator(_within_bounds)]
