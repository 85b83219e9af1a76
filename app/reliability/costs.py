"""The cost of an inspection (Ci) and of an hour of hidden failure (Cg), built from their parts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal, TypeAlias

from app.reliability._ranges import require_amount, require_share, require_size
from app.reliability.errors import ReliabilityError
from app.reliability.messages import Message

CostBasis: TypeAlias = Literal["high_season", "weighted", "saturated"]


@dataclass(frozen=True)
class CostParts:
    """What the two costs are made of, in one currency.

    `lost_efficiency` is the share of output that is lost while a failure stays hidden.
    """

    people: float = 0.0
    hours: float = 0.0
    labour_cost_per_hour: float = 0.0
    instruments: float = 0.0
    energy: float = 0.0
    materials: float = 0.0
    stop_hours: float = 0.0
    lost_efficiency: float = 0.0
    scrap_per_hour: float = 0.0
    other_damage_per_hour: float = 0.0

    def __post_init__(self) -> None:
        require_amount(**asdict(self))
        require_share(lost_efficiency=self.lost_efficiency)


@dataclass(frozen=True)
class Season:
    """A part of the year, with the margin that an hour of production then earns.

    `weight` is the season's length, in any one unit.
    """

    margin_per_hour: float
    weight: float = 1.0

    def __post_init__(self) -> None:
        require_amount(margin_per_hour=self.margin_per_hour)
        require_size(weight=self.weight)


@dataclass(frozen=True)
class CostCase:
    """The two costs at one margin. `stop_cost` is the part of Ci that is the line's stop."""

    case: CostBasis
    margin_per_hour: float
    inspection_cost: float
    stop_cost: float
    undetected_cost_per_hour: float


def cost_cases(
    parts: CostParts, seasons: Sequence[Season], saturated_margin_per_hour: float | None = None
) -> tuple[CostCase, ...]:
    """Build the costs at the high-season and weighted margins, and a saturated one if given.

    Ci = people x hours x rate + instruments + energy + materials + stop hours x margin.
    Cg = margin x lost efficiency + scrap + other damage, all per hour.
    """
    if not seasons:
        raise ReliabilityError(
            "seasons",
            Message("costs.no_season", "give at least one; a single season is the whole year"),
        )
    earned = sum(season.margin_per_hour * season.weight for season in seasons)
    cases = [
        _case("high_season", parts, max(season.margin_per_hour for season in seasons)),
        _case("weighted", parts, earned / sum(season.weight for season in seasons)),
    ]
    if saturated_margin_per_hour is not None:
        require_amount(saturated_margin_per_hour=saturated_margin_per_hour)
        cases.append(_case("saturated", parts, saturated_margin_per_hour))
    return tuple(cases)


def _case(name: CostBasis, parts: CostParts, margin: float) -> CostCase:
    """Compute Ci and Cg for the given margin per hour of production."""
    labour = parts.people * parts.hours * parts.labour_cost_per_hour
    stop = parts.stop_hours * margin
    inspection = labour + parts.instruments + parts.energy + parts.materials + stop
    damage = margin * parts.lost_efficiency + parts.scrap_per_hour + parts.other_damage_per_hour
    return CostCase(
        name, margin, inspection_cost=inspection, stop_cost=stop, undetected_cost_per_hour=damage
    )
