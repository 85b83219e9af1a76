"""Stock levels that follow from a distribution of demand."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.reliability._ranges import require_amount, require_size
from app.reliability.errors import ReliabilityError
from app.reliability.messages import Message
from app.reliability.spares._demand import Demand

_CURVE_POINTS = 50
_CURVE_SERVICE = 0.999


@dataclass(frozen=True)
class StockLevel:
    """A reorder point, and the service it really gives."""

    reorder_point: int
    service_level: float
    stockout_risk: float


@dataclass(frozen=True)
class Pooling:
    """One reorder point for all the lines, against one for each at the same service level."""

    pooled: StockLevel
    separate: tuple[StockLevel, ...]

    @property
    def units_saved(self) -> int:
        """How many fewer units the pooled stock needs than the separate ones.

        It is negative where no line alone uses enough to need a spare, but all together do.
        """
        return sum(level.reorder_point for level in self.separate) - self.pooled.reorder_point


@dataclass(frozen=True)
class VariantStock:
    """One variant's share of a total sized by hand, beside its stock sized on its own demand."""

    name: str
    by_share: StockLevel
    alone: StockLevel


def size_stock(demand: Demand, service_level: float) -> StockLevel:
    """Return the least reorder point that meets a service level, with the service it gives."""
    return _level(demand, demand.reorder_point(service_level))


def mean_demand_rule(demand: Demand, safety_stock: float = 0.0) -> StockLevel:
    """Return the lead time's mean demand plus a safety stock, rounded up, with its true risk."""
    require_amount(safety_stock=safety_stock)
    return _level(demand, _whole_units(demand.mean + safety_stock))


def risk_curve(demand: Demand) -> tuple[StockLevel, ...]:
    """List stock against risk: none, then up to 50 levels from 0.1% to 99.9% service."""
    low, high = demand.reorder_point(1 - _CURVE_SERVICE), demand.reorder_point(_CURVE_SERVICE)
    stocks = np.unique(np.append(0, np.linspace(low, high, _CURVE_POINTS).round()))
    return tuple(_level(demand, int(stock)) for stock in stocks)


def order_quantity(yearly_demand: float, order_cost: float, yearly_holding_cost: float) -> int:
    """Return the economic order quantity in whole units: the Q that minimises K D / Q + h Q / 2.

    D is units a year, K the cost of placing an order, h that of holding one unit for a year.
    """
    require_amount(yearly_demand=yearly_demand, order_cost=order_cost)
    require_size(yearly_holding_cost=yearly_holding_cost)
    squared = 2 * yearly_demand * order_cost / yearly_holding_cost
    return max(math.ceil(math.sqrt(squared + 0.25) - 0.5), 1)  # the least Q with Q (Q + 1) >= it


def pool_stock(
    lines: Sequence[Demand], service_level: float, together: Demand | None = None
) -> Pooling:
    """Size one stock for all lines and one for each. `together` is their joint demand, if known."""
    separate = tuple(size_stock(line, service_level) for line in lines)
    return Pooling(size_stock(together or _total(lines), service_level), separate)


def split_by_share(total: int, shares: Sequence[float]) -> tuple[int, ...]:
    """Split a total in proportion to `shares`, rounding each part up, so the sum may exceed it."""
    require_amount(total=total, **{f"shares.{i}": share for i, share in enumerate(shares)})
    whole = sum(shares)
    if not whole:
        raise ReliabilityError(
            "shares", Message("spares.no_shares", "give at least one share above zero")
        )
    return tuple(_whole_units(total * share / whole) for share in shares)


def size_variants(variants: Mapping[str, Demand], service_level: float) -> tuple[VariantStock, ...]:
    """Size each variant twice: as its share of the joint reorder point, and on its own demand."""
    demands = list(variants.values())
    total = _total(demands).reorder_point(service_level)
    split = split_by_share(total, [d.mean for d in demands]) if total else (0,) * len(demands)
    return tuple(
        VariantStock(name, _level(demand, units), size_stock(demand, service_level))
        for (name, demand), units in zip(variants.items(), split, strict=True)
    )


def _total(demands: Sequence[Demand]) -> Demand:
    return sum(demands, Demand.poisson(0))


def _level(demand: Demand, stock: int) -> StockLevel:
    return StockLevel(stock, demand.service_level(stock), demand.stockout_risk(stock))


def _whole_units(amount: float) -> int:
    """Round up, ignoring the rounding error that sums of chances leave."""
    return math.ceil(round(amount, 6))
