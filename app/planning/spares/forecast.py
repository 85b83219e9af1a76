"""Forecasts a spare's demand during the lead time, from its positions, its tasks or past issues.

*Issues* are the units taken out of the store. A *position* is a place in a machine that holds the
part, and its *law* is its lifetime distribution. A *set* is the units that one replacement takes.
"""

import math
import pickle
from dataclasses import dataclass
from hashlib import sha256

import numpy as np
from scipy import special

from app.planning.spares.calculators import YEAR_DAYS
from app.planning.spares.items import PERIOD, Spare
from app.planning.spares.positions import InstalledPosition
from app.planning.spares.schemas import DemandSource
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Law
from app.reliability.spares import Demand, RepairLoop, installed_demand, issued_demand

_NEVER_FAILS = Exponential(1e15)
_LONGEST_CALENDAR_DAYS = 7300.0
_CHECKED_PERIODS = 24
_FEWEST_CHECKED_PERIODS = 3
_CLEAR_RATIO = 1.5  # by which issues and need must differ, and by more than chance, to disagree
_CHANCE = 0.01
_MOST_REMEMBERED, _LARGEST_REMEMBERED = 5_000, 2_000
_simulated: dict[bytes, Demand] = {}
"""By a fingerprint of all the simulation's inputs, so an entry cannot be stale."""


@dataclass(frozen=True)
class SupplyTimes:
    """How long a spare takes to come: when it is bought, and when it is repaired."""

    lead_time_days: float
    lead_time_sd_days: float = 0.0
    repair: RepairLoop | None = None

    @property
    def reach_days(self) -> float:
        """The days to simulate, so as to cover nearly every lead time and a repair's turnaround.

        Lead times follow a gamma distribution, whose tail has the scale sd^2 / mean.
        """
        mean, sd = self.lead_time_days, self.lead_time_sd_days
        lead = mean + 4 * sd + 8 * sd**2 / mean if sd else mean
        turnaround = self.repair.turnaround_days if self.repair else 0.0
        return min(max(lead, turnaround, 1.0), _LONGEST_CALENDAR_DAYS)


@dataclass(frozen=True)
class Disagreement:
    """Units a year, where the store's issues are clearly not what positions and tasks need."""

    issued: float
    needed: float


@dataclass(frozen=True, eq=False)
class SpareForecast:
    source: DemandSource
    demand: Demand
    """In one lead time, including the units that failed or empty positions need now."""
    disagreement: Disagreement | None = None


def supply_of(spare: Spare, lead_time_days: float | None = None) -> SupplyTimes | None:
    """Return the stocking rule's supply times, with `lead_time_days` overriding its lead time.

    It is None if there is neither a rule nor a given lead time.
    """
    rule = spare.rule
    if rule is None:
        return None if lead_time_days is None else SupplyTimes(lead_time_days)
    days = rule.lead_time_days if lead_time_days is None else lead_time_days
    turnaround = rule.repair_turnaround_days
    repair = None if turnaround is None else RepairLoop(turnaround, rule.scrap_share)
    return SupplyTimes(days, min(rule.lead_time_sd_days, 10 * days), repair)


def forecast(spare: Spare, supply: SupplyTimes) -> SpareForecast | None:
    """Forecast the demand in one lead time; None with nothing to go on.

    The forecast normally comes from the positions and tasks. Past issues already include what those
    used, so the two are never added. Issues are used instead if they call for at least as much
    stock, and the positions either have no law or clearly need less than was issued. Raises a
    `ReliabilityError` for a demand too large to compute.
    """
    planned = _planned(spare, supply)
    if not spare.issues:
        return planned
    waiting = spare.units_waited_for(spare.positions)
    disagreement = _disagreement(spare) if planned else None
    has_law = any(position.laws for position in spare.positions)
    if planned and has_law and not (disagreement and disagreement.issued > disagreement.needed):
        return SpareForecast(planned.source, planned.demand, disagreement)
    issued = _plus(_issued(spare, supply), waiting)
    target = spare.service_level
    if planned and planned.demand.reorder_point(target) > issued.reorder_point(target):
        return SpareForecast(planned.source, planned.demand, disagreement)
    return SpareForecast("issues", issued, disagreement if has_law else None)


