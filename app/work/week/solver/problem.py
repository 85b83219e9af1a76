"""A week as numbers. Jobs, people, days and stops are indices, and durations are whole minutes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Choice(NamedTuple):
    """One way to deal with a job: on a day, in a stop if it needs one, or by leaving it out."""

    day: int | None
    cost: float
    stop: int | None = None
    breach: int = 0
    """How gravely it breaks a date that must be kept. Breaches are minimised before cost."""


class Stop(NamedTuple):
    cost: float
    """Paid once, if any job uses it."""
    minutes: float


@dataclass(frozen=True)
class JobOptions:
    minutes: int
    people: Sequence[int] | None
    """Who can do it. None if its person is settled, and has had the time set aside."""
    choices: Sequence[Choice]
    """The first leaves it out."""


@dataclass(frozen=True)
class Problem:
    jobs: Sequence[JobOptions]
    minutes: Sequence[Sequence[int]]
    """That each person has on each day."""
    crews: Sequence[int]
    """Each person's crew."""
    stops: Sequence[Stop] = ()


class Placement(NamedTuple):
    choice: Choice
    person: int | None = None


@dataclass(frozen=True)
class Solution:
    placements: list[Placement]
    cost: float
    lower_bound: float
    """No week with so few breaches costs less."""


def total_cost(problem: Problem, placements: Sequence[Placement]) -> float:
    """Add up the costs of the choices and of the stops that they use."""
    used = {placed.choice.stop for placed in placements}
    stops = sum(problem.stops[stop].cost for stop in used if stop is not None)
    return stops + sum(placed.choice.cost for placed in placements)


def breaches(placements: Sequence[Placement]) -> int:
    return sum(placed.choice.breach for placed in placements)
