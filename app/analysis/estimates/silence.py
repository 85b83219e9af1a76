"""Detects *silent* machines: their records stop although nobody retired them, as in old files."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import CompoundSelect, func, select, union_all
from sqlalchemy.orm import Session

from app.analysis.estimates.log_head import latest_event
from app.analysis.lives.rules import Lives
from app.base.instants import DAY, HOUR, from_seconds
from app.base.lookup import id_list, remembered
from app.base.messages import Message
from app.history.counts.tables import ProductionCount
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.history.stops.tables import Stop
from app.plant.assets.subtrees import ids_below
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.readings.tables import Reading
from app.reliability.laws import Floats

_FEWEST_RECORDS = 10
_IMPLAUSIBLE = 0.005
_SHORTEST_SILENCE = 60 * DAY
_SHORTEST_RUNNING_HOURS = _SHORTEST_SILENCE / HOUR / 10
_USUAL_GAPS = 0.98
_PACE_RECORDS = (
    (Intervention, Intervention.started_at),
    (Failure, func.coalesce(Failure.occurred_at, Failure.detected_at)),
    (Reading, Reading.read_at),
)
# A controller's log shows that a machine runs, but says nothing of how often people report on it.
_SIGNS_OF_LIFE = (
    *_PACE_RECORDS,
    (Intervention, Intervention.ended_at),
    (Stop, Stop.ended_at),
    (ProductionCount, ProductionCount.ended_at),
)


@dataclass(frozen=True)
class Silence:
    """An implausibly long time since the last record on a machine or on anything in it."""

    machine: str
    last_record: float
    years: float
    ends_lives: bool
    """There are enough records to take it that the machine is no longer watched."""

    @property
    def warning(self) -> Message:
        """The warning that says how the silence affects the figures, and how to correct it."""
        day = from_seconds(self.last_record).date()
        if self.ends_lives:
            return Message(
                "lives.machine_silent",
                "{machine} has been silent for {years:.1f} years: it has no record after"
                " {day:%Y-%m-%d}, which is implausible at its earlier pace. Its lives are counted"
                " only up to that day. If it stopped, set retired_at on it; otherwise add the"
                " missing reports, or ask with as_of.",
                machine=self.machine,
                years=self.years,
                day=day,
            )
        return Message(
            "lives.silence_counted",
            "{machine} has been silent for {years:.1f} years: it has no record after"
            " {day:%Y-%m-%d}, which is implausible at its earlier pace. Estimates count that as"
            " running without a failure. If it stopped, set retired_at on it or on its machine;"
            " otherwise add the missing reports, or ask with as_of.",
            machine=self.machine,
            years=self.years,
            day=day,
        )


def machine_of(tree: Tree, asset_id: int) -> Asset:
    """Find the machine that the asset is or is in; failing that its parent, or else itself."""
    lineage = tree.lineage(asset_id)
    return next((asset for asset in lineage if asset.kind == "machine"), lineage[:2][-1])


def silences_of(session: Session, lives: Lives, asset_ids: Iterable[int]) -> dict[int, Silence]:
    """Find the assets whose machine has fallen silent, by asset id.

    It asks the database only about machines for which `lives` holds no recent record.
    """
    tree, as_of = lives.tree, lives.timelines.as_of
    machine_ids = {
        asset_id: machine_of(tree, asset_id).id
        for asset_id in asset_ids
        if not tree.is_retired(asset_id)
    }
    active = {
        machine_id
        for asset_id, machine_id in machine_ids.items()
        if as_of - lives.timelines[asset_id].last < _SHORTEST_SILENCE
    }
    known: dict[int, Silence | None] = remembered(session).setdefault(
        ("silences", as_of, latest_event(session)), {}
    )
    if unknown := set(machine_ids.values()) - active - known.keys():
        known |= dict.fromkeys(unknown) | _find_silences(session, lives, unknown)
    return {
        asset_id: silence
        for asset_id, machine_id in machine_ids.items()
        if (silence := known.get(machine_id))
    }


def is_implausible(gaps: Floats, silence: float) -> bool:
    """Test whether a silence is too long to be one more of these gaps, all in operating hours.

    After n gaps that sum to T, the chance of a gap of g or more is (T / (T + g)) ** n. Records come
    in bursts, so g must also exceed every gap so far, and be twice as long as all but 2% of them.
    """
    if not len(gaps):
        return False
    usual = float(np.quantile(gaps, _USUAL_GAPS, method="higher"))
    if silence <= max(gaps.max(), 2 * usual, _SHORTEST_RUNNING_HOURS):
        return False
    return bool((gaps.sum() / (gaps.sum() + silence)) ** len(gaps) < _IMPLAUSIBLE)


def _find_silences(session: Session, lives: Lives, machine_ids: set[int]) -> dict[int, Silence]:
    """Read the records in these machines, and keep the machines that are silent."""
    as_of = lives.timelines.as_of
    contents = _contents(session, machine_ids, from_seconds(as_of))
    inside = {asset_id for members in contents.values() for asset_id in members}
    latest: dict[int, float] = defaultdict(lambda: -math.inf)
    for asset_id, at in session.execute(_latest_records(inside, from_seconds(as_of))):
        latest[asset_id] = max(latest[asset_id], at.timestamp())
    last = {machine: max(map(latest.__getitem__, contents[machine])) for machine in contents}
    quiet = [machine for machine, at in last.items() if -math.inf < at <= as_of - _SHORTEST_SILENCE]
    if not quiet:
        return {}
    instants = defaultdict(list)
    inside = {asset_id for machine in quiet for asset_id in contents[machine]}
    for asset_id, at in session.execute(_all_records(inside, from_seconds(as_of))):
        instants[asset_id].append(at.timestamp())
    silences = {}
    for machine in quiet:
        records = [at for asset_id in contents[machine] for at in instants[asset_id]]
        if records and _is_silent(lives, machine, records, last[machine]):
            silences[machine] = Silence(
                machine=lives.tree[machine].code,
                last_record=last[machine],
                years=round((as_of - last[machine]) / DAY / 365.25, 1),
                ends_lives=len(records) >= _FEWEST_RECORDS,
            )
    return silences


def _is_silent(lives: Lives, machine_id: int, records: Sequence[float], last: float) -> bool:
    """Tell whether the operating time since `last` is implausible, given the earlier gaps."""
    watched = lives.tree.observed_since(machine_id) or lives.tree[machine_id].in_service_since
    instants = sorted({*records, *([watched.timestamp()] if watched else [])})
    clock = lives.timelines.clock_from(machine_id, instants[0])
    gaps = np.diff(clock.hours_at(instants))
    return is_implausible(gaps, clock.hours_between(last, lives.timelines.as_of))


def _contents(session: Session, machine_ids: set[int], at: datetime) -> dict[int, list[int]]:
    """Map each machine's id to its own id and those of all assets in it at an instant."""
    inside = session.scalars(ids_below(*machine_ids, at=at)).all()
    tree, contents = Tree.above(session, inside, at), defaultdict(list)
    for asset_id in inside:
        for above in tree.lineage(asset_id):
            if above.id in machine_ids:
                contents[above.id].append(asset_id)
    return contents


def _latest_records(asset_ids: Collection[int], as_of: datetime) -> CompoundSelect[Any]:
    """Select each asset's latest instant in each table that shows it to be running."""
    return union_all(
        *(
            select(table.asset_id, func.max(at))
            .where(table.asset_id.in_(id_list(asset_ids)), table.voided_at.is_(None), at <= as_of)
            .group_by(table.asset_id)
            for table, at in _SIGNS_OF_LIFE
        )
    )


def _all_records(asset_ids: Collection[int], as_of: datetime) -> CompoundSelect[Any]:
    """Select the asset and instant of every report, failure and meter reading."""
    return union_all(
        *(
            select(table.asset_id, at).where(
                table.asset_id.in_(id_list(asset_ids)), table.voided_at.is_(None), at <= as_of
            )
            for table, at in _PACE_RECORDS
        )
    )
