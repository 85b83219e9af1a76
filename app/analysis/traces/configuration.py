"""Which parts were installed at an instant, or at any time in a window.

A `Stay` is the time that a part spends in one place. A `Placement` is the time for which an asset
keeps the same ancestors and component.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.analysis.traces.schemas import InstalledPart
from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.lookup import id_list, id_of
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.history.parts.movements.stays import FOREVER, Stay, displaced_at, stays_of, with_contents
from app.history.parts.rules import parts_by_id
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.filters import AssetWindow, as_of_or_now, optional_asset, period_in_utc
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Placement, Tree, to_utc

_TICK = timedelta(microseconds=1)
BEFORE_ALL_RECORDS = from_seconds(-1e10)


@dataclass(frozen=True)
class Scope:
    """What a question of traceability is about: a part of the plant, and a stretch of time.

    The part is `asset` with all below it, or the whole plant. The time runs from `start` up to but
    not including `end`, and only the records up to `as_of` count.
    """

    asset: Asset | None
    start: datetime
    end: datetime
    as_of: datetime

    @classmethod
    def over(cls, session: Session, window: AssetWindow, as_of: datetime | None) -> Self:
        """Build the scope of a window.

        An edge that is left out reaches back to the first record, or on to `as_of`.
        """
        asset = optional_asset(session, window.asset)
        start, end = period_in_utc(session, asset, window.start, window.end)
        known = as_of_or_now(session, asset, as_of)
        return cls(asset, start or BEFORE_ALL_RECORDS, end or known + _TICK, known)

    @classmethod
    def at(
        cls, session: Session, window: AssetWindow, at: datetime | None, as_of: datetime | None
    ) -> Self:
        """Build the scope of a window if one is given, or else of the instant `at` or `as_of`."""
        scope = cls.over(session, window, as_of)
        if window.start or window.end:
            if at:
                reason = Message(
                    "trace.at_and_window", "cannot go with from or to; ask for one or the other"
                )
                raise Invalid(reason, field="at")
            return scope
        instant = to_utc(session, scope.asset, at, "at") or scope.as_of
        known = scope.as_of if as_of else max(scope.as_of, instant)
        return cls(scope.asset, instant, instant + _TICK, known)

    def placements(self, tree: Tree, asset_id: int, start: float, end: float) -> list[Placement]:
        """Return an asset's placements in this scope, clipped to it and to `start` and `end`."""
        start, end = max(start, self.start.timestamp()), min(end, self.end.timestamp())
        return [
            place._replace(start=max(place.start, start), end=min(place.end, end))
            for place in tree.placements(asset_id)
            if max(place.start, start) < min(place.end, end)
            and (self.asset is None or any(above.id == self.asset.id for above in place.lineage))
        ]


@dataclass(frozen=True)
class Presence:
    """A part's stay in an asset, with the part's and the component's records."""

    stay: Stay
    part: Part
    component: Component
    placements: list[Placement]
    """Where in the plant the asset was during the stay, as far as that lies in the scope."""

    @property
    def lineage(self) -> list[Asset]:
        """The asset, then its ancestors as they were at the end of the stay or of the scope."""
        return self.placements[-1].lineage

    def reply(self) -> InstalledPart:
        """Describe the installed part and its stay for the API."""
        stay = self.stay
        return InstalledPart(
            asset=self.lineage[0].code,
            lines=lines_of(self.placements),
            component=self.component.code,
            serial=self.part.serial,
            lot=self.part.lot,
            part=self.part.id,
            assembly=stay.assembly_id,
            as_material=stay.move.as_material,
            installed_at=stay.start,
            removed_at=stay.ended_at,
            intervention=stay.move.intervention_id,
        )


def lines_of(placements: Iterable[Placement]) -> list[str]:
    """Return the codes of the lines that an asset was on during these stretches, in order."""
    nearest = (
        next((above.code for above in place.lineage if above.kind == "line"), None)
        for place in placements
    )
    return list(dict.fromkeys(filter(None, nearest)))


def installed_in(session: Session, scope: Scope, part_id: int | None = None) -> list[Presence]:
    """List the stays of all parts, or of one, in assets that were in the scope at the time.

    A part inside an installed assembly counts as installed in the same asset.
    """
    part_ids = [part_id] if part_id else _candidates(session, scope)
    stays = [
        (stay.asset_id, stay)
        for own_stays in stays_of(session, part_ids, scope.as_of).values()
        for stay in own_stays
        if stay.asset_id and max(stay.start, scope.start) < min(stay.end, scope.end)
    ]
    tree = Tree.above(session, {asset_id for asset_id, _ in stays})
    parts = parts_by_id(session, part_ids)
    used = Component.id.in_(id_list({stay.move.component_id for _, stay in stays}))
    components = {item.id: item for item in session.scalars(select(Component).where(used))}
    known_until = (scope.as_of + _TICK).timestamp()
    found = []
    for asset_id, stay in stays:
        start, end = stay.start.timestamp(), stay.end.timestamp()
        if scope.start <= scope.as_of:  # a move dated after `as_of` has not happened yet
            end = min(end, known_until)
        if placements := scope.placements(tree, asset_id, start, end):
            part, component = parts[stay.move.part_id], components[stay.move.component_id]
            found.append(Presence(stay, part, component, placements))
    return found


def matching_parts(
    session: Session, found: Iterable[Presence], component: str | None
) -> list[InstalledPart]:
    """Describe the stays of one component and its repaired variants, or all if none is named."""
    wanted = id_of(session, Component, component)
    return [
        presence.reply()
        for presence in found
        if wanted in (None, presence.component.id, presence.component.new_item_id)
    ]


def _candidates(session: Session, scope: Scope) -> Collection[int]:
    """Return the parts that may have been in the scope: those fitted there, and their contents."""
    fitted = select(PartMovement.part_id).where(
        Part.id == PartMovement.part_id,
        PartMovement.voided_at.is_(None),
        PartMovement.to == "position",
        PartMovement.moved_at < scope.end,
        func.coalesce(displaced_at(scope.as_of), FOREVER) > scope.start,
    )
    if scope.asset:
        ever_below = ids_ever_below(session, scope.asset.id)
        fitted = fitted.where(PartMovement.asset_id.in_(id_list(ever_below)))
    return with_contents(session, set(session.scalars(fitted.distinct())))
