"""The blocks of a reliability block diagram, which refuse to be built past the limits on size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from app.reliability._ranges import (
    LARGEST,
    SMALLEST,
    require_between,
    require_count,
    require_length,
)
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message

MAX_DEPTH = 32
MAX_BLOCKS = 1000
MAX_REDUNDANT = 100
MAX_IN_STANDBY = 40
MAX_TIMES = 1000


@dataclass(frozen=True)
class Unit:
    """A leaf: a lifetime law with an optional mean time to repair, or a bare availability."""

    law: Law | None = None
    mttr_hours: float | None = None
    availability: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        """Require either a law or an availability, with figures in range."""
        if (self.law is None) == (self.availability is None):
            raise ReliabilityError(
                "law",
                Message(
                    "system.law_or_availability", "give a unit either a law or an availability"
                ),
            )
        if self.law is None and self.mttr_hours is not None:
            raise ReliabilityError(
                "mttr_hours",
                Message("system.mttr_without_law", "goes with a law; leave it out or give one"),
            )
        if self.law is not None and not SMALLEST <= self.law.mttf <= LARGEST:
            reason = Message(
                "system.mean_life_out_of_range",
                "its mean life must lie between {low:g} and {high:g} hours",
                low=SMALLEST,
                high=LARGEST,
            )
            raise ReliabilityError("law", reason)
        require_between(0, LARGEST, mttr_hours=self.mttr_hours)
        require_between(0, 1, availability=self.availability)


@dataclass(frozen=True)
class Series:
    """Works while all of its blocks do."""

    blocks: tuple["Block", ...]
    name: str = ""

    def __post_init__(self) -> None:
        require_length(1, MAX_BLOCKS, series=len(self.blocks))
        _check_size(self)


@dataclass(frozen=True)
class Parallel:
    """Works while at least `needs` of its blocks do. All of them run, and age, at once."""

    blocks: tuple["Block", ...]
    needs: int = 1
    name: str = ""

    def __post_init__(self) -> None:
        require_length(1, MAX_REDUNDANT, parallel=len(self.blocks))
        require_count(1, len(self.blocks), needs=self.needs)
        _check_size(self)


@dataclass(frozen=True)
class Standby:
    """Cold standby: one block runs, the others wait and do not age. The switch is in series."""

    blocks: tuple["Block", ...]
    switch: "Block | None" = None
    name: str = ""

    def __post_init__(self) -> None:
        require_length(1, MAX_IN_STANDBY, standby=len(self.blocks))
        _check_size(self)


Block: TypeAlias = Unit | Series | Parallel | Standby


def walk(block: Block, depth: int = 1) -> Iterator[tuple[Block, int]]:
    """Yield the block and all inside it, each with its depth."""
    yield block, depth
    if isinstance(block, Standby) and block.switch:
        yield from walk(block.switch, depth + 1)
    if not isinstance(block, Unit):
        for inner in block.blocks:
            yield from walk(inner, depth + 1)


def units_of(block: Block) -> list[Unit]:
    return [inner for inner, _ in walk(block) if isinstance(inner, Unit)]


def needs_of(block: Series | Parallel) -> int:
    """Return how many of a group's blocks must work."""
    return block.needs if isinstance(block, Parallel) else len(block.blocks)


def with_switch_in_series(block: Standby) -> Series:
    """Return the same standby group, with its switch drawn in series."""
    assert block.switch is not None
    return _Switched((Standby(block.blocks), block.switch))


class _Switched(Series):
    def __post_init__(self) -> None:
        """Skip the size checks, since the level added for the switch must not count."""


def checked_times(hours: Sequence[float]) -> Floats:
    """Return the hours as an array, refusing too many or any out of range."""
    require_length(0, MAX_TIMES, hours=len(hours))
    for time in hours:
        require_between(0, LARGEST, hours=time)
    return floats(hours)


def _check_size(block: Block) -> None:
    """Refuse a diagram with too many levels, blocks, or blocks in standby."""
    in_standby = 0
    for count, (inner, depth) in enumerate(walk(block), 1):
        in_standby += len(inner.blocks) if isinstance(inner, Standby) else 0
        if depth <= MAX_DEPTH and count <= MAX_BLOCKS and in_standby <= MAX_IN_STANDBY:
            continue
        for found, bound, what in (
            (depth, MAX_DEPTH, Message("system.levels", "levels")),
            (count, MAX_BLOCKS, Message("system.blocks", "blocks")),
            (in_standby, MAX_IN_STANDBY, Message("system.blocks_in_standby", "blocks in standby")),
        ):
            if found > bound:
                reason = Message(
                    "system.too_large",
                    "a diagram holds at most {bound:,} {what}; assess it in parts",
                    bound=bound,
                    what=what,
                )
                raise ReliabilityError("block", reason)
