"""Finds the life-limited parts inside fitted assemblies, which add to their component's demand.

A *life limit* is the most operating hours that a part may run. A *law* is a lifetime distribution.
A *clock* converts between instants and an asset's operating hours.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.traces.life_limits import (
    InnerLifeLimit,
    assets_with_inner_limits,
    limited_parts_inside,
)
from app.base.lookup import id_list
from app.history.parts.tables import PartMovement
from app.planning.schedules.context import position_contexts
from app.planning.schedules.replacements import ReplacementRule, own_replacement, renewal_age
from app.planning.spares.positions import InstalledPosition
from app.reliability.laws import Law


@dataclass(frozen=True, eq=False, kw_only=True)
class InnerPart(InstalledPosition):
    """A part that runs by its assembly's clock, and is changed whenever it reaches its limit."""

    limit: InnerLifeLimit

    @property
    def waiting(self) -> bool:
        return False

    @property
    def age_known(self) -> bool:
        return True

    @cached_property
    def laws(self) -> list[Law]:
        """No laws, since the position's law describes the whole assembly and not this part."""
        return []

    @property
    def leaves_with_its_assembly(self) -> bool:
        """Whether this assembly, and every later one, is replaced before the part's limit."""
        context, limit = self.context, self.limit
        due = own_replacement(context)
        goes_first = due is not None and due.age <= context.age_at(limit.since) + limit.hours_left
        return goes_first and renewal_age(context) <= limit.limit_hours

    @cached_property
    def _age(self) -> float:
        """The operating hours that the part has run when the simulation starts."""
        run = self.context.age_at(self._start) - self.context.age_at(self.limit.since)
        return round(max(self.limit.limit_hours - self.limit.hours_left + run, 0), 6)

    @cached_property
    def _rule(self) -> ReplacementRule:
        return ReplacementRule(age_hours=self.limit.limit_hours, every_hours=float("inf"))

    @cached_property
    def _present_limit(self) -> float:
        """The age at which the part now in place is replaced."""
        return self.limit.limit_hours

    def _fixed_dates(self, until: float) -> list[float]:
        return []


def inner_parts(
    session: Session, component_ids: Collection[int], as_of: datetime
) -> dict[int, list[InstalledPosition]]:
    """Return, by component id, its life-limited parts in the assemblies of positions in service."""
    built_in = select(PartMovement.id, PartMovement.quantity).where(
        PartMovement.component_id.in_(id_list(component_ids)), PartMovement.assembly_id > 0
    )
    if not (quantities := dict(session.execute(built_in).all())):
        return {}
    holders = set(session.scalars(assets_with_inner_limits()))
    wanted = {
        asset_id: own
        for asset_id, limits in limited_parts_inside(session, holders, as_of).items()
        if (own := [limit for limit in limits if limit.movement_id in quantities])
    }
    parts: dict[int, list[InstalledPosition]] = defaultdict(list)
    for context in sorted(position_contexts(session, wanted, as_of), key=lambda c: c.asset.id):
        for limit in wanted[context.asset.id]:
            part = InnerPart(context=context, limit=limit, units=quantities[limit.movement_id])
            if part.in_service and not part.leaves_with_its_assembly:
                parts[limit.component_id].append(part)
    return parts
