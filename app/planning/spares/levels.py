"""How much of one spare to keep, and where today's stock stands against that."""

import math
from collections import defaultdict
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.lookup import by_code
from app.catalogue.components.tables import Component
from app.planning.spares.calculators import YEAR_DAYS, economic_quantity, priced, value_of
from app.planning.spares.forecast import (
    Forecast,
    IncomingStock,
    demand_of,
    forecast,
    supply_of,
    yearly_use,
)
from app.planning.spares.items import PERIOD, Spare, spares_of
from app.planning.spares.schemas import LineStockLevel, PooledStock, SpareLevelsOut, SpareStanding
from app.plant.assets.filters import moment
from app.reliability.errors import ReliabilityError
from app.reliability.spares import mean_demand_rule, pool_stock, risk_curve, size_stock

_USUAL_SERVICE_LEVEL = 0.95
_MOST_LINES = 30
_FEW_PERIODS = 6
_NO_LEAD_TIME = "There is no lead time: give the component a stocking rule, or give lead_time_days."
_NO_GROUNDS = (
    "There is nothing to go on: no position that holds it has a lifetime law, and none has been"
    " issued. Give a plan an expected_mttf_hours, or record past issues as historic."
)


def spare_levels(
    session: Session,
    component: str,
    as_of: datetime | None = None,
    lead_time_days: float | None = None,
    service_level: float | None = None,
) -> SpareLevelsOut:
    """Every figure for a component; for a repaired variant, those of its new item."""
    asked = by_code(session, Component, component)
    (spare,) = spares_of(session, [asked.new_item_id], moment(session, None, as_of))
    supply = supply_of(spare, lead_time_days)
    target = service_level or (spare.rule.service_level if spare.rule else _USUAL_SERVICE_LEVEL)
    figures = dict(_stock(spare, supply), basis=_NO_GROUNDS if supply else _NO_LEAD_TIME)
    try:
        if supply and (expected := forecast(spare, supply)):
            figures = _figures(spare, supply, expected, target)
    except ReliabilityError as error:
        figures["basis"] = f"It cannot be sized ({error})."
    return SpareLevelsOut(
        **{"warnings": [], **figures},
        repaired_variants=[one.code for one in spare.variants],
        position_count=len(spare.slots),
        target_service_level=target,
    )


def standing_of(
    spare: Spare, supply: IncomingStock, expected: Forecast, target: float
) -> SpareStanding:
    """The figures that decide an order, which need no further simulation."""
    demand = expected.demand
    point = demand.reorder_point(target)
    # Without costs, a position's part is bought one for one, and the rest a lead time at once.
    usual = demand.mean * _bought_share(supply) if expected.source == "issues" else 1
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
    return SpareStanding.model_validate(dict(_stock(spare, supply)) | figures)


def _stock(spare: Spare, supply: IncomingStock | None) -> SpareStanding:
    return SpareStanding(
        component=spare.component.code,
        name=spare.component.name,
        as_of=spare.as_of,
        on_hand=spare.on_hand,
        on_order=spare.on_order,
        in_repair=spare.in_repair,
        waiting=spare.units_waited_for(spare.slots),
        lead_time_days=supply.lead_time_days if supply else None,
    )


def _whole_sets(spare: Spare, units: float) -> int:
    size = spare.component.set_size
    return math.ceil(units / size) * size


def _bought_share(supply: IncomingStock) -> float:
    return supply.repair.scrap_share if supply.repair else 1.0


def _economic(spare: Spare, supply: IncomingStock, expected: Forecast) -> int | None:
    rule, cost = spare.rule, spare.component.unit_cost
    if rule is None or rule.order_cost is None:
        return None
    bought = yearly_use(spare, expected.source) * _bought_share(supply)
    return economic_quantity(bought, cost, rule.order_cost, rule.holding_rate_per_year)