def _planned(spare: Spare, supply: SupplyTimes) -> SpareForecast | None:
    """Forecast from positions and tasks; None if the forecast must come from issues instead."""
    positions = spare.positions
    try:
        if any(position.laws or position.planned or position.waiting for position in positions):
            return SpareForecast("installed", planned_demand(spare, supply))
    except ReliabilityError:
        if not spare.issues:
            raise
        return None
    if spare.task_uses:
        return SpareForecast("tasks", Demand.of_samples([spare.task_units(supply.lead_time_days)]))
    return None


def planned_demand(spare: Spare, supply: SupplyTimes) -> Demand:
    """Return the demand of all the spare's positions and of the tasks that use it."""
    simulated = simulated_demand(spare, spare.positions, supply)
    return _plus(simulated, spare.task_units(supply.lead_time_days))


def simulated_demand(
    spare: Spare, positions: list[InstalledPosition], supply: SupplyTimes
) -> Demand:
    """Simulate some of the spare's positions, or recall a simulation with the same inputs."""
    borrowed, quantity = _borrowed_laws(spare), spare.component.set_size
    described = [
        stream
        for position in positions
        for stream in position.for_simulation(
            position.laws or borrowed, quantity, supply.reach_days
        )
    ]
    key = sha256(pickle.dumps((described, supply))).digest()
    demand = _simulated.get(key)
    if demand is None:
        lead = supply.lead_time_days, supply.lead_time_sd_days
        demand = installed_demand(described, *lead, supply.repair)
        if len(_simulated) >= _MOST_REMEMBERED:
            _simulated.clear()
        if len(demand.pmf) <= _LARGEST_REMEMBERED:
            _simulated[key] = demand
    return _plus(demand, spare.units_waited_for(positions))


def yearly_use(spare: Spare, source: DemandSource) -> float:
    """Return the units used a year in the long run, which takes no simulation."""
    if source == "issues":
        return issued_demand(spare.issues, 1).mean * YEAR_DAYS / PERIOD.days
    if source == "tasks":
        return spare.task_units(YEAR_DAYS)
    borrowed = _borrowed_laws(spare)
    size = spare.component.set_size
    units = sum(
        position.units_per_year(position.laws or borrowed, size) for position in spare.positions
    )
    return units + spare.task_units(YEAR_DAYS)


def _disagreement(spare: Spare) -> Disagreement | None:
    """Return the yearly units issued and needed, if they clearly differ; else None.

    The latest issues are tested against the need of positions and tasks, as Poisson counts of sets.
    """
    latest = spare.issues[-_CHECKED_PERIODS:]
    years, size = len(latest) * PERIOD.days / YEAR_DAYS, spare.component.set_size
    needed = yearly_use(spare, "installed")
    seen, expected = sum(latest) / size, needed * years / size
    too_many = seen > _CLEAR_RATIO * expected and special.gammainc(seen, expected) < _CHANCE
    too_few = expected > _CLEAR_RATIO * seen and special.gammaincc(seen + 1, expected) < _CHANCE
    if len(latest) >= _FEWEST_CHECKED_PERIODS and (too_many or too_few):
        return Disagreement(issued=sum(latest) / years, needed=needed)
    return None


def _borrowed_laws(spare: Spare) -> list[Law]:
    """Return stand-in laws for a position with none: another's, or else one that never fails."""
    return next((position.laws for position in spare.positions if position.laws), [_NEVER_FAILS])


def _issued(spare: Spare, supply: SupplyTimes) -> Demand:
    """Forecast from past issues. A repair loop counts as its mean time away (Palm's theorem)."""
    days, sd = supply.lead_time_days, supply.lead_time_sd_days
    if repair := supply.repair:
        days = repair.scrap_share * days + (1 - repair.scrap_share) * repair.turnaround_days
        sd *= repair.scrap_share
    return issued_demand(spare.issues, days / PERIOD.days, sd / PERIOD.days)


def _plus(demand: Demand, units: float) -> Demand:
    """Add units that are certain to be needed."""
    if not units:
        return demand
    certain = Demand.of_samples([math.ceil(round(units, 6))])  # refuses a number too large to hold
    return Demand(np.append(certain.pmf[:-1], demand.pmf))
