"""Finds the positions whose cached dates and savings some changes may have outdated.

A *law* is a lifetime distribution. A *pool* is a group of similar positions (*peers*) whose laws
are estimated together. A *clock* converts between instants and an asset's operating hours. A
machine is *silent* if its records stopped implausibly long ago.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from zlib import crc32

from sqlalchemy import ColumnElement, Text, bindparam, cast, select
from sqlalchemy.orm import Session

from app.analysis.estimates.pools import learners_from, pools_of
from app.base.derived.backlog import FEW_SUBJECTS
from app.base.derived.cache import Affected
from app.base.derived.changes import Changes
from app.base.lookup import id_list, id_list_named
from app.history.interventions.tables import CoveredPosition
from app.history.parts.installations import assets_visited_by, serial_histories_through
from app.planning.dependencies import LIFE_TABLES
from app.planning.due.tables import DueItem
from app.planning.schedules.context import planned_assets
from app.plant.assets.subtrees import ids_below, ids_ever_below
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.calendars.rules import users_of

_BATCHES = 32
_VERY_FEW_PLANS = 25
_FIRST_PLANNED = planned_assets().limit(bindparam("most"))
_TAKEN_FOR_SILENT = select(DueItem.asset_id).where(
    DueItem.asset_id.in_(id_list_named("ids")),
    cast(DueItem.warnings, Text).contains('"lives.machine_silent"', autoescape=True),
)
_REPORTS = ("covered_positions", "failures", "interventions", "part_movements", "readings")


def plans_affected(session: Session, changes: Changes) -> Affected:
    """Find the positions whose plans the changes have outdated.

    In a very small plant that is all of them, since any record of its history can shift the
    plant-wide prior that every law uses.
    """
    planned = session.scalars(_FIRST_PLANNED, {"most": _VERY_FEW_PLANS + 1}).all()
    affected = positions_affected(session, changes)
    if len(planned) <= _VERY_FEW_PLANS and changes.touch(*LIFE_TABLES):
        return Affected({*planned, *affected.at_once})
    return affected


def positions_affected(session: Session, changes: Changes) -> Affected:
    """Split the outdated positions into those to recompute at once and in the background.

    The assets that a record names, and their peers, are recomputed at once. A record on a parent,
    such as a line, changes only the clocks below it; if those are many, they are left to the
    background.
    """
    reported, redefined = assets_named(session, changes)
    named = reported | redefined | _pools_redefined(session, changes)
    named |= _silence_ended(session, changes)
    at_once = _with_peers(session, named | changes.asset_ids("plans"))
    clocked = ids_ever_below(session, *reported) - at_once
    if not clocked:
        return Affected(at_once)
    if len(clocked) <= FEW_SUBJECTS and len(pools := _with_peers(session, clocked)) <= FEW_SUBJECTS:
        return Affected(at_once | pools)
    return Affected(at_once, in_background=clocked)


def assets_named(session: Session, changes: Changes) -> tuple[set[int], set[int]]:
    """Return the assets that were reported on, and those whose own facts have changed.

    The second set takes in all that lies below an asset that was edited, or whose calendar was.
    """
    reported = changes.asset_ids(*_REPORTS)
    if amended := {state["id"] for state in changes.altered_states("interventions")}:
        reported |= _covered_by(session, amended)
    reported |= _halted_by_controllers(session, changes.asset_ids("stops"))
    edited = changes.asset_ids("assets", "asset_changes", "idle_periods")
    calendars = {state["id"] for state in changes.altered_states("calendars")}
    if calendars := calendars | changes.values("calendar_id", "calendar_changes"):
        edited |= users_of(session, *calendars)
    parts = {state["id"] for state in changes.altered_states("parts")}
    parts |= changes.values("part_id", "part_movements", "part_repairs")
    parts |= changes.values("assembly_id", "part_movements")
    components = {state["id"] for state in changes.altered_states("components")}
    if parts or components:
        reported |= assets_visited_by(session, parts, components)
    return reported, ids_ever_below(session, *edited)


def batches_of_pools(session: Session, asset_ids: Collection[int]) -> Mapping[int, Collection[int]]:
    """Group positions into numbered batches of whole pools, since a pool is estimated as one."""
    batches = defaultdict(set)
    for name, members in pools_of(session, asset_ids).items():
        batches[crc32(name.encode()) % _BATCHES].update(members)
    if voided := set(asset_ids).difference(*batches.values()):
        batches[0].update(voided)
    return batches


def _pools_redefined(session: Session, changes: Changes) -> set[int]:
    """Return the positions whose component was edited, or whose pool has lost a member."""
    assets = list(changes.altered_states("assets"))
    components = {state["id"] for state in changes.altered_states("components")}
    components |= changes.values("component_id", "failure_modes", "asset_changes", "part_movements")
    components |= {state["component_id"] for state in assets if "component_id" in state}
    populations = {state["population_key"] for state in assets if "population_key" in state}
    if not (components or populations):
        return set()
    holds = Asset.component_id.in_(id_list(components))
    return _assets(session, holds | Asset.population_key.in_(populations))


def _covered_by(session: Session, report_ids: set[int]) -> set[int]:
    """Return the ids of the positions that these reports list as also covered."""
    covering = CoveredPosition.intervention_id.in_(id_list(report_ids))
    return set(session.scalars(select(CoveredPosition.asset_id).where(covering)))


def _with_peers(session: Session, asset_ids: set[int]) -> set[int]:
    """Return the assets, the others that held the same serialised parts, and all their peers.

    A serialised part carries its age from one position to the next.
    """
    if not asset_ids:
        return set()
    histories = serial_histories_through(session, asset_ids).values()
    visited = asset_ids | {stay.asset_id for history in histories for stay in history.installations}
    return visited | learners_from(session, visited)


def _halted_by_controllers(session: Session, stopped: set[int]) -> set[int]:
    """Return those of the assets whose logged stops count in some operating clock."""
    counting = _assets(session, Asset.stops_halt_clock.is_(True)) if stopped else set()
    if not counting:
        return set()
    return stopped & (
        ids_ever_below(session, *counting) | set(Tree.above(session, counting).assets)
    )


def _silence_ended(session: Session, changes: Changes) -> set[int]:
    """Return the positions cached with a silent-machine warning whose machine has a new record."""
    reported = changes.asset_ids(*_REPORTS, "stops")
    if not reported:
        return set()
    # A position is judged with the machine that it is in or, if there is none, with its parent.
    containing = Tree.above(session, reported).assets
    machines = [asset.id for asset in containing.values() if asset.kind == "machine"]
    children = select(Asset.id).where(Asset.parent_id.in_(id_list(containing)))
    judged = {*containing, *session.scalars(children), *session.scalars(ids_below(*machines))}
    return set(session.scalars(_TAKEN_FOR_SILENT, {"ids": list(judged)}))


def _assets(session: Session, condition: ColumnElement[bool]) -> set[int]:
    return set(session.scalars(select(Asset.id).where(condition)))
