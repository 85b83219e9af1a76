"""How many of a position's repairs take a new part, by what its reports say.

A *patch* is a minimal repair, which leaves the position as old as it was.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.tables import key_of
from app.history.interventions.tables import Intervention
from app.planning.schedules.context import PlanningContext

_LATEST_REPAIRS = 30


@dataclass(frozen=True)
class PartUse:
    """The shares of a position's failures that take a part. The rest are patched without one."""

    renewing: float = 1.0
    patching: float = 0.0
    """Those that use the component, and still leave the position as old as it was."""


def part_uses(session: Session, holders: Sequence[PlanningContext]) -> list[PartUse]:
    """Return a `PartUse` for each position of one component, from its latest repairs.

    The other positions' shares act as a prior worth half a repair; with no repair on record, every
    failure takes a part. A few patches therefore never imply that no part will be needed.
    """
    repairs = [_latest_repairs(context) for context in holders]
    patch_ids = [report_id for own in repairs for ids in own if ids for report_id in ids]
    if not patch_ids:
        return [PartUse()] * len(holders)
    with_part = _using_the_component(session, patch_ids, holders[0].asset.component or "")
    kinds = [Counter(_kind(ids, with_part) for ids in own) for own in repairs]
    everywhere = sum(kinds, Counter[str]())
    return [_blended(own, _blended(everywhere - own, PartUse())) for own in kinds]


def _latest_repairs(context: PlanningContext) -> list[list[int] | None]:
    """Return, for each recent repaired failure, its patch reports' ids; None if it was renewed."""
    breakdowns = context.peers.lives.timelines[context.asset.id].breakdowns[-_LATEST_REPAIRS:]
    return [
        None if any(report.renews for report in reports) else [report.id for report in reports]
        for reports in (breakdown.repairs for breakdown in breakdowns)
        if reports
    ]


def _using_the_component(session: Session, report_ids: list[int], component: str) -> set[int]:
    """Return those of the reports that install a part, or name the component as a material."""
    row, key = Intervention, key_of(component)
    query = select(row.id, row.installed_part.is_not(None), row.materials)
    return {
        report_id
        for report_id, installs, materials in session.execute(
            query.where(row.id.in_(id_list(report_ids)))
        )
        if installs or any(key_of(material["component"]) == key for material in materials)
    }


def _kind(patch_ids: list[int] | None, with_part: set[int]) -> str:
    """Class a repair: it renewed the position, or patched it with a part or without one."""
    if patch_ids is None:
        return "renewing"
    return "patching" if with_part.intersection(patch_ids) else "without part"


def _blended(kinds: Counter[str], prior: PartUse) -> PartUse:
    """Turn counts of repairs into shares, with the prior's shares counting as half a repair."""
    total = kinds.total() + 0.5
    return PartUse(
        renewing=(kinds["renewing"] + prior.renewing / 2) / total,
        patching=(kinds["patching"] + prior.patching / 2) / total,
    )
