"""Computes stock levels for a rate of demand that is given in the request."""

from app.planning.spares.schemas import (
    SparesIn,
    SparesOut,
    SpareStockLevel,
    SpareVariantsIn,
    SpareVariantsOut,
    VariantLevels,
)
from app.reliability.spares import (
    Demand,
    StockLevel,
    mean_demand_rule,
    order_quantity,
    risk_curve,
    size_stock,
    split_by_share,
)

YEAR_DAYS = 365.0
_FREE_TO_HOLD = 1e-9


def value_of(units: float, unit_cost: float | None) -> float | None:
    return None if unit_cost is None else units * unit_cost


def priced(level: StockLevel, unit_cost: float | None) -> SpareStockLevel:
    """Return a stock level for the API, with the value of its reorder point at `unit_cost`."""
    return SpareStockLevel(**vars(level), stock_value=value_of(level.reorder_point, unit_cost))


def economic_quantity(
    yearly_use: float, unit_cost: float | None, order_cost: float | None, rate: float | None
) -> int | None:
    """Return the economic order quantity; None if a cost is unknown or holding is free."""
    holding_cost = (unit_cost or 0) * (rate or 0)
    if order_cost is None or holding_cost < _FREE_TO_HOLD:
        return None
    return order_quantity(yearly_use, order_cost, holding_cost)


def calculated_spares(body: SparesIn) -> SparesOut:
    """Size the stock for a steady (Poisson) demand."""
    mean, cost = body.demand_per_day * body.lead_time_days, body.unit_cost
    demand = Demand.poisson(mean)
    level = size_stock(demand, body.service_level)
    quantity = economic_quantity(
        body.demand_per_day * YEAR_DAYS, cost, body.order_cost, body.holding_rate_per_year
    )
    return SparesOut(
        **dict(priced(level, cost)),
        mean_demand=mean,
        order_quantity=quantity,
        fill_rate=demand.fill_rate(level.reorder_point, quantity or 1),
        mean_demand_rule=priced(mean_demand_rule(demand, body.safety_stock), cost),
        risk_curve=[priced(point, cost) for point in risk_curve(demand)],
    )


def calculated_variants(body: SpareVariantsIn) -> SpareVariantsOut:
    """Split one stock among variants by share, and also size each on its own demand."""
    mean, total = body.demand_per_day * body.lead_time_days, body.total
    together = Demand.poisson(mean)
    if total is None:
        total = together.reorder_point(body.service_level)
    shares = [variant.share for variant in body.variants]
    variants = []
    for variant, units in zip(body.variants, split_by_share(total, shares), strict=True):
        demand = Demand.poisson(mean * (variant.share / sum(shares)))
        by_share = StockLevel(units, demand.service_level(units), demand.stockout_risk(units))
        alone = size_stock(demand, body.service_level)
        variants.append(
            VariantLevels(
                name=variant.name, by_share=priced(by_share, None), alone=priced(alone, None)
            )
        )
    return SpareVariantsOut(total=total, variants=variants)
