"""Which component a position held while each of its lives ran.

A *position* is a place in a machine that holds one part. A *life* is a stretch of one part's
running time that ends in a failure or is censored.

Two sources say which: the dated changes of the position's `component`, and the serials and lots
that were fitted in it. Fitted parts take precedence, since a correction may have overwritten
`component`.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, CompoundSelect, Select, func, select, union
from sqlalchemy.orm import Session, aliased

from app.analysis.timeline.entries import Report
from app.base.instants import DAY
from app.base.lookup import id_list, id_list_named
from app.catalogue.components.tables import Component
from app.history.parts.tables import PartMovement
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.changes.dated_fields import FieldHistory
from app.plant.changes.tables import AssetChange


class PartEvent(NamedTuple):
    """A serial or a lot went into a position, or came out. At one instant removals sort first."""

    at: float
    fitted: bool
    component_id: int


def holders_ever(session: Session, component_ids: Collection[int]) -> dict[int, set[int]]:
    """Find, by component, the live positions that hold it, held it or will hold it."""
    holders = defaultdict(set)
    for asset_id, component_id in _holdings(session, "component_id", component_ids):
        holders[component_id].add(asset_id)
    return dict(holders)


def components_ever(session: Session, asset_ids: Collection[int]) -> set[int]:
    """Find the components that these positions hold, held or will hold."""
    return {component_id for _, component_id in _holdings(session, "asset_id", asset_ids)}


def _holdings(session: Session, column: str, ids: Collection[int]) -> Sequence[Any]:
    """Fetch the pairs of `asset_id` and `component_id` whose `column` is one of `ids`."""
    return session.connection().execute(_select_holdings(column), {"ids": list(ids)}).all()


@cache
def _select_holdings(column: str) -> CompoundSelect[Any]:
    """Build the query of `_holdings`: present components, dated changes and fitted parts."""
    present = select(Asset.id.label("asset_id"), Asset.component_id)
    changed = select(AssetChange.asset_id, AssetChange.component_id).join(
        Asset, (Asset.id == AssetChange.asset_id) & AssetChange.voided_at.is_(None)
    )
    sources = [
        source.where(
            Asset.voided_at.is_(None),
            source.selected_columns.component_id.is_not(None),
            source.selected_columns[column].in_(id_list_named("ids")),
        )
        for source in (present, changed, _fittings_of_other_components())
    ]
    return union(*sources)


def _new_item_id(component: type[Component]) -> ColumnElement[int]:
    """Select a component's id or, for a repaired variant, the id of the original component."""
    return func.coalesce(component.repaired_variant_of_id, component.id)


def _fittings_of_other_components() -> Select[Any, Any]:
    """Select the position and component of each part fitted where another component is held now."""
    fitted, held = aliased(Component), aliased(Component)
    return (
        select(PartMovement.asset_id, _new_item_id(fitted).label("component_id"))
        .join(fitted, fitted.id == PartMovement.component_id)
        .join(Asset, Asset.id == PartMovement.asset_id)
        .join(held, held.id == Asset.component_id)
        .where(PartMovement.voided_at.is_(None), PartMovement.to == "position")
        .where(~PartMovement.as_material, _new_item_id(fitted) != _new_item_id(held))
    )


_WITH_OTHER_COMPONENTS = (
    _fittings_of_other_components()
    .distinct()
    .where(PartMovement.asset_id.in_(id_list_named("ids")))
)


def part_events(
    session: Session, tree: Tree, asset_ids: Collection[int]
) -> dict[int, list[PartEvent]]:
    """Load the fittings and removals, in order, of the positions that had several components."""
    mixed = set(session.connection().scalars(_WITH_OTHER_COMPONENTS, {"ids": list(asset_ids)}))
    mixed.update(position for position in asset_ids if tree.component_history(position).starts[1:])
    if not mixed:
        return {}
    recorded = {position: tree.component_history(position).values for position in mixed}
    named = id_list({held for values in recorded.values() for held in values if held})
    new_items = select(Component.id, _new_item_id(Component)).where(Component.id.in_(named))
    new_item_of = dict(session.execute(new_items).all())
    move = PartMovement
    query = (
        select(move.asset_id, move.moved_at, move.to == "position", _new_item_id(Component))
        .join(Component, Component.id == move.component_id)
        .where(move.asset_id.in_(id_list(mixed)), move.voided_at.is_(None), ~move.as_material)
    )
    events: dict[Any, list[PartEvent]] = defaultdict(list)
    for position, at, fitted, new_item_id in session.execute(query):
        # A repaired variant counts as the component under which the position is recorded.
        alike = (held for held in recorded[position] if new_item_of.get(held) == new_item_id)
        events[position].append(PartEvent(at.timestamp(), fitted, next(alike, new_item_id)))
    return {position: _without_inner_parts(found) for position, found in events.items()}


def _without_inner_parts(events: list[PartEvent]) -> list[PartEvent]:
    """Sort the events, and drop the removals of parts that sat inside the one that was fitted."""
    fitted = {event.component_id for event in events if event.fitted}
    return sorted(event for event in events if event.component_id in fitted)


class HeldComponents:
    """The components of one position over time. Instants are seconds since 1970."""

    def __init__(
        self, recorded: FieldHistory, events: Sequence[PartEvent], reports: Sequence[Report]
    ) -> None:
        self._events = events
        self._recorded = recorded.values
        self.changes: list[float] = []
        """When each dated change of component ended a life."""
        renewals = [report for report in reports if report.renews] if recorded.starts[1:] else []
        for at, component_id in zip(recorded.starts[1:], recorded.values[1:], strict=True):
            took_effect = self._took_effect(at, component_id, renewals)
            self.changes.append(max([took_effect, *self.changes[-1:]]))

    def of_life(self, began_at: float) -> int | None:
        """Find the component of the life that began, as new or with a used part, at an instant."""
        index = bisect_right(self.changes, began_at)
        recorded: int | None = self._recorded[index]
        if not self._events or recorded is None:
            return recorded
        since, until = [-math.inf, *self.changes, math.inf][index : index + 2]
        last, following = self._around(began_at)
        if following and (following.at, following.fitted) >= (until, True):
            following = None
        if following and not following.fitted:
            return following.component_id
        if last and last.fitted and last.at >= since:
            return last.component_id
        return following.component_id if following else recorded

    def _took_effect(self, at: float, component_id: int | None, renewals: list[Report]) -> float:
        """Find the instant at which a change to `component_id`, dated `at`, really happened.

        A planner often dates the change by its day, or ahead of the work. So the matching fitting
        or replacement report (in `renewals`) gives the instant if there is one, and otherwise `at`.
        """
        last, following = self._around(at)
        later = [report for report in renewals if report.end >= at]
        if last and last.fitted and last.component_id == component_id:
            return last.at
        if last and following:
            return min([following.at, *(report.end for report in later[:1])])
        just_renewed = any(report.start <= at <= report.end + DAY for report in renewals)
        return later[0].end if later and later[0].start < at + DAY and not just_renewed else at

    def _around(self, instant: float) -> tuple[PartEvent | None, PartEvent | None]:
        """Find the last event up to an instant, and the first after it."""
        index = bisect_right(self._events, instant, key=lambda event: event.at)
        last = self._events[index - 1] if index else None
        return last, self._events[index] if index < len(self._events) else None
