"""Reads the event log to find the positions whose dates a change may have moved."""

from collections import defaultdict

from pydantic_core import from_json
from sqlalchemy import ColumnElement, or_, select
from sqlalchemy.orm import Session

from app.analysis.estimates.peers import pools_of
from app.base.events.tables import Event
from app.base.lookup import among
from app.history.parts.installations import careers_through
from app.history.parts.tables import Movement
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below

_ON_AN_ASSET = ("asset", "intervention", "failure", "reading")
_ELSEWHERE = ("calendar", "component", "part", "movement")


def outdated_since(session: Session, event_id: int) -> set[int]:
    """Every asset whose due items may differ because of the events after this one."""
    later = Event.id > event_id
    on_assets = select(Event.record, Event.asset_id).where(later).distinct()
    touched = [(record, asset_id or 0) for record, asset_id in session.execute(on_assets)]
    planned = {asset_id for record, asset_id in touched if record == "plan"}
    if not any(record in _ON_AN_ASSET or record in _ELSEWHERE for record, _ in touched):
        return planned
    changed = {asset_id for record, asset_id in touched if record in _ON_AN_ASSET}
    changed, former_peers = _named_inside(session, event_id, changed)
    # An asset's records set the clock of all below it, and a serial takes its age along.
    changed = set(session.scalars(ids_below(*changed)))
    for career in careers_through(session, changed).values():
        changed.update(stay.asset_id for stay in career.installations)
    pools = pools_of(session, changed | former_peers)
    return planned.union(changed, *pools.values())


def _named_inside(session: Session, event_id: int, changed: set[int]) -> tuple[set[int], set[int]]:
    """Add the assets that only an event's content names, and find those that lost a peer."""
    altered = Event.record.in_((*_ON_AN_ASSET, *_ELSEWHERE)) & (Event.action != "created")
    query = select(Event.record, Event.record_id, Event.before, Event.after).where(
        Event.id > event_id, or_(altered, Event.record == "movement")
    )
    named: dict[str, set[int]] = defaultdict(set)
    populations = set()
    for record, record_id, *states in session.execute(query):
        named[record].add(record_id)
        for state in (from_json(text) for text in states if text):
            named["asset"].add(state.get("asset_id", 0))
            named["part"].add(state.get("part_id", 0))
            if record == "asset":
                named["component"].add(state.get("component_id", 0))
                populations.add(state.get("population_key", ""))
    if not named:
        return changed, set()
    held = select(Movement.asset_id).where(Movement.part_id.in_(among(named["part"])))
    clocked = _assets(session, Asset.calendar_id.in_(among(named["calendar"])) | Asset.id.in_(held))
    in_pools = Asset.component_id.in_(among(named["component"])) | Asset.population_key.in_(
        populations
    )
    return changed | named["asset"] | clocked, _assets(session, in_pools)


def _assets(session: Session, condition: ColumnElement[bool]) -> set[int]:
    return set(session.scalars(select(Asset.id).where(condition)))
