"""Works out the rows of the due list that plans and life limits give.

A *life limit* is the most operating hours that a part may run. A *law* is a lifetime distribution.
The plant's *prior* is the Bayesian prior on lifetimes, learned from the whole plant.
"""

import math
from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from app.base.derived.cache import Computed, Row, Validity
from app.base.instants import from_seconds
from app.planning.due.redating import DATES, anchor_columns
from app.planning.due.tables import BLANK_ROW
from app.planning.schedules.ages import ready_for_dates
from app.planning.schedules.context import PlanningContext, planning_contexts
from app.planning.schedules.upcoming import UpcomingWork, upcoming_work
from app.reliability.predictive import PlantPrior

# Time without a failure changes a law slowly, so refresh after this share of the time observed.
_FELT_SHARE = 1e-4
_SOONEST_REFRESH, _LATEST_REFRESH = timedelta(minutes=4), timedelta(hours=6)


def plan_rows(
    session: Session, asset_ids: Collection[int], as_of: datetime, prior: PlantPrior | None = None
) -> Computed:
    """Compute the due-list rows of those assets that have a plan or a life limit.

    Without `prior`, it is learned from the records.
    """
    computed = Computed()
    for context in ready_for_dates(planning_contexts(session, asset_ids, as_of, prior)):
        upcoming = upcoming_work(context)
        computed.rows.extend(_row(context, work, as_of) for work in upcoming)
        computed.validity[context.asset.id] = validity_of(
            context, as_of, *(work.outdated_at for work in upcoming)
        )
    return computed


def _row(context: PlanningContext, work: UpcomingWork, as_of: datetime) -> Row:
    """Return a position's next inspection or replacement as columns of `DueItem`."""
    asset, plan = context.asset, context.plan
    return {
        **BLANK_ROW,
        **{name: getattr(work, name) for name in DATES},
        **anchor_columns(context, work),
        "asset_id": asset.id,
        "sort_key": work.kind,
        "kind": work.kind,
        "asset": asset.code,
        "plan": plan.id if plan else None,
        "age_hours": work.age_hours,
        "awaiting_repair": work.awaiting_repair,
        "reasons": (work.reason,) if work.reason else (),
        "warnings": work.warnings,
        "occurrence": work.occurrence,
        "estimated_at": as_of,
    }


def validity_of(context: PlanningContext, as_of: datetime, *deadlines: datetime | None) -> Validity:
    """Return when cached figures made from this context expire, and when to refresh them.

    They expire at the first future-dated record or the first of `deadlines` still to come. The
    refresh comes after 4 minutes to 6 hours: the longer the position's history, the later.
    """
    ahead = from_seconds(context.valid_until) if context.valid_until < math.inf else None
    expires_at = min((at for at in (ahead, *deadlines) if at and at > as_of), default=None)
    began = min((life.started_at for life in context.record.lives), default=as_of.timestamp())
    felt = timedelta(seconds=(as_of.timestamp() - began) * _FELT_SHARE)
    return Validity(expires_at, as_of + min(max(felt, _SOONEST_REFRESH), _LATEST_REFRESH))
