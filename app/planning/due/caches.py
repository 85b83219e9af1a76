"""The caches behind the due list."""

from collections.abc import Collection
from dataclasses import replace

from sqlalchemy.orm import Session

from app.base.derived.cache import Affected, Cache
from app.base.derived.changes import Changes
from app.planning.dependencies import PLAN_TABLES, TASK_TABLES, all_but
from app.planning.due.plan_dates import plan_rows
from app.planning.due.redating import DATES, redated_rows, without_anchor
from app.planning.due.tables import DueItem
from app.planning.due.task_dates import task_rows, tasks_affected
from app.planning.kept_prior import kept_prior
from app.planning.schedules.context import planned_assets
from app.planning.staleness import batches_of_pools, plans_affected
from app.planning.tasks.due import assets_with_tasks


def _planned(session: Session) -> Collection[int]:
    return session.scalars(planned_assets()).all()


def _dates_affected(session: Session, changes: Changes) -> Affected:
    """Find the positions whose due dates the changes have outdated.

    A position may wait for background replanning only if its stored dates can be shifted meanwhile
    (see `redating.py`). Any other is replanned at once.
    """
    affected = plans_affected(session, changes)
    if not affected.in_background:
        return affected
    return replace(
        affected, at_once={*affected.at_once, *without_anchor(session, affected.in_background)}
    )


PLAN_DATES = Cache(
    name="plan_dates",
    subject=DueItem.asset_id,
    own_rows=[DueItem.kind != "task"],
    depends_on=PLAN_TABLES,
    ignores=all_but(PLAN_TABLES),
    subjects=_planned,
    affected=_dates_affected,
    compute=lambda session, ids, at: plan_rows(session, ids, at, kept_prior(session)),
    adjust=redated_rows,
    adjusted_columns=DATES,
    batches=batches_of_pools,
)

TASK_DATES = Cache(
    name="task_dates",
    subject=DueItem.asset_id,
    own_rows=[DueItem.kind == "task"],
    depends_on=TASK_TABLES,
    ignores=all_but(TASK_TABLES),
    subjects=lambda session: session.scalars(assets_with_tasks()).all(),
    affected=tasks_affected,
    compute=task_rows,
)

caches = [PLAN_DATES, TASK_DATES]
