"""Where one part has been, and the hours that it has run.

A *part* is one piece with a serial number (a *serial*) or a batch (a *lot*) of a catalogue
component.
"""

from datetime import datetime

from sqlalchemy.orm import Session

from app.analysis.timeline.timelines import Timelines
from app.analysis.traces.configuration import lines_of
from app.analysis.traces.schemas import PartStatus, PartStay
from app.base.errors import Invalid
from app.base.instants import DAY
from app.base.messages import Message
from app.catalogue.components.rules import life_limit_of
from app.catalogue.components.tables import Component
from app.history.parts.installations import overhauls_of
from app.history.parts.movements.stays import FOREVER, Stay, stays_of, with_contents
from app.history.parts.revisions.rules import built_to, latest_revision
from app.history.parts.tables import Part
from app.plant.assets.tree import Tree

_DECIMALS = 6


class RunningHours:
    """Works out the operating hours that parts ran during their stays in positions.

    A stay is the time that a part spends in one place. `stays` are all that will be asked about.
    With `settled`, a stop that is still open is not taken off the hours.
    """

    def __init__(
        self, session: Session, stays: list[Stay], as_of: datetime, *, settled: bool = False
    ) -> None:
        visited = {stay.asset_id for stay in stays if stay.asset_id}
        self._tree = Tree.above(session, visited, at=as_of)
        self._timelines = Timelines(session, self._tree, as_of, settled=settled)
        self._as_of = as_of

    def run(self, stay: Stay, since: datetime | None = None) -> float:
        """Return the operating hours of a stay, or of its part after `since`."""
        if stay.asset_id is None:
            return 0.0
        start = max(stay.start, since or stay.start)
        end = min(stay.end, self._as_of, self._tree.retired_at(stay.asset_id) or FOREVER)
        if end <= start:
            return 0.0
        clock = self._timelines.clock(stay.asset_id)
        return clock.hours_between(start.timestamp(), end.timestamp())

    def age(self, part: Part, stays: list[Stay], overhauled_at: datetime | None) -> float:
        """Return a part's hours over these stays, since its overhaul or else since new."""
        before_records = 0.0 if overhauled_at else part.initial_hours
        return before_records + sum(self.run(stay, overhauled_at) for stay in stays)

    def _lines(self, stay: Stay) -> list[str]:
        """Return the production lines that the stay's asset belonged to during the stay."""
        start, end = stay.start.timestamp(), min(stay.end, self._as_of).timestamp()
        places = self._tree.placements(stay.asset_id) if stay.asset_id else []
        return lines_of(
            place
            for place in places
            if place.start <= start < place.end or start < place.start < end
        )

    def reply(self, stay: Stay) -> PartStay:
        """Describe one stay for the API, with its elapsed days and operating hours."""
        return PartStay(
            place=stay.place,
            asset=self._tree[stay.asset_id].code if stay.asset_id else None,
            lines=self._lines(stay),
            location=stay.location,
            assembly=stay.assembly_id,
            arrived_at=stay.start,
            left_at=stay.ended_at,
            elapsed_days=(min(stay.end, self._as_of) - stay.start).total_seconds() / DAY,
            operating_hours=round(self.run(stay), _DECIMALS),
            part_movement=stay.move.id,
            intervention=stay.move.intervention_id,
        )


def stay_history(session: Session, part: Part, as_of: datetime) -> list[PartStay]:
    """List every place where a serial has been, or each position and assembly that held a lot."""
    stays = stays_of(session, [part.id], as_of)[part.id]
    hours = RunningHours(session, stays, as_of)
    return [hours.reply(stay) for stay in stays]


def status_of(session: Session, part: Part, as_of: datetime) -> PartStatus:
    """Say where a serial is, what is inside it, and how many hours it has run."""
    if part.serial is None:
        raise Invalid(
            Message(
                "part.lot_has_no_status",
                "part {id} is a lot, with no one place or age; ask for its stays",
                id=part.id,
            )
        )
    everything = stays_of(session, with_contents(session, [part.id]), as_of)
    stays = everything[part.id]
    hours = RunningHours(session, stays, as_of)
    overhauls = sorted({at for at in overhauls_of(session, [part.id])[part.id] if at <= as_of})
    since_new = hours.age(part, stays, None)
    age = hours.age(part, stays, max(overhauls, default=None))
    lasting = [
        stay for own_stays in everything.values() for stay in own_stays if stay.end == FOREVER
    ]
    limit = life_limit_of(session, session.get_one(Component, part.component_id))
    revision, built = latest_revision(session, part.id, as_of), built_to(session, part, as_of)
    first_letter = built.revision if built else None
    return PartStatus(
        part=part.id,
        component=part.component,
        serial=part.serial,
        revision=revision.revision if revision else None,
        component_revision=revision.component_revision if revision else first_letter,
        stay=next((hours.reply(stay) for stay in stays if stay.end == FOREVER), None),
        hours_since_new=round(since_new, _DECIMALS),
        hours_since_overhaul=round(age, _DECIMALS),
        overhauls=len(overhauls),
        overhauled_at=max(overhauls, default=None),
        remaining_hours=None if limit is None else round(limit - age, _DECIMALS),
        contents=sorted(stay.move.part_id for stay in lasting if stay.assembly_id == part.id),
        as_of=as_of,
    )
