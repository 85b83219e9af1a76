"""Computes and caches the prices of planned inspections and replacements.

A price is the cost of the work as a function of when it is done, in hours since 1970. Computing one
loads the history of all similar positions, so a large plant's prices are reused from one proposed
weekly schedule to the next.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial

import numpy as np
from sqlalchemy.orm import Session

from app.base.derived.changes import Changes
from app.base.events.chain import last_event_id
from app.base.instants import HOUR
from app.planning.due.schemas import DueOut
from app.planning.kept_prior import kept_prior
from app.planning.schedules.context import planning_contexts
from app.planning.schedules.upcoming import WorkKind
from app.plant.assets.subtrees import ids_ever_below
from app.reliability.laws import Floats, floats
from app.work.rounds.line import projected_positions
from app.work.rounds.work import Timing

# Tables whose changes can alter a price without moving its due date.
_OF_ALL_ASSETS = ("calendar_changes", "calendars", "components", "failure_modes", "procedures")
_OF_ONE_ASSET = ("asset_changes", "assets", "idle_periods", "plans")
_UNNOTICED_MOVE = timedelta(hours=1)


@dataclass(frozen=True, kw_only=True)
class PlanPrice:
    """The price of one due item at any time, as plain data, with what it was worked out for."""

    timing: Timing
    duration_hours: float
    needs_stop: bool
    dates: tuple[datetime, ...]
    """The item's earliest, due and latest dates."""
    asset_id: int
    stop_cost: float

    def fits(self, item: DueOut, stop_cost: float) -> bool:
        """Tell whether the price is still valid for this item and stop cost.

        The item's dates may have moved by up to an hour, or not at all if it has a hard limit.
        """
        moved = max(abs(new - old) for new, old in zip(_dates(item), self.dates, strict=True))
        allowed = timedelta() if self.timing.is_limit else _UNNOTICED_MOVE
        return moved <= allowed and stop_cost == self.stop_cost


@dataclass(frozen=True)
class PlanPrices:
    """The prices of some due items, and the id of the last logged event that they reflect."""

    by_occurrence: Mapping[str, PlanPrice] = field(default_factory=dict)
    event_id: int = 0


def plan_prices(
    session: Session,
    items: Mapping[str, DueOut],
    stop_costs: Mapping[int, float],
    *,
    as_of: datetime,
    until: datetime,
    earlier: PlanPrices,
) -> PlanPrices:
    """Price the due items up to `until`, reusing the prices in `earlier` that are still valid.

    `items` and the result are keyed by `occurrence`. `stop_costs` gives, by asset id, the cost of
    stopping its line.
    """
    prices = {
        key: price
        for key, price in _unedited(session, earlier).items()
        if key in items and price.fits(items[key], stop_costs[price.asset_id])
    }
    unpriced = {key: item for key, item in items.items() if key not in prices}
    if unpriced:
        prices |= _work_out(session, unpriced, stop_costs, as_of, until)
    return PlanPrices(prices, last_event_id(session))


def _unedited(session: Session, earlier: PlanPrices) -> Mapping[str, PlanPrice]:
    """Return the prices whose plan, asset, component, calendar and procedures are as they were."""
    if not earlier.by_occurrence:
        return {}
    changes = Changes(session, earlier.event_id, _OF_ALL_ASSETS + _OF_ONE_ASSET)
    if changes.touch(*_OF_ALL_ASSETS):
        return {}
    edited = ids_ever_below(session, *changes.asset_ids(*_OF_ONE_ASSET))
    return {
        key: price for key, price in earlier.by_occurrence.items() if price.asset_id not in edited
    }


def _work_out(
    session: Session,
    items: Mapping[str, DueOut],
    stop_costs: Mapping[int, float],
    as_of: datetime,
    until: datetime,
) -> dict[str, PlanPrice]:
    """Compute each item's price afresh, as a look-up table with one entry for each hour."""
    asset_ids = {item.asset_id for item in items.values()}
    contexts = list(planning_contexts(session, asset_ids, as_of, kept_prior(session)))
    positions = {
        position.context.asset.id: position
        for position in projected_positions(session, contexts, stop_costs)
    }
    end = until.timestamp() / HOUR
    hours = np.arange(as_of.timestamp() // HOUR, math.ceil(end) + 1)
    prices = {}
    for key, item in items.items():
        kind: WorkKind = "inspection" if item.kind == "inspection" else "replacement"
        position = positions.get(item.asset_id)
        if position and (work := position.work_of(kind, end)):
            table = partial(_looked_up, hours, work.timing.price(hours))
            prices[key] = PlanPrice(
                timing=replace(work.timing, price=table),
                duration_hours=work.duration_hours,
                needs_stop=kind == "replacement" or not position.needs_no_stop,
                dates=_dates(item),
                asset_id=item.asset_id,
                stop_cost=stop_costs[item.asset_id],
            )
    return prices


def _looked_up(hours: Floats, costs: Floats, times: Floats) -> Floats:
    return floats(np.interp(times, hours, costs))


def _dates(item: DueOut) -> tuple[datetime, ...]:
    return item.earliest_at, item.due_at, item.latest_at
