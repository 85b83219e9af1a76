"""Units that each carry part of a demand, and whether one more would pay."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.reliability._ranges import LARGEST, SMALLEST, require_between, require_length
from app.reliability.errors import ReliabilityError
from app.reliability.laws import floats
from app.reliability.messages import Message

MAX_PRODUCERS = 200
MAX_LEVELS = 2**18


@dataclass(frozen=True)
class Producer:
    """A unit that delivers `capacity` an hour while it is up."""

    capacity: float
    availability: float

    def __post_init__(self) -> None:
        require_between(SMALLEST, LARGEST, capacity=self.capacity)
        require_between(0, 1, availability=self.availability)


@dataclass(frozen=True)
class Supply:
    """How well a demand is served.

    `efficiency` is the expected share of the demand, and `fully_served` the share of time with no
    shortfall.
    """

    efficiency: float
    lost_per_hour: float
    fully_served: float


@dataclass(frozen=True)
class Payback:
    """The supply before and after one more unit, and what that unit saves.

    `years` is None where the extra unit never repays its price.
    """

    before: Supply
    after: Supply
    saving_per_year: float
    years: float | None


def supply(producers: Sequence[Producer], demand: float, enough: float = 1.0) -> Supply:
    """Work out how much of a demand independent units serve: the mean of min(capacity, demand).

    Capacity that reaches the share `enough` of the demand counts as all of it.
    """
    require_between(SMALLEST, LARGEST, demand=demand)
    require_between(SMALLEST, 1, enough=enough)
    require_length(1, MAX_PRODUCERS, producers=len(producers))
    _check_levels(producers)
    levels, chances = floats([0]), floats([1])
    for producer in producers:
        raised = levels + producer.capacity / demand
        raised[raised >= enough * (1 - 1e-9)] = 1
        both = np.append(levels, raised)
        _, first, level = np.unique(both.round(11), return_index=True, return_inverse=True)
        split = np.outer([1 - producer.availability, producer.availability], chances)
        levels, chances = both[first], floats(np.bincount(level, split.ravel()))
    lost = min(float(chances @ (1 - levels)), 1.0)
    return Supply(1 - lost, lost * demand, min(float(chances[levels == 1].sum()), 1.0))


def payback(
    producers: Sequence[Producer],
    extra: Producer,
    demand: float,
    *,
    margin_per_unit: float,
    price: float,
    hours_per_year: float = 8760,
    upkeep_per_year: float = 0,
    enough: float = 1.0,
) -> Payback:
    """Work out how soon one more unit pays for itself.

    The simple payback is price / (output regained x margin x hours a year - upkeep).
    """
    require_between(0, LARGEST, margin_per_unit=margin_per_unit, price=price)
    require_between(0, LARGEST, upkeep_per_year=upkeep_per_year)
    require_between(0, 8784, hours_per_year=hours_per_year)
    after, before = supply([*producers, extra], demand, enough), supply(producers, demand, enough)
    regained = before.lost_per_hour - after.lost_per_hour
    saving = regained * margin_per_unit * hours_per_year - upkeep_per_year
    return Payback(before, after, saving, price / saving if saving > SMALLEST else None)


def _check_levels(producers: Sequence[Producer]) -> None:
    """Refuse capacities whose sums take too many different values to enumerate."""
    sizes = Counter(producer.capacity for producer in producers)
    levels = math.prod(count + 1 for count in sizes.values())
    if all(size == int(size) for size in sizes):
        whole = [int(producer.capacity) for producer in producers]
        levels = min(levels, sum(whole) // math.gcd(*whole) + 1)
    if levels > MAX_LEVELS:
        reason = Message(
            "system.too_many_levels",
            "their capacities combine into over {most:,} levels; round them",
            most=MAX_LEVELS,
        )
        raise ReliabilityError("producers", reason)
