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


class StopOption(NamedTuple):
    """A stop of a line that jobs may share: what it costs and how long it lasts."""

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
class WeekProblem:
    """The jobs to place in a week, and the people and stops that they can use."""

    jobs: Sequence[JobOptions]
    minutes: Sequence[Sequence[int]]
    """The free minutes of each person on each day, as `minutes[person][day]`."""
    crews: Sequence[int]
    """Each person's crew."""
    stops: Sequence[StopOption] = ()


class Assignment(NamedTuple):
    """The choice made for one job, and the person who does it."""

    choice: Choice
    person: int | None = None


@dataclass(frozen=True)
class Solution:
    placements: list[Assignment]
    cost: float
    lower_bound: float
    """No week with so few breaches costs less."""


def total_cost(problem: WeekProblem, placements: Sequence[Assignment]) -> float:
    """Add up the costs of the choices and of the stops that they use."""
    used = {placed.choice.stop for placed in placements}
    stops = sum(problem.stops[stop].cost for stop in used if stop is not None)
    return stops + sum(placed.choice.cost for placed in placements)


def breaches(placements: Sequence[Assignment]) -> int:
    """Add up how gravely the choices break dates that must be kept."""
    return sum(placed.choice.breach for placed in placements)
