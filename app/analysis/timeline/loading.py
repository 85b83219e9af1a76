"""Loads the reports, failures, meter readings and logged stops of the assets in a tree.

Replanning reads a million rows, so no ORM object is made. A *plain inspection* found nothing wrong
and gives no other details; all other reports are *detailed*. A report on a machine *covers* the
positions in it that the work also counts for. A *live* record is one that is not voided.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from functools import cache
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from sqlalchemy import Select, Text, and_, case, cast, func, literal, select
from sqlalchemy.orm import Session

from app.analysis.timeline.date_only import place_in_their_days
from app.analysis.timeline.entries import FailureNote, Report
from app.analysis.timeline.plain_inspections import Flag, PlainInspections
from app.base.instants import HOUR
from app.base.lookup import id_list_named
from app.base.tables import key_of
from app.history.failures.tables import Failure
from app.history.interventions.schemas import counts_as_inspection, renews_by_default
from app.history.interventions.tables import CoveredPosition, Intervention
from app.history.stops.tables import Stop
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.readings.meter import MeterReading
from app.plant.readings.tables import Reading
from app.plant.spans import Spans
from app.reliability.laws import Floats

_ROWS_AT_ONCE = 2000
_IDS = id_list_named("ids")
_FLAG_VALUES = sum(Flag) + 1


def load_reports(
    session: Session, tree: Tree, as_of: float
) -> tuple[dict[int, list[Report]], dict[int, PlainInspections]]:
    """Load, by asset, the live reports on the tree's assets or covering them.

    Return two maps by asset id: the detailed reports, in no order, and the plain inspections that
    ended by `as_of`.
    """
    plain, other_ids = _load_plain_inspections(session, tree, as_of)
    return _load_detailed_reports(session, tree, other_ids), plain


def _load_plain_inspections(
    session: Session, tree: Tree, as_of: float
) -> tuple[dict[int, PlainInspections], list[int]]:
    """Load the plain inspections that ended by `as_of`, and list the ids of all other reports."""
    is_sqlite = session.get_bind().dialect.name == "sqlite"
    rows = session.connection().execute(_select_packed(is_sqlite), {"ids": [*tree.assets]}).all()
    if not rows:
        return {}, []
    asset_ids, counts, *packed = zip(*rows, strict=True)
    start_texts, end_texts, tags = (",".join(column).split(",") for column in packed)
    starts, ends = (_seconds(texts, as_dates=is_sqlite) for texts in (start_texts, end_texts))
    ids, flags = np.divmod(np.array(tags, np.int64), _FLAG_VALUES)
    owners = np.repeat(np.arange(len(rows)), counts)
    is_plain = (flags != 0) & (ends <= as_of)
    order = np.lexsort((ends, starts, owners))
    order = order[is_plain[order]]
    starts, ends, plain_ids = starts[order], ends[order], ids[order]
    flag_bytes = flags[order].astype(np.uint8).tobytes()
    bounds = pairwise(owners[order].searchsorted(np.arange(len(rows) + 1)).tolist())
    plain = {
        asset_id: PlainInspections(starts[own], ends[own], plain_ids[own], flag_bytes[own])
        for asset_id, own in zip(asset_ids, starmap(slice, bounds), strict=True)
    }
    return plain, ids[~is_plain].tolist()


@cache
def _select_packed(is_sqlite: bool) -> Select[*tuple[Any, ...]]:
    """Select each asset, its count of reports, and their starts, ends and tags as three texts.

    A tag is the report's id times `_FLAG_VALUES`, plus its `Flag` bits if it is a plain inspection.
    One row for an asset costs the driver far less than one for each report.
    """
    row = Intervention
    details: tuple[Any, ...] = (row.installed_part, row.waiting_hours, row.pauses, row.materials)
    details += (row.mode, row.cause, row.cost, row.task_id)
    is_plain = and_(
        row.type == "inspection",
        func.coalesce(row.finding, "ok") == "ok",
        row.renews.is_not(True),
        ~row.date_only,
        *(column.is_(None) for column in details),
    )
    bits = (
        (row.ended_at.is_not(None), Flag.HAS_END),
        (row.finding.is_not(None), Flag.FOUND_OK),
        (row.stops_asset, Flag.STOPS_ASSET),
    )
    flags = sum(
        (case((is_set, int(bit)), else_=0) for is_set, bit in bits), literal(int(Flag.PLAIN))
    )
    instants: list[Any] = [row.started_at, func.coalesce(row.ended_at, row.started_at)]
    if not is_sqlite:
        instants = [func.date_part("epoch", instant) for instant in instants]
    columns = (*instants, row.id * _FLAG_VALUES + case((is_plain, flags), else_=0))
    packed = (func.aggregate_strings(cast(column, Text), ",") for column in columns)
    query = select(row.asset_id, func.count(), *packed).where(row.voided_at.is_(None))
    return query.where(row.asset_id.in_(_IDS)).group_by(row.asset_id)


def _load_detailed_reports(
    session: Session, tree: Tree, report_ids: Collection[int]
) -> dict[int, list[Report]]:
    """Load these reports, and those that cover the tree's assets, by asset and in no order."""
    reports: dict[int, list[Report]] = defaultdict(list)
    date_only: dict[int, list[Report]] = defaultdict(list)
    for query, ids, is_cover in (
        (_OWN_REPORTS, report_ids, False),
        (_COVERING_REPORTS, tree.assets, True),
    ):
        for (
            start, end, asset_id, by_day, kind, finding, stated, installs, stops,
            waiting_hours, pauses, mode, cause, cost, report_id, task_id, materials,
        ) in _rows(session, query, ids, instants=2):  # fmt: skip
            timed = end == end
            last = end if timed else start
            if stated is None:
                renews = renews_by_default(kind, installs == 1)
                fits = installs == 1 or (materials is not None and _uses(materials, tree[asset_id]))
            else:
                renews = fits = stated == 1
            report = _new_tuple(Report, (
                start, last, timed, last, kind, finding, renews, installs == 1, stops == 1,
                waiting_hours * HOUR if waiting_hours else 0.0, _pauses(pauses) if pauses else (),
                mode, cause, cost, report_id, fits, task_id, False,
            ))  # fmt: skip
            if is_cover:
                report = _on_covered_position(report, fits=fits and (stated or not installs))
            (date_only if by_day else reports)[asset_id].append(report)
    for asset_id, unplaced in date_only.items():
        reports[asset_id] += place_in_their_days(unplaced, tree, asset_id)
    return reports


