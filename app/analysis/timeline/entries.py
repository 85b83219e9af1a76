"""Reports and failures in the light form that analysis reads. Instants are seconds since 1970."""

from collections import defaultdict
from datetime import datetime, timedelta
from itertools import chain
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.instants import HOUR, start_of_day
from app.base.lookup import id_list
from app.history.failures.tables import Failure
from app.history.interventions.schemas import Finding, InterventionType, renews_by_default
from app.history.interventions.tables import Intervention
from app.plant.assets.tree import Tree
from app.plant.spans import Spans

_ROWS_AT_ONCE = 200


class Report(NamedTuple):
    start: float
    end: float
    """Equal to `start` where the report gives none."""
    timed: bool
    """The report gives an end."""
    last_instant: float
    """`end`, or the end of the day for a source without times."""
    type: InterventionType
    finding: Finding | None
    renews: bool
    installs: bool
    stops_asset: bool
    waiting: float
    """Seconds for which the asset stood before `start`."""
    pauses: tuple[tuple[float, float], ...]
    mode: str | None
    cause: str | None
    cost: float | None
    id: int
    renews_stated: bool = False
    """The report itself says `renews: true`, as opposed to renewing by default."""
    task_id: int | None = None
    covering: bool = False
    """It was filed on an ancestor, which bears its cost, and `covers` this position."""

    @property
    def found_working(self) -> bool:
        return self.finding != "failed" and (self.type == "inspection" or self.finding is not None)

    @property
    def active(self) -> Spans:
        """The time in which someone worked."""
        return Spans.of([(self.start, self.end)]) - Spans.of(self.pauses)


class FailureNote(NamedTuple):
    at: float
    """When it failed or, if that is unknown, when it was found failed."""
    exact: bool
    known_at: float
    mode: str | None
    cause: str | None
    id: int


def load_reports(session: Session, tree: Tree) -> dict[int, list[Report]]:
    """Every live report on the tree's assets, by asset, in no order."""
    row = Intervention
    query = select(
        *(row.asset_id, row.started_at, row.ended_at, row.date_only, row.type, row.finding),
        *(row.renews, row.installed_part.is_not(None), row.stops_asset, row.waiting_hours),
        *(row.pauses, row.mode, row.cause, row.cost, row.id, row.task_id),
    ).where(row.asset_id.in_(id_list(tree.assets)), row.voided_at.is_(None))
    rows = chain.from_iterable(session.connection().execute(query).partitions(_ROWS_AT_ONCE))
    reports = defaultdict(list)
    for (
        asset_id, started_at, ended_at, date_only, kind, finding,
        renews, installs, stops, waiting_hours, pauses, mode, cause, cost, report_id, task_id,
    ) in rows:  # fmt: skip
        start = started_at.timestamp()
        end = last = ended_at.timestamp() if ended_at else start
        if date_only:
            last = max(end, _end_of_day(started_at, tree.zone(asset_id)))
        stated = renews is True
        if renews is None:
            renews = renews_by_default(kind, installs)
        waiting = waiting_hours * HOUR if waiting_hours else 0.0
        idle = tuple(map(_pause, pauses)) if pauses else ()
        reports[asset_id].append(
            Report(
                start, end, ended_at is not None, last, kind, finding, renews, installs, stops,
                waiting, idle, mode, cause, cost, report_id, stated, task_id,
            )
        )  # fmt: skip
    return reports


def load_failures(session: Session, tree: Tree) -> dict[int, list[FailureNote]]:
    row = Failure
    query = select(row.asset_id, row.occurred_at, row.detected_at, row.mode, row.cause, row.id)
    query = query.where(row.asset_id.in_(id_list(tree.assets)), row.voided_at.is_(None))
    failures = defaultdict(list)
    for asset_id, occurred, detected, mode, cause, failure_id in session.execute(query):
        known = [instant.timestamp() for instant in (occurred, detected) if instant]
        note = FailureNote(known[0], occurred is not None, known[-1], mode, cause, failure_id)
        failures[asset_id].append(note)
    return failures


def _pause(pause: dict[str, str]) -> tuple[float, float]:
    start, end = (datetime.fromisoformat(pause[edge]) for edge in ("started_at", "ended_at"))
    return start.timestamp(), end.timestamp()


def _end_of_day(instant: datetime, zone: ZoneInfo) -> float:
    return start_of_day(instant.astimezone(zone) + timedelta(days=1), zone).timestamp() - 1
