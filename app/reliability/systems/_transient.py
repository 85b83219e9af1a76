"""Availability over time of a diagram that starts new and working.

A "law" is a unit's lifetime distribution, and a "sound" block is one that has not failed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from app.reliability._ranges import SMALLEST
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Floats, Law, floats
from app.reliability.messages import Message
from app.reliability.systems._blocks import (
    Block,
    Standby,
    Unit,
    checked_times,
    needs_of,
    units_of,
    walk,
    with_switch_in_series,
)
from app.reliability.systems._lives import HAZARDS
from app.reliability.systems._steady import steady_state
from app.reliability.systems._voting import at_least

MAX_SOLUTIONS = 4000
MAX_STANDBY_WIDTH = 6

_TERMS, _AVERAGED, _DAMPING = 48, 12, 18.4


def availability_over_time(block: Block, hours: Sequence[float]) -> tuple[float, ...] | None:
    """Return the availability A(t) at each of `hours`, with exponential repair times.

    None unless every unit has a law and an MTTR. Blocks in standby count with their mean rates.
    """
    times = checked_times(hours)
    units = units_of(block)
    if any(unit.mttr_hours is None for unit in units):
        return None
    groups = [inner for inner, _ in walk(block) if isinstance(inner, Standby)]
    if any(len(group.blocks) > MAX_STANDBY_WIDTH for group in groups):
        reason = Message(
            "system.standby_too_wide",
            "availability over time takes at most {most} blocks a group;"
            " use the steady availability",
            most=MAX_STANDBY_WIDTH,
        )
        raise ReliabilityError("standby", reason)
    solved = len(groups) + sum(not isinstance(unit.law, Exponential) for unit in units)
    if solved * len(times) > MAX_SOLUTIONS:
        reason = Message(
            "system.too_many_times",
            "this diagram takes at most {most} times; ask for fewer",
            most=MAX_SOLUTIONS // solved,
        )
        raise ReliabilityError("hours", reason)
    with np.errstate(all="ignore"):
        return tuple(_available(block, times).clip(0, 1).tolist())


def _available(block: Block, times: Floats) -> Floats:
    """Return a block's availability at each time, from that of the blocks inside it."""
    if isinstance(block, Unit):
        return _unit(block, times)
    if isinstance(block, Standby):
        return (
            _available(with_switch_in_series(block), times)
            if block.switch
            else _standby(block, times)
        )
    needs = needs_of(block)
    return at_least(needs, np.stack([_available(inner, times) for inner in block.blocks]))


def _unit(unit: Unit, times: Floats) -> Floats:
    """Return a single unit's availability at each time.

    For a constant rate, A(t) = A + (1 - A) exp(-(lambda + mu) t), with A the steady value, lambda
    the failure rate and mu = 1 / MTTR.
    """
    state = steady_state(unit)
    if unit.law is None or state.mttr == 0:
        return np.ones_like(times)
    if isinstance(unit.law, Exponential):
        return floats(state.up + state.down * np.exp(-state.rate * times - times / state.mttr))
    return 1 - floats([_down_at(time, unit.law, state.mttr) for time in times])


def _down_at(time: float, law: Law, mttr: float) -> float:
    """Return the chance that a unit is down at a time.

    It inverts the Laplace transform of an alternating renewal process by Abate and Whitt's sum.
    With f the transform of the life and r the MTTR, that of the chance of being down at t is
    f r / (1 - f + s r).
    """
    if time < SMALLEST:
        return 0.0
    terms = np.arange(_TERMS + _AVERAGED + 1)
    s = np.asarray((_DAMPING / 2 + 1j * np.pi * terms) / time, dtype=np.complex128)
    rest = _transform_of_survival(law, s) * s
    series = ((1 - rest) * mttr / (rest + s * mttr)).real * (-1.0) ** terms
    partial = np.cumsum(series)[_TERMS:] - series[0] / 2
    average = partial @ special.comb(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
    return float(np.exp(_DAMPING / 2) / time * average)


def _transform_of_survival(law: Law, s: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Return the Laplace transform of the survival function, (1 - f) / s.

    Here f is the transform of the density. The life is taken as uniform between close quantiles,
    and scaled to keep its mean. Written so that nothing cancels as s nears zero, which is where
    long times are decided.
    """
    hazards = np.append(0, HAZARDS)
    masses = -np.diff(np.exp(-hazards))
    ages = law.age_at(-hazards).clip(0, 1e200)
    ages *= law.mttf / (masses @ (ages[:-1] + ages[1:]) / 2)
    spans = np.outer(s, np.diff(ages))
    lost, before = np.hsplit(_decay(s, np.append(np.diff(ages), ages[:-1])), 2)
    within = np.where(abs(spans) < 1e-4, spans / 2 - spans**2 / 6, 1 - lost / spans)
    return np.asarray((before + (1 - before) * within) @ masses / s)


def _decay(s: NDArray[np.complex128], hours: Floats) -> NDArray[np.complex128]:
    """Return 1 - exp(-s t) with a row for each s and a column for each t in `hours`.

    The values of s are evenly spaced, so each row follows from the last with no exponential.
    """
    rows = np.empty((len(s), len(hours)), np.complex128)
    rows[0], step = -np.expm1(-s[0] * hours), -np.expm1((s[0] - s[1]) * hours)
    for row in range(1, len(s)):
        rows[row] = rows[row - 1] + step * (1 - rows[row - 1])
    return rows


def _standby(block: Standby, times: Floats) -> Floats:
    """Return a standby group's availability at each time.

    It is a Markov chain over the sets of sound blocks, which share the duty equally.
    """
    states = [steady_state(inner) for inner in block.blocks]
    if not all(state.rate * state.mttr > 0 for state in states):
        return np.full_like(times, steady_state(block).up)
    size = 2 ** len(states)
    rates = np.zeros((size, size))
    for sound in range(size):
        for index, state in enumerate(states):
            bit = 1 << index
            rate = state.rate / sound.bit_count() if sound & bit else 1 / max(state.mttr, SMALLEST)
            rates[sound, sound ^ bit] = rate
    rates -= np.diag(rates.sum(axis=1))
    return floats([1 - _transitions(rates, time)[-1, 0] for time in times])


def _transitions(rates: Floats, time: float) -> Floats:
    """Return the transition chances exp(rates x time), by squaring with rows kept at one."""
    squarings = int(np.log2(max(1.0, np.abs(rates).max() * time)))
    chances = floats(linalg.expm(rates * time / 2.0**squarings))
    for _ in range(squarings):
        chances = chances @ chances
        chances /= chances.sum(axis=1, keepdims=True)
    return chances