def _figures(
    spare: Spare, supply: IncomingStock, expected: Forecast, target: float
) -> dict[str, Any]:
    demand, cost = expected.demand, spare.component.unit_cost
    position_state, level = standing_of(spare, supply, expected, target), size_stock(demand, target)
    safety_stock = spare.rule.safety_stock if spare.rule else 0.0
    need = _yearly_need(spare, expected)
    return dict(
        position_state,
        basis=_basis(spare, expected),
        service_level=level.service_level,
        mean_demand=demand.mean,
        fill_rate=demand.fill_rate(level.reorder_point, position_state.order_quantity or 1),
        yearly_need=need,
        yearly_cost=value_of(need * _bought_share(supply), cost),
        mean_demand_rule=priced(mean_demand_rule(demand, safety_stock), cost),
        risk_curve=[priced(one, cost) for one in risk_curve(demand)],
        pooling=_pooling(spare, supply, expected, target),
        warnings=_warnings(spare, supply, expected),
    )


def _yearly_need(spare: Spare, expected: Forecast) -> float:
    if expected.source == "installed":
        try:
            return demand_of(spare, spare.slots, IncomingStock(YEAR_DAYS)).mean
        except ReliabilityError:
            pass  # with so many changes, the present ages no longer matter
    return yearly_use(spare, expected.source) + spare.units_waited_for(spare.slots)


def _pooling(
    spare: Spare, supply: IncomingStock, expected: Forecast, target: float
) -> PooledStock | None:
    lines = defaultdict(list)
    for slot in spare.slots:
        lines[slot.line].append(slot)
    if expected.source != "installed" or not 1 < len(lines) <= _MOST_LINES:
        return None
    demands = [demand_of(spare, slots, supply) for slots in lines.values()]
    pooling, cost = pool_stock(demands, target, expected.demand), spare.component.unit_cost
    return PooledStock(
        lines=[
            LineStockLevel(**dict(priced(level, cost)), line=line)
            for line, level in zip(lines, pooling.separate, strict=True)
        ],
        units_saved=pooling.units_saved,
        value_saved=value_of(pooling.units_saved, cost),
    )


def _basis(spare: Spare, expected: Forecast) -> str:
    if expected.source == "issues":
        days = len(spare.issues) * PERIOD.days
        return f"Rests on the record of issues: {sum(spare.issues):,.10g} in the last {days} days."
    count = len(spare.slots)
    positions = "its one position" if count == 1 else f"its {count:,} positions"
    return f"Rests on a simulation of {positions}, from present ages and calendars."


def _warnings(spare: Spare, supply: IncomingStock, expected: Forecast) -> list[str]:
    slots, simulated = spare.slots, expected.source == "installed"
    lawless = sum(not slot.laws for slot in slots)
    unaged = sum(not slot.age_known for slot in slots)
    doubts = {
        "No position has a lifetime law, so failures to come are left out: only planned changes"
        " and waiting positions count.": simulated and lawless == len(slots),
        f"Positions with no lifetime law ({lawless}) borrow that of another that holds the"
        " component.": simulated and 0 < lawless < len(slots),
        f"Positions of unknown age ({unaged}) are taken to fail at a steady rate; set their"
        " in_service_since.": simulated and unaged,
        "Its positions make too many changes to simulate, so the record of issues is used"
        " instead.": not simulated and lawless < len(slots),
        "The record of issues is under six months long, so the figures are rough.": (
            not simulated and len(spare.issues) < _FEW_PERIODS
        ),
        "Without a unit_cost there are no values or costs.": spare.component.unit_cost is None,
        "The order quantity is not the economic one, which needs a unit_cost, and an order_cost"
        " and a holding_rate_per_year in the stocking rule.": (
            _economic(spare, supply, expected) is None
        ),
        f"Pooling is not worked out for more than {_MOST_LINES} lines.": (
            simulated and len({slot.line for slot in slots}) > _MOST_LINES
        ),
    }
    return [warning for warning, holds in doubts.items() if holds]
