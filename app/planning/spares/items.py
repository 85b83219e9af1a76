"""Loads a spare's stock, positions and past use.

A *spare* is a component as bought new (the *new item*) together with its repaired variants, which
fit the same places. *Issues* are the units taken out of the store.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.history.parts.movements.stays import FOREVER, stays_of
from app.history.parts.on_hand.rules import on_hand
from app.history.parts.tables import Part
from app.planning.spares.inner_parts import InnerPart, inner_parts
from app.planning.spares.positions import InstalledPosition, installed_positions
from app.planning.tasks.materials import TaskDemand, task_demand
from app.stock.ledger.demand import issues_per_period
from app.stock.ledger.tables import DECIMALS
from app.stock.orders.rules import on_order
from app.stock.stocking.rules import stocking_rules
from app.stock.stocking.tables import StockingRule

PERIOD = timedelta(days=30)
_PERIODS = 60
_TASK_HORIZON = timedelta(days=365)
_USUAL_SERVICE_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Spare:
    component: Component
    variants: list[Component]
    as_of: datetime
    rule: StockingRule | None
    """The new item's or, failing that, the first variant's."""
    positions: list[InstalledPosition]
    """Those that hold it, and then its life-limited parts inside fitted assemblies."""
    task_uses: list[TaskDemand]
    """What recurring tasks will use in the coming year."""
    issues: list[float]
    """Units in each period since its records began, oldest first; empty if none was issued."""
    on_hand: float
    """Without what has expired."""
    expired: float
    on_order: float
    in_repair: int

    @property
    def with_incoming(self) -> float:
        """The inventory position: units on hand, on order and in repair."""
        return round(self.on_hand + self.on_order + self.in_repair, DECIMALS)

    @property
    def inner_part_count(self) -> int:
        return sum(isinstance(position, InnerPart) for position in self.positions)

    @property
    def service_level(self) -> float:
        return self.rule.service_level if self.rule else _USUAL_SERVICE_LEVEL

    def units_waited_for(self, positions: list[InstalledPosition]) -> int:
        """Return the units needed now by those of the positions that are failed or empty."""
        return self.component.set_size * sum(position.waiting for position in positions)

    def task_units(self, days: float) -> float:
        """Return the units that tasks will use within `days`, extrapolating beyond a year."""
        until = self.as_of + min(timedelta(days=days), _TASK_HORIZON)
        units = sum(use.quantity for use in self.task_uses if use.at <= until)
        return units * max(days / _TASK_HORIZON.days, 1)


def spares_of(
    session: Session,
    new_item_ids: Collection[int],
    as_of: datetime,
    task_uses: Mapping[str, list[TaskDemand]] | None = None,
) -> list[Spare]:
    """Load the spares of some new items, in a number of queries that does not grow with them."""
    variant_of = Component.repaired_variant_of_id
    wanted = Component.id.in_(id_list(new_item_ids)) | variant_of.in_(id_list(new_item_ids))
    query = Component.live().where(wanted).order_by(variant_of.is_not(None), Component.code_key)
    families = defaultdict(list)
    for component in session.scalars(query):
        families[component.new_item_id].append(component)
    item_of = {member.id: family[0] for family in families.values() for member in family}
    rules = stocking_rules(session, item_of)
    fitted = [member for member, item in item_of.items() if item.tracking != "consumable"]
    positions = installed_positions(session, fitted, as_of)
    limited = [
        member.id
        for family in families.values()
        for member in family
        if any(item.life_limit_hours for item in family)
    ]
    inside = inner_parts(session, limited, as_of) if limited else {}
    issues = issues_per_period(session, item_of, as_of, PERIOD, _PERIODS)
    held, ordered = on_hand(session, item_of, as_of), on_order(session, item_of, as_of)
    looped = {
        item_of[member] for member, rule in rules.items() if rule.repair_turnaround_days is not None
    }
    rotables = [member for member, item in item_of.items() if item in looped]
    away = _in_repair(session, rotables, as_of)
    task_uses = coming_task_uses(session, as_of) if task_uses is None else task_uses
    spares = []
    for family in families.values():
        ids = [member.id for member in family]
        spares.append(
            Spare(
                component=family[0],
                variants=family[1:],
                as_of=as_of,
                rule=next((rules[member] for member in ids if member in rules), None),
                positions=[
                    position
                    for found in (positions, inside)
                    for member in ids
                    for position in found.get(member, ())
                ],
                task_uses=[use for member in family for use in task_uses.get(member.code_key, ())],
                issues=_summed_by_period([issues[member] for member in ids]),
                on_hand=round(sum(held[member].usable for member in ids), DECIMALS),
                expired=round(sum(held[member].expired for member in ids), DECIMALS),
                on_order=round(sum(ordered[member] for member in ids), DECIMALS),
                in_repair=sum(away[member] for member in ids),
            )
        )
    return spares


def coming_task_uses(session: Session, as_of: datetime) -> Mapping[str, list[TaskDemand]]:
    """Return what the plant's tasks will use in the coming year, by component `code_key`."""
    return task_demand(session, as_of, as_of + _TASK_HORIZON)


def _summed_by_period(records: list[list[float | None]]) -> list[float]:
    """Add up the issues of several variants, leaving out the periods that none has a record of."""
    periods = zip(*filter(any, records), strict=True)
    known = [[units for units in period if units is not None] for period in periods]
    return [sum(period) for period in known if period]


def _in_repair(session: Session, component_ids: list[int], as_of: datetime) -> Counter[int]:
    """Count, by component id, the serialised parts at the workshop or a repairer.

    Those inside an assembly are not counted.
    """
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
