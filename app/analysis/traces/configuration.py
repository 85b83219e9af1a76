"""What was installed at an instant, or at any time in a window."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.analysis.traces.schemas import InstalledPart
from app.base.errors import Invalid
from app.base.instants import check_order, from_seconds
from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.history.parts.movements.stays import FOREVER, Stay, displaced_at, stays_of, with_contents
from app.history.parts.rules import parts_by_id
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.filters import AssetWindow, moment, optional_asset
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below, to_utc

_TICK = timedelta(microseconds=1)
_BEFORE_ALL_RECORDS = from_seconds(-1e10)


@dataclass(frozen=True)
class Scope:
    """An asset with all below it, or the plant, from `start` up to but not including `end`."""

    asset: Asset | None
    start: datetime
    end: datetime
    as_of: datetime

    @classmethod
    def over(cls, session: Session, window: AssetWindow, as_of: datetime | None) -> Self:
        """An edge that is left out reaches back to the first record, or on to `as_of`."""
        asset = optional_asset(session, window.asset)
        start = to_utc(session, asset, window.start, "from")
        end = to_utc(session, asset, window.end, "to")
        check_order(start, end, "from", "to")
        known = moment(session, asset, as_of)
        return cls(asset, start or _BEFORE_ALL_RECORDS, end or known + _TICK, known)

    @classmethod
    def at(
        cls, session: Session, window: AssetWindow, at: datetime | None, as_of: datetime | None
    ) -> Self:
        """The window if it has an edge; otherwise the instant `at`, by default `as_of`."""
        scope = cls.over(session, window, as_of)
        if window.start or window.end:
            if at:
                raise Invalid("cannot go with from or to; ask for one or the other", field="at")
            return scope
        instant = to_utc(session, scope.asset, at, "at") or scope.as_of
        known = scope.as_of if as_of else max(scope.as_of, instant)
        return cls(scope.asset, instant, instant + _TICK, known)


@dataclass(frozen=True)
class Presence:
    """A part's stay in an asset, with the records that it names."""

    stay: Stay
    part: Part
    component: Component
    lineage: list[Asset]
    """The asset first, then its ancestors."""

    def reply(self) -> InstalledPart:
        stay = self.stay
        return InstalledPart(
            asset=self.lineage[0].code,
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


def installed_in(session: Session, scope: Scope) -> list[Presence]:
    """Parts inside assemblies are there with them."""
    fitted = select(PartMovement.part_id, PartMovement.asset_id).where(
        Part.id == PartMovement.part_id,
        PartMovement.voided_at.is_(None),
        PartMovement.to == "position",
        PartMovement.moved_at < scope.end,
        func.coalesce(displaced_at(scope.as_of), FOREVER) > scope.start,
    )
    if scope.asset:
        fitted = fitted.where(PartMovement.asset_id.in_(ids_below(scope.asset.id)))
    candidates = session.execute(fitted.distinct()).all()
    asset_ids = {asset_id for _, asset_id in candidates if asset_id}
    part_ids = with_contents(session, {part_id for part_id, _ in candidates})
    stays = [
        (stay.asset_id, stay)
        for career in stays_of(session, part_ids, scope.as_of).values()
        for stay in career
        if stay.asset_id in asset_ids and max(stay.start, scope.start) < min(stay.end, scope.end)
    ]
    tree, parts = Tree.above(session, asset_ids), parts_by_id(session, part_ids)
    used = Component.id.in_(id_list({stay.move.component_id for _, stay in stays}))
    components = {one.id: one for one in session.scalars(select(Component).where(used))}
    return [
        Presence(
            stay, parts[stay.move.part_id], components[stay.move.component_id], tree.lineage(at)
        )
        for at, stay in stays
    ]
