"""Sources of data on a planned station's stops: commissioning logs, datasheets and services."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from app.reliability._ranges import LARGEST, SMALLEST, require_between, require_count
from app.reliability.errors import ReliabilityError
from app.reliability.messages import Listing, Message

_SHOCK_FACTORS = {"uniform": 1.0, "light": 1.5, "medium": 2.0}


@dataclass(frozen=True)
class LoggedStop:
    """One stop in a commissioning log.

    Stops for set-up, material or people have no `machine_cause`, and are left out.
    """

    hours: float
    machine_cause: bool = True

    def __post_init__(self) -> None:
        require_between(0, LARGEST, hours=self.hours)


@dataclass(frozen=True)
class BurnIn:
    """Early faults die away with a Weibull `shape` below 1, until the age `ends_at_hours`."""

    shape: float
    ends_at_hours: float

    def __post_init__(self) -> None:
        if not 0 < self.shape < 1:
            raise ReliabilityError(
                "shape",
                Message("line.burn_in_shape", "burn-in needs a falling rate: above 0 and below 1"),
            )
        require_between(SMALLEST, LARGEST, ends_at_hours=self.ends_at_hours)


@dataclass(frozen=True)
class CommissioningLog:
    """The stops met in a station's first `run_hours` of work."""

    run_hours: float
    stops: tuple[LoggedStop, ...]
    burn_in: BurnIn | None = None

    def __post_init__(self) -> None:
        require_between(SMALLEST, LARGEST, run_hours=self.run_hours)
        if self.burn_in and self.burn_in.ends_at_hours < self.run_hours:
            reason = Message(
                "line.burn_in_inside_log",
                "lies inside the log; give a later age, or log only the stops after it",
            )
            raise ReliabilityError("ends_at_hours", reason)


@dataclass(frozen=True)
class DatasheetLife:
    """A maker's rated life for some of a station's parts.

    `count` equal parts, each with a mean life in `hours` or in `cycles` of the line.
    """

    mttr_hours: float
    hours: float | None = None
    cycles: float | None = None
    count: int = 1

    def __post_init__(self) -> None:
        if (self.hours is None) == (self.cycles is None):
            raise ReliabilityError(
                "hours",
                Message("line.life_in_hours_or_cycles", "give a life either in hours or in cycles"),
            )
        require_between(SMALLEST, LARGEST, hours=self.hours, cycles=self.cycles)
        require_between(0, LARGEST, mttr_hours=self.mttr_hours)
        require_count(1, 10**6, count=self.count)


@dataclass(frozen=True)
class ServiceStop:
    """A planned stop of `takes_hours` after every `every_hours` of work."""

    every_hours: float
    takes_hours: float

    def __post_init__(self) -> None:
        require_between(SMALLEST, LARGEST, every_hours=self.every_hours)
        require_between(0, LARGEST, takes_hours=self.takes_hours)


Source: TypeAlias = CommissioningLog | DatasheetLife | ServiceStop


def motor_life(
    rated_life_hours: float,
    *,
    rated_speed: float,
    speed: float,
    allowed_torque: float,
    torque: float,
    shock: Literal["uniform", "light", "medium"] = "uniform",
) -> float:
    """Return a motor's life in hours at its real speed and load: L K1 / (K2^2 f).

    L is the rated life, K1 rated over actual speed, K2 used over allowed torque, and f the factor
    for shocks.
    """
    require_between(SMALLEST, LARGEST, rated_life_hours=rated_life_hours, rated_speed=rated_speed)
    require_between(SMALLEST, LARGEST, speed=speed, allowed_torque=allowed_torque, torque=torque)
    if shock not in _SHOCK_FACTORS:
        raise ReliabilityError(
            "shock",
            Message(
                "line.unknown_shock", "must be one of {choices}", choices=Listing(_SHOCK_FACTORS)
            ),
        )
    strain = (torque / allowed_torque) ** 2 * _SHOCK_FACTORS[shock]
    return rated_life_hours * rated_speed / speed / strain


def stops_from(source: Source, cycle_hours: float) -> tuple[float, float]:
    """Return the stops per hour worked, and the mean hours that one lasts.

    Past burn-in, the n faults of a log of T hours follow a power-law process of shape b, whose
    rate at age t is (n / T) b (t / T)^(b - 1).
    """
    if isinstance(source, ServiceStop):
        return 1 / source.every_hours, source.takes_hours
    if isinstance(source, DatasheetLife):
        life = source.hours or (source.cycles or 0) * cycle_hours
        return source.count / life, source.mttr_hours
    faults = [stop.hours for stop in source.stops if stop.machine_cause]
    rate = len(faults) / source.run_hours
    if burn_in := source.burn_in:
        rate *= burn_in.shape * (burn_in.ends_at_hours / source.run_hours) ** (burn_in.shape - 1)
    return rate, sum(faults) / max(len(faults), 1)
