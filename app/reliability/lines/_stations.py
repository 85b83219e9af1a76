"""What a simulation is given: the stations of a line, and the study to run on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from app.reliability._ranges import LARGEST, require_between, require_count, require_length
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Law
from app.reliability.messages import Message

Duration: TypeAlias = Law | float
"""Hours: drawn from a law, or always the same."""

MAX_STATIONS = 100
MAX_MACHINES = 50
MAX_HEADS = 500
MAX_BUFFER = 10**12
MAX_HOURS = 1e6
CYCLE_SECONDS = (1e-6, 1e9)


@dataclass(frozen=True)
class Heads:
    """The parallel tools of one machine, such as filling heads.

    Each broken head slows the machine. When `stop_at` are broken, it stops to replace them.
    """

    count: int
    stop_at: int
    life: Law
    repair: Duration

    def __post_init__(self) -> None:
        require_count(1, MAX_HEADS, count=self.count)
        require_count(1, self.count, stop_at=self.stop_at)
        _check_fixed(repair=self.repair)


@dataclass(frozen=True)
class Service:
    """Renew a machine when its reliability since the last renewal falls to `threshold`."""

    threshold: float
    takes: Duration

    def __post_init__(self) -> None:
        if not 0 < self.threshold < 1:
            raise ReliabilityError(
                "threshold",
                Message("line.service_threshold", "must be above 0 and below 1, such as 0.8"),
            )
        _check_fixed(takes=self.takes)


@dataclass(frozen=True)
class Station:
    """One station of a simulated line.

    `machines` equal machines side by side, each making a part in `cycle_seconds`.

    `life` is in hours worked; without it only heads fail. `operator_delay` passes before each
    repair, but not before a service, which is foreseen. `buffer_after` is in parts.
    """

    name: str
    cycle_seconds: float
    life: Law | None = None
    repair: Duration = 0.0
    buffer_after: int = 0
    machines: int = 1
    heads: Heads | None = None
    operator_delay: Duration = 0.0
    service: Service | None = None

    def __post_init__(self) -> None:
        require_between(*CYCLE_SECONDS, cycle_seconds=self.cycle_seconds)
        require_count(0, MAX_BUFFER, buffer_after=self.buffer_after)
        require_count(1, MAX_MACHINES, machines=self.machines)
        _check_fixed(repair=self.repair, operator_delay=self.operator_delay)
        if self.service and self.life is None:
            raise ReliabilityError(
                "service",
                Message("line.service_without_life", "a threshold is read from the life; give one"),
            )


@dataclass(frozen=True)
class Study:
    """How long and how often to simulate.

    `hours` are measured after `warm_up_hours`, and output is reported in equal `periods`.
    """

    hours: float
    replications: int = 10
    seed: int = 0
    warm_up_hours: float = 0.0
    periods: int = 20

    def __post_init__(self) -> None:
        require_between(1e-3, MAX_HOURS, hours=self.hours)
        require_between(0, MAX_HOURS, warm_up_hours=self.warm_up_hours)
        require_count(1, 1000, replications=self.replications, periods=self.periods)
        require_count(0, 2**64 - 1, seed=self.seed)

    @property
    def total_hours(self) -> float:
        return self.warm_up_hours + self.hours


def multi_head_cycle(
    cycle_seconds: float, heads: int, stop_at: int, broken: Sequence[int]
) -> float | None:
    """Return a station's cycle in seconds, given the number of `broken` heads on each machine.

    `cycle_seconds` is that of the whole station with every head working. It is multiplied by all
    heads / working heads, and a machine with `stop_at` broken heads has none working. Return None
    if every machine is stopped.
    """
    require_between(*CYCLE_SECONDS, cycle_seconds=cycle_seconds)
    require_count(1, MAX_HEADS, heads=heads)
    require_count(1, heads, stop_at=stop_at)
    require_length(1, MAX_MACHINES, broken=len(broken))
    for count in broken:
        require_count(0, heads, broken=count)
    working = sum(heads - count for count in broken if count < stop_at)
    return cycle_seconds * heads * len(broken) / working if working else None


def _check_fixed(**durations: Duration) -> None:
    """Refuse any of the named durations that is a number out of range."""
    fixed = {field: hours for field, hours in durations.items() if not isinstance(hours, Law)}
    require_between(0, LARGEST, **fixed)
