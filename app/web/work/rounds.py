"""An inspection round: one form for all the positions of a machine."""

from typing import Literal

from pydantic import Field
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import now
from app.base.lookup import referred
from app.base.messages import Message
from app.base.schemas import Body, Text
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.web.visit import Visit
from app.web.work.measuring import Gauge, check_within_limits
from app.web.work.reporting import file_inspection

MOST_POSITIONS = 150


class _PositionSeen(Body):
    id: int = Field(ge=1, le=2**53)
    finding: Literal["ok", "degraded", "failed", "skipped"]
    notes: Text | None = None
    gauges: list[Gauge] = Field(default_factory=list, max_length=200)


class _RoundSeen(Body):
    positions: list[_PositionSeen] = Field(min_length=1, max_length=MOST_POSITIONS)
    notes: Text | None = None


def positions_of(session: Session, asset: Asset) -> list[Asset]:
    """List the positions in service in a machine or a group; none if too many for one form."""
    if asset.kind not in ("machine", "group"):
        return []
    tree, today = Tree.below(session, asset.id), now()
    positions = [
        below
        for below in tree.descendants(asset.id)
        if below.kind == "position"
        if not tree.is_retired(below.id, today)
    ]
    return positions if len(positions) <= MOST_POSITIONS else []


def file_round(change: Change, machine: Asset, visit: Visit) -> list[Intervention]:
    """File a round's form as inspection reports, and return them.

    One report on the machine covers the positions found OK. A report has one finding and one set of
    readings, so a position with a fault or with readings gets a report of its own.
    """
    seen, sound, reports = visit.form.body(_RoundSeen), [], []
    for row, found in enumerate(seen.positions):
        if found.finding == "skipped":
            continue
        position = referred(change.session, Asset, found.id, f"positions.{row}.finding")
        gauges = {
            f"positions.{row}.gauges.{index}.value": gauge
            for index, gauge in enumerate(found.gauges)
            if gauge.value is not None
        }
        if found.finding == "ok":
            check_within_limits(change.session, position, gauges)
        if found.finding == "ok" and not gauges:
            sound.append(position.code)
            continue
        readings = [gauge.model_dump() for gauge in gauges.values()]
        notes = found.notes or (seen.notes if found.finding == "ok" else None)
        own = {"finding": found.finding, "notes": notes, "measurements": readings}
        reports.append(file_inspection(change, position, visit, own))
    if sound:
        whole = {"finding": "ok", "covers": sound, "notes": seen.notes}
        reports.insert(0, file_inspection(change, machine, visit, whole))
    if not reports:
        raise Invalid(Message("round.nothing_seen", "mark at least one position as inspected"))
    return reports
