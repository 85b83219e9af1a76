"""What is known of a spare: a new item with its repaired variants, which fit the same places."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.history.parts.movements.stays import FOREVER, stays_of
from app.history.parts.tables import Part
from app.planning.spares.slots import InstalledPosition, slots_of
from app.stock.ledger.balances import on_hand
from app.stock.ledger.demand import issues_per_period
from app.stock.ledger.tables import DECIMALS
from app.stock.orders.rules import on_order
from app.stock.stocking.rules import stocking_rules
from app.stock.stocking.tables import StockingRule

PERIOD = timedelta(days=30)
_PERIODS = 60


@dataclass(frozen=True, eq=False)
class Spare:
    component: Component
    variants: list[Component]
    as_of: datetime
    rule: StockingRule | None
    """The new item's or, failing that, the first variant's."""
    slots: list[InstalledPosition]
    issues: list[float]
    """Units in each period since its records began, oldest first; empty if none was issued."""
    on_hand: float
    on_order: float
    in_repair: int

    @property
    def with_incoming(self) -> float:
        return round(self.on_hand + self.on_order + self.in_repair, DECIMALS)

    def units_waited_for(self, slots: list[InstalledPosition]) -> int:
        return self.component.set_size * sum(slot.waiting for slot in slots)


def spares_of(session: Session, new_item_ids: Collection[int], as_of: datetime) -> list[Spare]:
    """The number of queries does not grow with the number of items."""
    variant_of = Component.repaired_variant_of_id
    wanted = Component.id.in_(id_list(new_item_ids)) | variant_of.in_(id_list(new_item_ids))
    query = Component.live().where(wanted).order_by(variant_of.is_not(None), Component.code_key)
    families = defaultdict(list)
    for one in session.scalars(query):
        families[one.new_item_id].append(one)
    item_of = {one.id: family[0] for family in families.values() for one in family}
    rules = stocking_rules(session, item_of)
    fitted = [one for one, item in item_of.items() if item.tracking != "consumable"]
    slots = slots_of(session, fitted, as_of)
    issues = issues_per_period(session, item_of, as_of, PERIOD, _PERIODS)
    held, ordered = on_hand(session, item_of, as_of), on_order(session, item_of, as_of)
    looped = {
        item_of[one] for one, rule in rules.items() if rule.repair_turnaround_days is not None
    }
    away = _in_repair(session, [one for one, item in item_of.items() if item in looped], as_of)
    spares = []
    for family in families.values():
        ids = [one.id for one in family]
        spares.append(
            Spare(
                family[0],
                family[1:],
                as_of,
                next((rules[one] for one in ids if one in rules), None),
                [slot for one in ids for slot in slots.get(one, ())],
                _together([issues[one] for one in ids]),
                round(sum(held[one] for one in ids), DECIMALS),
                round(sum(ordered[one] for one in ids), DECIMALS),
                sum(away[one] for one in ids),
            )
        )
    return spares


def _together(records: list[list[float | None]]) -> list[float]:
    periods = zip(*filter(any, records), strict=True)
    known = [[units for units in period if units is not None] for period in periods]
    return [sum(period) for period in known if period]


def _in_repair(session: Session, component_ids: list[int], as_of: datetime) -> Counter[int]:
    """By component id, the serials that are at the workshop or a repairer on their own."""
    serials = select(Part.id, Part.component_id).where(
        Part.voided_at.is_(None),
        Part.serial.is_not(None),
        Part.component_id.in_(id_list(component_ids)),
    )
    component_of = dict(session.execute(serials).all())
    return Counter(
        component_of[part_id]
        for part_id, stays in stays_of(session, component_of, as_of).items()
        for stay in stays[-1:]
        if stay.end == FOREVER and stay.place in ("workshop", "repairer") and not stay.assembly_id
    )
