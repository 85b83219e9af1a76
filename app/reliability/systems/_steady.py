"""The steady state of a block diagram whose units are repaired independently of one another."""

import math
from dataclasses import dataclass

from scipy import special

from app.reliability.laws import floats
from app.reliability.systems._blocks import Block, Parallel, Series, Unit, with_switch_in_series
from app.reliability.systems._voting import birnbaum_importance, count_working

_RAREST = 1e-200


@dataclass(frozen=True)
class SteadyState:
    """Shares of time up and down, failures per hour up, and hours per repair.

    The last two are NaN where the inputs do not give them; NaN never leaves this package.
    """

    up: float
    down: float
    rate: float = math.nan
    mttr: float = math.nan


def steady_state(block: Block) -> SteadyState:
    """Work out a block's long-run availability, failure rate and MTTR.

    Every unit must have an availability, or a law and an MTTR.
    """
    if isinstance(block, Unit):
        return _unit(block)
    if isinstance(block, Series | Parallel):
        states = [steady_state(inner) for inner in block.blocks]
        if isinstance(block, Parallel) and block.needs < len(states):
            return _redundant(states, block.needs)
        return _series(states)
    if block.switch:
        return steady_state(with_switch_in_series(block))
    return _standby([steady_state(inner) for inner in block.blocks])


def _unit(unit: Unit) -> SteadyState:
    """Return the steady state of a single unit."""
    if unit.availability is not None:
        return SteadyState(unit.availability, 1 - unit.availability)
    assert unit.law is not None
    assert unit.mttr_hours is not None
    life, repair = unit.law.mttf, unit.mttr_hours
    return SteadyState(life / (life + repair), repair / (life + repair), 1 / life, repair)


def _series(states: list[SteadyState]) -> SteadyState:
    """Combine blocks in series: rates add, and MTTR is the mean repair time weighted by rate."""
    up, down = 1.0, 0.0
    for state in states:
        up, down = up * state.up, down + up * state.down
    rate = sum(state.rate for state in states)
    lost = sum(state.rate * state.mttr for state in states)
    return SteadyState(up, down, rate, lost / rate if rate else 0.0)


def _redundant(states: list[SteadyState], needs: int) -> SteadyState:
    """Combine blocks of which `needs` must work.

    The group fails when a block fails while exactly `needs` work.
    """
    up, down = floats([state.up for state in states]), floats([state.down for state in states])
    working = count_working(up, down)
    frequency = float(
        birnbaum_importance(needs, up, down) @ (up * [state.rate for state in states])
    )
    return _from_frequency(working[needs:].sum(), working[:needs].sum(), frequency)


def _standby(states: list[SteadyState]) -> SteadyState:
    """Combine blocks in cold standby.

    Working blocks take turns, so a set of k of them is k! times as likely as if all ran. This is
    the product form of a processor-sharing queue, which depends on the means alone. For equal
    blocks it is Erlang's loss formula.
    """
    up, down = floats([state.up for state in states]), floats([state.down for state in states])
    weights = count_working(up, down) * special.factorial(range(len(states) + 1))
    frequency = birnbaum_importance(1, up, down) @ (up * [state.rate for state in states])
    total = weights.sum()
    return _from_frequency(weights[1:].sum() / total, weights[0] / total, frequency / total)


def _from_frequency(up: float, down: float, frequency: float) -> SteadyState:
    """Build a steady state from the shares of time up and down, and the failures per hour."""
    up, down, frequency = min(float(up), 1.0), float(down), float(frequency)
    if up < _RAREST:
        return SteadyState(up, down)
    if frequency < _RAREST:
        return SteadyState(up, down, 0.0, 0.0)
    return SteadyState(up, down, frequency / up, down / frequency)
