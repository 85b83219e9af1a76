"""The simulated plant's present state: its technicians, its stock and its open requests."""

from datetime import timedelta

import numpy as np

from app.base.accounts.rules import create_account
from app.base.accounts.schemas import AccountIn
from app.base.change import Change
from app.demo import blueprint as plant
from app.demo.parts import TURNAROUND, Stores
from app.demo.tasks import MECHANIC
from app.stock.ledger.rules import record_stock_movement
from app.stock.ledger.schemas import StockMovementIn
from app.stock.orders.rules import create_stock_order
from app.stock.orders.schemas import StockOrderIn
from app.stock.stocking.rules import create_stocking_rule
from app.stock.stocking.schemas import StockingRuleIn
from app.work.requests.rules import raise_request
from app.work.requests.schemas import WorkRequestIn

_REQUESTS = (
    ("PET/LABELLER/KNIFE", "medium", "Labels cut ragged since the format change.", 3, 1.5),
    ("GLASS/WRAPPER/CHAIN", "low", "Chain rattles at start-up.", 26, 2),
)


def set_up_today(change: Change, stores: Stores, rng: np.random.Generator) -> None:
    """Create the technicians' accounts, the open requests and the stock on the shelves."""
    for badge in plant.CREW:
        create_account(change, AccountIn(code=badge, role="technician"))
    for asset, priority, description, hours_ago, hours in _REQUESTS:
        raised_at = change.now - timedelta(hours=hours_ago)
        raise_request(
            change,
            WorkRequestIn(
                asset=asset,
                priority=priority,
                description=description,
                raised_at=raised_at,
                estimated_hours=hours,
                trade=MECHANIC,
            ),
        )
    _stock(change, stores, rng)


def _stock(change: Change, stores: Stores, rng: np.random.Generator) -> None:
    """Create the spares' stocking rules, past issues and stock counts, and place one order."""

    def move(
        action: str, component: str, quantity: float, days_ago: int = 0, **fields: object
    ) -> None:
        values = {"action": action, "component": component, "quantity": quantity, **fields}
        at = change.now - timedelta(days=days_ago, hours=1)
        record_stock_movement(change, StockMovementIn(**values, moved_at=at))

    def rule(component: str, days: float, **fields: object) -> None:
        costs = {"order_cost": 40, "holding_rate_per_year": 0.2, **fields}
        create_stocking_rule(
            change,
            StockingRuleIn(
                component=component, lead_time_days=days, lead_time_sd_days=days / 5, **costs
            ),
        )

    rule(plant.GREASE, 14)
    for days_ago in range(720, 0, -15):
        move(
            "issue", plant.GREASE, 1 + int(rng.negative_binomial(2, 0.25)), days_ago, historic=True
        )
    move("count", plant.GREASE, 9)
    rule(plant.GEARBOX.component, 120, repair_turnaround_days=TURNAROUND.days, scrap_share=0.25)
    for serial in stores.gearboxes_on_the_shelf:
        move("count", plant.GEARBOX.component, 1, serial=serial)
    for _, slot in plant.SLOTS:
        if slot is not plant.GEARBOX:
            rule(slot.component, 60 if slot.component.startswith("SL") else 30)
            lot = stores.lots[-1] if slot is plant.SEALS else None
            move("count", slot.component, int(rng.integers(0, 5)), lot=lot)
    expected_at = change.now + timedelta(days=12)
    create_stock_order(
        change, StockOrderIn(component=plant.CLUTCH.component, quantity=2, expected_at=expected_at)
    )
