"""Reads the event log to find the positions whose dates a change may have moved."""

from collections import defaultdict

from pydantic_core import from_json
from sqlalchemy import ColumnElement, bindparam, case, select
from sqlalchemy.orm import Session

from app.analysis.estimates.peers import pools_of
from app.base.events.tables import Event
from app.base.lookup import id_list
from app.history.parts.installations import serial_histories_through
from app.history.parts.tables import PartMovement
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below

_ON_AN_ASSET = ("asset", "intervention", "failure", "reading")
_ELSEWHERE = ("calendar", "component", "part", "part_movement", "failure_mode")

_ALTERS = Event.record.in_(("part_movement", "failure_mode")) | (
    Event.record.in_((*_ON_AN_ASSET, *_ELSEWHERE)) & (Event.action != "created")
)
# Only the id picks the rows. Offered `record` too, both engines read the whole log by its index.
_LATER = select(
    *(Event.record, Event.record_id, Event.asset_id),
    *(case((_ALTERS, state)) for state in (Event.before, Event.after)),
).where(Event.id > bindparam("event_id"))


def outdated_since(session: Session, event_id: int) -> set[int]:
    """Every asset whose due items may differ because of the events after this one."""
    touched: dict[str, set[int]] = defaultdict(set)
    alterations = []
    events = session.connection().execute(_LATER, {"event_id": event_id})
    for record, record_id, asset_id, before, after in events:
        touched[record].add(asset_id or 0)
        if after:
            alterations += [(record, record_id, text) for text in (before, after) if text]
    if touched.keys().isdisjoint(_ON_AN_ASSET + _ELSEWHERE):
        return touched["plan"]
    changed, former_peers = _named_inside(session, alterations)
    changed.update(*(touched[record] for record in _ON_AN_ASSET))
    # An asset's records set the clock of all below it, and a serial takes its age along.
    changed = set(session.scalars(ids_below(*changed)))
    for career in serial_histories_through(session, changed).values():
        changed.update(stay.asset_id for stay in career.installations)
    pools = pools_of(session, changed | former_peers)
    return touched["plan"].union(changed, *pools.values())


def _named_inside(
    session: Session, alterations: list[tuple[str, int, str]]
) -> tuple[set[int], set[int]]:
    """The assets that only an event's content names, and those that lost a peer."""
    if not alterations:
        return set(), set()
    named: dict[str, set[int]] = defaultdict(set)
    populations = set()
    for record, record_id, text in alterations:
        state = from_json(text)
        named[record].add(record_id)
        named["asset"].add(state.get("asset_id", 0))
        named["part"].add(state.get("part_id", 0))
        if record in ("asset", "failure_mode"):
            named["component"].add(state.get("component_id", 0))
            populations.add(state.get("population_key", ""))
    held = select(PartMovement.asset_id).where(PartMovement.part_id.in_(id_list(named["part"])))
    clocked = _assets(
        session, Asset.calendar_id.in_(id_list(named["calendar"])) | Asset.id.in_(held)
    )
    in_pools = Asset.component_id.in_(id_list(named["component"])) | Asset.population_key.in_(
        populations
    )
    return named["asset"] | clocked, _assets(session, in_pools)


def _assets(session: Session, condition: ColumnElement[bool]) -> set[int]:
    return set(session.scalars(select(Asset.id).where(condition)))
