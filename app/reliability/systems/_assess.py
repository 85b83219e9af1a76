"""The reliability and availability of a block diagram, and the blocks to improve first.

MTTF is the mean time to failure, MTBF the mean time between failures, and MTTR that to repair.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from app.reliability.laws import floats
from app.reliability.messages import Message
from app.reliability.systems._blocks import Block, Standby, Unit, needs_of, units_of
from app.reliability.systems._lives import mean_life, reliability_over_time
from app.reliability.systems._steady import steady_state
from app.reliability.systems._voting import at_least, birnbaum_importance


@dataclass(frozen=True)
class Assessment:
    """A diagram's figures. None marks one that the inputs do not give; `warnings` says why.

    `reliability` and `mttf_hours` are without repair, the others with it. `availability` lets
    units fail during a stop; `availability_if_halted`, MTBF / (MTBF + MTTR), does not.
    """

    reliability: float | None
    mttf_hours: float | None
    availability: float | None
    availability_if_halted: float | None
    mtbf_hours: float | None
    mttr_hours: float | None
    warnings: tuple[Message, ...]


@dataclass(frozen=True)
class Gain:
    """What the system gains from improving one block.

    `gain` is the rise in its chance of working if the block never fails, and `importance`
    (Birnbaum's) is the rise for each point that the block gains. `path` is the block's index at
    each level; a switch comes after the blocks of its group.
    """

    path: tuple[int, ...]
    name: str
    gain: float
    importance: float


def assess(block: Block, hours: float | None = None) -> Assessment:
    """Work out every figure that the diagram's inputs give; `reliability` is that at `hours`."""
    curve = reliability_over_time(block, [] if hours is None else [hours])
    state = steady_state(block) if _repairable(block) else None
    mtbf, mttr = (1 / state.rate, state.mttr) if state and state.rate > 1e-250 else (None, None)
    warnings = []
    if curve is None:
        warnings.append(
            Message(
                "system.needs_laws", "Reliability, MTTF, MTBF and MTTR need a law for every unit."
            )
        )
    elif hours is None:
        warnings.append(
            Message("system.needs_hours", "Reliability needs the hours at which to read it.")
        )
    if state is None:
        warnings.append(
            Message(
                "system.needs_mttr",
                "Availability, MTBF and MTTR need mttr_hours for every unit with a law.",
            )
        )
    elif curve is not None and mtbf is None:
        warnings.append(
            Message(
                "system.changes_too_rarely",
                "The system changes state too rarely to have an MTBF or an MTTR.",
            )
        )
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
    """Rank units by the steady availability that they cost or, given `hours`, the reliability.

    The gain is Birnbaum's importance times the unit's chance of being failed. A standby group
    ranks as one block, and its switch as another. None where the inputs do not give the figure.
    """

    def chance(inner: Block) -> float:
        curve = None if hours is None else reliability_over_time(inner, [hours])
        return curve[0] if curve else steady_state(inner).up

    with_laws = all(unit.law for unit in units_of(block))
    if not (_repairable(block) if hours is None else with_laws):
        return None
    _, gains = _gains(block, chance)
    return tuple(sorted(gains, key=lambda found: -found.gain))


def _repairable(block: Block) -> bool:
    """Tell whether every unit that has a law also has a mean time to repair."""
    return all(unit.law is None or unit.mttr_hours is not None for unit in units_of(block))


def _gains(block: Block, chance: Callable[[Block], float]) -> tuple[float, list[Gain]]:
    """Return the chance that a block works, and the `Gain` of each unit or standby group in it.

    `chance` gives the chance that one such unit or group works.
    """
    if isinstance(block, Standby) and block.switch:
        group = _gains(replace(block, switch=None), chance)
        return _combined(2, [group, _gains(block.switch, chance)], [(), (len(block.blocks),)])
    if isinstance(block, Unit | Standby):
        works = chance(block)
        return works, [Gain((), block.name, 1 - works, 1.0)]
    inside = [_gains(inner, chance) for inner in block.blocks]
    return _combined(needs_of(block), inside, [(index,) for index in range(len(inside))])


def _combined(
    needs: int, inside: list[tuple[float, list[Gain]]], paths: list[tuple[int, ...]]
) -> tuple[float, list[Gain]]:
    """Combine the results of `_gains` for blocks of which `needs` must work."""
    up = floats([works for works, _ in inside])
    shares = birnbaum_importance(needs, up, 1 - up).tolist()
    return float(at_least(needs, up)), [
        Gain(path + found.path, found.name, share * found.gain, share * found.importance)
        for (_, gains), path, share in zip(inside, paths, shares, strict=True)
        for found in gains
    ]