_new_tuple = tuple.__new__
"""Makes a named tuple in half the time that its own constructor takes."""


def _select_reports(asset_id: Any) -> Select[*tuple[Any, ...]]:
    """Select the columns of live interventions that a timeline needs."""
    row = Intervention
    unstated = row.renews.is_(None) & row.installed_part.is_(None)
    return select(
        *(row.started_at, row.ended_at, asset_id, row.date_only, row.type, row.finding),
        *(row.renews, row.installed_part.is_not(None), row.stops_asset, row.waiting_hours),
        *(cast(row.pauses, Text), row.mode, row.cause, row.cost, row.id, row.task_id),
        case((unstated, cast(row.materials, Text))),
    ).where(row.voided_at.is_(None))


_OWN_REPORTS = _select_reports(Intervention.asset_id).where(Intervention.id.in_(_IDS))
_COVERING_REPORTS = (
    _select_reports(CoveredPosition.asset_id)
    .join_from(CoveredPosition, Intervention, CoveredPosition.intervention_id == Intervention.id)
    .where(CoveredPosition.asset_id.in_(_IDS), CoveredPosition.voided_at.is_(None))
    .where(CoveredPosition.asset_id != Intervention.asset_id)  # as after a merge
    .distinct()
)


def _on_covered_position(report: Report, *, fits: bool) -> Report:
    """Turn a report on an ancestor into what it means for one of the positions that it covers.

    The cost and the installed part stay with the ancestor. `fits` says whether the work put a new
    part in this position.
    """
    inspects = counts_as_inspection(
        report.type, report.finding, renews=report.renews, routine=report.task_id is not None
    )
    kind = "inspection" if inspects else report.type
    return report._replace(
        type=kind, installs=False, cost=None, fits_new_part=bool(fits), covering=True
    )


def _uses(materials: str, position: Asset) -> bool:
    """Tell whether a report's materials, as JSON, name the component that the position holds."""
    if position.component is None:
        return False
    held = key_of(position.component)
    return any(key_of(material["component"]) == held for material in json.loads(materials))


