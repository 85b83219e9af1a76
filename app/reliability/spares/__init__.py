"""Spare stock: demand during the lead time, and the stock levels that follow from it."""

from app.reliability.spares._demand import Demand
from app.reliability.spares._installed import Position, RepairLoop, installed_demand
from app.reliability.spares._issues import IssueHabits, issued_demand, learn_habits
from app.reliability.spares._levels import (
    Pooling,
    StockLevel,
    VariantStock,
    mean_demand_rule,
    order_quantity,
    pool_stock,
    risk_curve,
    size_stock,
    size_variants,
    split_by_share,
)

__all__ = [
    "Demand",
    "IssueHabits",
    "Pooling",
    "Position",
    "RepairLoop",
    "StockLevel",
    "VariantStock",
    "installed_demand",
    "issued_demand",
    "learn_habits",
    "mean_demand_rule",
    "order_quantity",
    "pool_stock",
    "risk_curve",
    "size_stock",
    "size_variants",
    "split_by_share",
]
