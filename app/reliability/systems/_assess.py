"""The figures of a diagram, and the blocks whose improvement gains most."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from app.reliability.laws import floats
from app.reliability.systems._blocks import Block, Parallel, Standby, Unit, switched, units_of
from app.reliability.systems._lives import mean_life, reliability_over_time
from app.reliability.systems._steady import steady
from app.reliability.systems._voting import decisive


@dataclass(frozen=True)
class Assessment:
    """None marks a figure that the inputs do not give; `warnings` says why.

    `reliability` and `mttf_hours` are without repair, the others with it. `availability` lets
    units fail during a stop; `availability_if_halted`, MTBF / (MTBF + MTTR), does not.
    """

    reliability: float | None
    mttf_hours: float | None
    availability: float | None
    availability_if_halted: float | None
    mtbf_hours: float | None
    mttr_hours: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Gain:
    """What the system gains if one block never fails, and per point that the block gains.

    `path` is the block's index at each level; a switch comes after the blocks of its group.
    """

    path: tuple[int, ...]
    name: str
    gain: float
    importance: float


def assess(block: Block, hours: float | None = None) -> Assessment:
    """Every figure that the diagram's inputs give; `reliability` is that at `hours`."""
    curve = reliability_over_time(block, [] if hours is None else [hours])
    state = steady(block) if _repairable(block) else None
    mtbf, mttr = (1 / state.rate, state.mttr) if state and state.rate > 1e-250 else (None, None)
    warnings = []
    if curve is None:
        warnings.append("Reliability, MTTF, MTBF and MTTR need a law for every unit.")
    elif hours is None:
        warnings.append("Reliability needs the hours at which to read it.")
    if state is None:
        warnings.append("Availability, MTBF and MTTR need mttr_hours for every unit with a law.")
    elif curve is not None and mtbf is None:
        warnings.append("The system changes state too rarely to have an MTBF or an MTTR.")
    return Assessment(
        reliability=curve[0] if curve else None,
        mttf_hours=None if curve is None else mean_life(block),
        availability=state.up if state else None,
        availability_if_halted=None if mtbf is None or mttr is None else mtbf / (mtbf + mttr),
        mtbf_hours=mtbf,
        mttr_hours=mttr,
        warnings=tuple(warnings),
    )


def rank_blocks(block: Block, hours: float | None = None) -> tuple[Gain, ...] | None:
    """Units by the steady availability that they cost or, given `hours`, the reliability then.

    The gain is Birnbaum's importance times the unit's chance of being failed. A standby group
    ranks as one block, and its switch as another. None where the inputs do not give the figure.
    """

    def chance(inner: Block) -> float:
        curve = None if hours is None else reliability_over_time(inner, [hours])
        return curve[0] if curve else steady(inner).up

    if not (_repairable(block) if hours is None else reliability_over_time(block, [hours])):
        return None
    return tuple(sorted(_gains(block, chance, (), 1.0), key=lambda found: -found.gain))


def _repairable(block: Block) -> bool:
    return all(unit.law is None or unit.mttr_hours is not None for unit in units_of(block))


def _gains(
    block: Block, chance: Callable[[Block], float], path: tuple[int, ...], importance: float
) -> Iterator[Gain]:
    if isinstance(block, Standby) and block.switch:
        group, switch = (chance(inner) for inner in switched(block).blocks)
        yield Gain(path, block.name, importance * switch * (1 - group), importance * switch)
        yield from _gains(block.switch, chance, (*path, len(block.blocks)), importance * group)
    elif isinstance(block, Unit | Standby):
        yield Gain(path, block.name, importance * (1 - chance(block)), importance)
    else:
        up = floats([chance(inner) for inner in block.blocks])
        needs = block.needs if isinstance(block, Parallel) else len(up)
        for index, share in enumerate(decisive(needs, up, 1 - up).tolist()):
            yield from _gains(block.blocks[index], chance, (*path, index), importance * share)