def _pauses(pauses: str) -> tuple[tuple[float, float], ...]:
    """Parse a report's pauses from JSON into pairs of seconds since 1970."""

    def seconds(instant: str) -> float:
        return datetime.fromisoformat(instant).timestamp()

    edges = ((pause["started_at"], pause["ended_at"]) for pause in json.loads(pauses))
    return tuple((seconds(start), seconds(end)) for start, end in edges)


_FAILURES = select(
    *(Failure.asset_id, Failure.occurred_at, Failure.detected_at),
    *(Failure.mode, Failure.cause, Failure.id),
).where(Failure.asset_id.in_(_IDS), Failure.voided_at.is_(None))
_READINGS = select(
    *(Reading.read_at, Reading.hours, Reading.id, Reading.new_meter),
    *(Reading.old_meter_hours, Reading.rolled_over_at_hours, Reading.asset_id),
).where(Reading.asset_id.in_(_IDS), Reading.voided_at.is_(None))
_STOPS = select(Stop.started_at, Stop.ended_at, Stop.asset_id).where(
    Stop.asset_id.in_(_IDS), Stop.voided_at.is_(None)
)


def load_failures(session: Session, tree: Tree) -> dict[int, list[FailureNote]]:
    """Load the live failures of the tree's assets, by asset and in no order."""
    rows = session.connection().execute(_FAILURES, {"ids": [*tree.assets]})
    failures = defaultdict(list)
    for asset_id, occurred, detected, mode, cause, failure_id in rows:
        known = [instant.timestamp() for instant in (occurred, detected) if instant]
        note = FailureNote(known[0], occurred is not None, known[-1], mode, cause, failure_id)
        failures[asset_id].append(note)
    return failures


def load_readings(session: Session, tree: Tree) -> dict[int, list[MeterReading]]:
    """Load the live hour-meter readings of the tree's assets, by asset and in no order."""
    readings = defaultdict(list)
    for values in _rows(session, _READINGS, tree.assets, instants=1):
        readings[values[-1]].append(_new_tuple(MeterReading, values[:-1]))
    return readings


def load_logged_stops(session: Session, asset_ids: Collection[int]) -> dict[int, Spans]:
    """Load, by asset, the time for which controllers logged a stop of any category."""
    stops = defaultdict(list)
    for start, end, asset_id in _rows(session, _STOPS, asset_ids, instants=2):
        stops[asset_id].append((start, end))
    return {asset_id: Spans.of(stretches) for asset_id, stretches in stops.items()}


def _rows(
    session: Session, query: Select[*tuple[Any, ...]], ids: Collection[int], *, instants: int
) -> Iterator[tuple[Any, ...]]:
    """Run a query for `ids`, and yield the driver's raw rows, in which a flag may be 0 or 1.

    The first `instants` columns are timestamps, and come as seconds since 1970, or NaN for null.
    """
    is_sqlite = session.get_bind().dialect.name == "sqlite"
    if not is_sqlite:
        query = _with_seconds(query, instants)
    with session.connection().execute(query, {"ids": [*ids]}) as result:
        while rows := result.cursor.fetchmany(_ROWS_AT_ONCE):
            columns: list[Sequence[Any]] = list(zip(*rows, strict=True))
            for index in range(instants):
                columns[index] = _seconds(columns[index], as_dates=is_sqlite).tolist()
            yield from zip(*columns, strict=True)


@cache
def _with_seconds(query: Select[*tuple[Any, ...]], instants: int) -> Select[*tuple[Any, ...]]:
    """Have PostgreSQL give a query's first `instants` columns as seconds since 1970."""
    selected = list(query.selected_columns)
    seconds = [func.date_part("epoch", column) for column in selected[:instants]]
    return query.with_only_columns(*seconds, *selected[instants:])


def _seconds(instants: Sequence[Any], *, as_dates: bool) -> Floats:
    """Convert a column of instants, as ISO dates or as numbers, to seconds since 1970."""
    if not as_dates:
        return np.array(instants, float)
    since_1970 = np.array(instants, "datetime64[us]") - np.datetime64(0, "us")
    return since_1970 / np.timedelta64(1, "s")
