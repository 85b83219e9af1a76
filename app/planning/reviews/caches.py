"""The cache behind the ranking of reviews. The events that outdate due dates outdate it too."""

import math
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.derived.cache import Cache, Computed
from app.planning.dependencies import PLAN_TABLES, all_but
from app.planning.due.plan_dates import validity_of
from app.planning.kept_prior import kept_prior
from app.planning.plans.tables import Plan
from app.planning.reviews.rules import figures_of, ready_for_reviews
from app.planning.reviews.tables import ReviewItem
from app.planning.schedules.context import planning_contexts
from app.planning.staleness import batches_of_pools, plans_affected
from app.plant.assets.tree import ids_below
from app.reliability.predictive import PlantPrior

_FARTHEST_PLACE = 1e18  # a cursor holds nothing much larger


def planned_below(asset_id: int | None) -> Select[int]:
    """Select the ids of the assets with a plan, at and below this one or in the whole plant."""
    query = select(Plan.asset_id).where(Plan.voided_at.is_(None))
    return query.where(Plan.asset_id.in_(ids_below(asset_id))) if asset_id else query


def review_rows(
    session: Session, asset_ids: Collection[int], as_of: datetime, prior: PlantPrior | None = None
) -> Computed:
    """Review the assets that have a plan, and return their figures as rows of `ReviewItem`.

    A row's `place` is its sort key: the yearly saving negated, and highest where there is none.
    """
    computed = Computed()
    for context in ready_for_reviews(planning_contexts(session, asset_ids, as_of, prior)):
        if context.plan is None:
            continue
        figures = figures_of(context)
        saving = -math.inf if figures.saving_per_year is None else figures.saving_per_year
        computed.validity[context.asset.id] = validity_of(context, as_of)
        computed.rows.append(
            {
                **dict(figures),
                "asset_id": context.asset.id,
                "asset": context.asset.code,
                "plan": context.plan.id,
                "place": min(max(-saving, -_FARTHEST_PLACE), _FARTHEST_PLACE),
            }
        )
    return computed


REVIEWS = Cache(
    name="reviews",
    subject=ReviewItem.asset_id,
    depends_on=PLAN_TABLES,
    ignores=all_but(PLAN_TABLES),
    subjects=lambda session: session.scalars(planned_below(None)).all(),
    affected=plans_affected,
    compute=lambda session, ids, at: review_rows(session, ids, at, kept_prior(session)),
    batches=batches_of_pools,
)

caches = [REVIEWS]
