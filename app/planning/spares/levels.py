"""How much of one spare to keep, and where today's stock stands against that.

A *spare* is a component as bought new (the *new item*) together with its repaired variants.
`target` is the service level: the wanted chance of not running out within a lead time.
"""

import math
from collections import defaultdict
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.lookup import by_code
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.planning.spares.calculators import YEAR_DAYS, economic_quantity, priced, value_of
from app.planning.spares.explanation import MOST_LINES, basis_of, spare_warnings
from app.planning.spares.forecast import (
    SpareForecast,
    SupplyTimes,
    forecast,
    planned_demand,
    simulated_demand,
    supply_of,
    yearly_use,
)
from app.planning.spares.items import Spare, spares_of
from app.planning.spares.schemas import LineStockLevel, PooledStock, SpareLevelsOut, SpareStatus
from app.plant.assets.filters import as_of_or_now
from app.reliability.errors import ReliabilityError
from app.reliability.spares import mean_demand_rule, pool_stock, risk_curve, size_stock

_NO_LEAD_TIME = Message(
    "spares.no_lead_time",
    "There is no lead time: give the component a stocking rule, or give lead_time_days.",
)
_NO_GROUNDS = Message(
    "spares.nothing_to_go_on",
    "There is nothing to go on: no position that holds it has a lifetime law, and none has been"
    " issued. Give a plan an expected_mttf_hours, or record past issues as historic.",
)


def spare_levels(
    session: Session,
    component: str,
    as_of: datetime | None = None,
    lead_time_days: float | None = None,
    service_level: float | None = None,
) -> SpareLevelsOut:
    """Return every stock figure of a component; for a repaired variant, those of its new item."""
    asked = by_code(session, Component, component)
    (spare,) = spares_of(session, [asked.new_item_id], as_of_or_now(session, None, as_of))
    supply = supply_of(spare, lead_time_days)
    target = service_level or spare.service_level
    figures = dict(_stock(spare, supply), basis=_NO_GROUNDS if supply else _NO_LEAD_TIME)
    try:
        if supply and (expected := forecast(spare, supply)):
            figures = _figures(spare, supply, expected, target)
    except ReliabilityError as error:
        figures["basis"] = Message(
            "spares.cannot_be_sized",
            "It cannot be sized ({field}: {reason}).",
            field=error.field,
            reason=error.reason,
        )
    return SpareLevelsOut(
        **{"warnings": [], **figures},
        repaired_variants=[variant.code for variant in spare.variants],
        position_count=len(spare.positions) - spare.inner_part_count,
        target_service_level=target,
    )


def stock_status(
    spare: Spare, supply: SupplyTimes, expected: SpareForecast, target: float
) -> SpareStatus:
    """Return the stock, reorder point, stockout risks and quantity to order, from a forecast."""
    demand = expected.demand
    point = demand.reorder_point(target)
    # Without costs, order one set if demand is from positions, or else one lead time's demand.
    usual = demand.mean * _bought_share(supply) if expected.source != "installed" else 1
    quantity = _whole_sets(spare, _economic(spare, supply, expected) or max(usual, 1))
    due = spare.with_incoming <= point and demand.mean > 0
    lacking = math.floor(point - spare.with_incoming) + 1
    figures = {
        "rests_on": expected.source,
        "reorder_point": point,
        "stockout_risk": demand.stockout_risk(spare.on_hand),
        "stockout_risk_with_incoming": demand.stockout_risk(spare.with_incoming),
        "order_quantity": quantity,
        "quantity_to_order": _whole_sets(spare, max(quantity, lacking)) if due else 0,
    }
    return SpareStatus.model_validate(dict(_stock(spare, supply)) | figures)


def _stock(spare: Spare, supply: SupplyTimes | None) -> SpareStatus:
    """Return what is on hand, coming and waited for, with no forecast."""
    return SpareStatus(
        component=spare.component.code,
        name=spare.component.name,
        as_of=spare.as_of,
        on_hand=spare.on_hand,
        expired=spare.expired,
        on_order=spare.on_order,
        in_repair=spare.in_repair,
        waiting=spare.units_waited_for(spare.positions),
        lead_time_days=supply.lead_time_days if supply else None,
    )


def _whole_sets(spare: Spare, units: float) -> int:
    """Round units up to whole sets, a set being the units that one replacement takes."""
    size = spare.component.set_size
    return math.ceil(units / size) * size


def _bought_share(supply: SupplyTimes) -> float:
    """Return the share of used units that must be bought again, and are not repaired."""
    return supply.repair.scrap_share if supply.repair else 1.0


def _economic(spare: Spare, supply: SupplyTimes, expected: SpareForecast) -> int | None:
    """Return the economic order quantity of the units that are bought, if the rule has costs."""
    rule, cost = spare.rule, spare.component.unit_cost
    if rule is None or rule.order_cost is None:
        return None
    bought = yearly_use(spare, expected.source) * _bought_share(supply)
    return economic_quantity(bought, cost, rule.order_cost, rule.holding_rate_per_year)


def _figures(
    spare: Spare, supply: SupplyTimes, expected: SpareForecast, target: float
) -> dict[str, Any]:
    """Work out the fields of the reply that rest on a forecast."""
    demand, cost = expected.demand, spare.component.unit_cost
    status, level = stock_status(spare, supply, expected, target), size_stock(demand, target)
    safety_stock = spare.rule.safety_stock if spare.rule else 0.0
    need = _yearly_need(spare, expected)
    return dict(
        status,
        basis=basis_of(spare, expected),
        service_level=level.service_level,
        mean_demand=demand.mean,
        fill_rate=demand.fill_rate(level.reorder_point, status.order_quantity or 1),
        yearly_need=need,
        long_run_yearly_need=yearly_use(spare, expected.source),
        yearly_cost=value_of(need * _bought_share(supply), cost),
        mean_demand_rule=priced(mean_demand_rule(demand, safety_stock), cost),
        risk_curve=[priced(point, cost) for point in risk_curve(demand)],
        pooling=_pooling(spare, supply, expected, target),
        warnings=spare_warnings(
            spare, expected, is_economic=_economic(spare, supply, expected) is not None
        ),
    )


def _yearly_need(spare: Spare, expected: SpareForecast) -> float:
    """Return the units expected to be used in the next 365 days."""
    if expected.source == "installed":
        try:
            return planned_demand(spare, SupplyTimes(YEAR_DAYS)).mean
        except ReliabilityError:
            pass  # with so many changes, the present ages no longer matter
    return yearly_use(spare, expected.source) + spare.units_waited_for(spare.positions)


def _pooling(
    spare: Spare, supply: SupplyTimes, expected: SpareForecast, target: float
) -> PooledStock | None:
    """Compare one stock for all production lines with a stock for each.

    It is None unless the demand is simulated from positions alone, on 2 to `MOST_LINES` lines.
    """
    lines = defaultdict(list)
    for position in spare.positions:
        lines[position.line].append(position)
    if expected.source != "installed" or spare.task_uses or not 1 < len(lines) <= MOST_LINES:
        return None
    demands = [simulated_demand(spare, held, supply) for held in lines.values()]
    pooling, cost = pool_stock(demands, target, expected.demand), spare.component.unit_cost
    return PooledStock(
        lines=[
            LineStockLevel(**dict(priced(level, cost)), line=line)
            for line, level in zip(lines, pooling.separate, strict=True)
        ],
        units_saved=pooling.units_saved,
        value_saved=value_of(pooling.units_saved, cost),
    )
