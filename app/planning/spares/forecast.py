"""A spare's demand during the lead time, from its positions or else from its record of issues."""

import pickle
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from app.planning.spares.calculators import YEAR_DAYS
from app.planning.spares.items import PERIOD, Spare
from app.planning.spares.schemas import DemandSource
from app.planning.spares.slots import InstalledPosition
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Law
from app.reliability.spares import Demand, RepairLoop, installed_demand, issued_demand

_NEVER_FAILS = Exponential(1e15)
_LONGEST_CALENDAR_DAYS = 7300.0
_MOST_REMEMBERED, _LARGEST_REMEMBERED = 5_000, 2_000
_simulated: dict[bytes, Demand] = {}
"""By a fingerprint of all the simulation's inputs, so an entry cannot be stale."""


@dataclass(frozen=True)
class IncomingStock:
    lead_time_days: float
    lead_time_sd_days: float = 0.0
    repair: RepairLoop | None = None

    @property
    def reach_days(self) -> float:
        """How far ahead nearly every run of a simulation ends: a gamma's tail is sd^2 / mean."""
        mean, sd = self.lead_time_days, self.lead_time_sd_days
        lead = mean + 4 * sd + 8 * sd**2 / mean if sd else mean
        turnaround = self.repair.turnaround_days if self.repair else 0.0
        return min(max(lead, turnaround, 1.0), _LONGEST_CALENDAR_DAYS)


@dataclass(frozen=True, eq=False)
class Forecast:
    source: DemandSource
    demand: Demand
    """With the units that positions are waiting for."""


def supply_of(spare: Spare, lead_time_days: float | None = None) -> IncomingStock | None:
    """By the stocking rule, with another lead time if one is given."""
    rule = spare.rule
    if rule is None:
        return None if lead_time_days is None else IncomingStock(lead_time_days)
    days = rule.lead_time_days if lead_time_days is None else lead_time_days
    turnaround = rule.repair_turnaround_days
    repair = None if turnaround is None else RepairLoop(turnaround, rule.scrap_share)
    return IncomingStock(days, min(rule.lead_time_sd_days, 10 * days), repair)


def forecast(spare: Spare, supply: IncomingStock) -> Forecast | None:
    """None with nothing to go on. Raises a `ReliabilityError` for a demand too large to size."""
    has_law = any(slot.laws for slot in spare.slots)
    if has_law or (not spare.issues and any(one.planned or one.waiting for one in spare.slots)):
        try:
            return Forecast("installed", demand_of(spare, spare.slots, supply))
        except ReliabilityError:
            if not spare.issues:
                raise
    if not spare.issues:
        return None
    return Forecast("issues", _with_waiting(_issued(spare, supply), spare, spare.slots))


def demand_of(spare: Spare, slots: list[InstalledPosition], supply: IncomingStock) -> Demand:
    """Of some of the spare's positions."""
    laws, quantity = _fallback_laws(spare), spare.component.set_size
    positions = [slot.position(slot.laws or laws, quantity, supply.reach_days) for slot in slots]
    key = sha256(pickle.dumps((positions, supply))).digest()
    demand = _simulated.get(key)
    if demand is None:
        lead = supply.lead_time_days, supply.lead_time_sd_days
        demand = installed_demand(positions, *lead, supply.repair)
        if len(_simulated) >= _MOST_REMEMBERED:
            _simulated.clear()
        if len(demand.pmf) <= _LARGEST_REMEMBERED:
            _simulated[key] = demand
    return _with_waiting(demand, spare, slots)


def yearly_use(spare: Spare, source: DemandSource) -> float:
    """Units a year in the long run, which takes no simulation."""
    if source == "issues":
        return issued_demand(spare.issues, 1).mean * YEAR_DAYS / PERIOD.days
    laws = _fallback_laws(spare)
    changes = sum(slot.changes_per_year(slot.laws or laws) for slot in spare.slots)
    return changes * spare.component.set_size


def _fallback_laws(spare: Spare) -> list[Law]:
    """For a position without a law: that of the first which has one."""
    return next((slot.laws for slot in spare.slots if slot.laws), [_NEVER_FAILS])


def _issued(spare: Spare, supply: IncomingStock) -> Demand:
    """By Palm's theorem, a repair loop acts as the mean time for which a unit is away."""
    days, sd = supply.lead_time_days, supply.lead_time_sd_days
    if repair := supply.repair:
        days = repair.scrap_share * days + (1 - repair.scrap_share) * repair.turnaround_days
        sd *= repair.scrap_share
    return issued_demand(spare.issues, days / PERIOD.days, sd / PERIOD.days)


def _with_waiting(demand: Demand, spare: Spare, slots: list[InstalledPosition]) -> Demand:
    waiting = spare.units_waited_for(slots)
    if not waiting:
        return demand
    certain = Demand.of_samples([waiting])  # refuses a number too large to hold
    return Demand(np.append(certain.pmf[:-1], demand.pmf))
