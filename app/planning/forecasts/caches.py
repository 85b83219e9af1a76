"""The cache behind the board's riskiest positions, which are too slow to find on every visit."""

import heapq
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.estimates.pools import position_filter
from app.base.database import Database
from app.base.derived.cache import Cache, Computed
from app.base.derived.reading import read_caches
from app.base.instants import now
from app.base.lookup import id_list
from app.planning.dependencies import PLAN_TABLES, all_but
from app.planning.due.plan_dates import validity_of
from app.planning.forecasts.rules import positions_below, risk_of
from app.planning.forecasts.tables import RiskItem
from app.planning.kept_prior import kept_prior
from app.planning.schedules.context import planned_assets, position_contexts
from app.planning.staleness import batches_of_pools, plans_affected
from app.plant.assets.subtrees import ids_below
from app.plant.assets.tables import Asset

RISK_DAYS = 30


def riskiest(database: Database, asset_id: int | None, count: int) -> list[tuple[float, int]]:
    """Return (chance of failing, asset id) for the `count` riskiest positions, highest first.

    The chance is for the next `RISK_DAYS` days. `asset_id` limits the search to that subtree.
    """
    with database.read() as session:
        scope = set(session.scalars(ids_below(asset_id))) if asset_id else None
    with read_caches(database, RISKS, scope=lambda _: scope) as current:
        (overlay,) = current.overlays
        kept = select(RiskItem.failure_chance, RiskItem.asset_id).where(
            RiskItem.asset_id.not_in(id_list(overlay.replaced))
        )
        if scope is not None:
            kept = kept.where(RiskItem.asset_id.in_(id_list(scope)))
        risks = [
            (chance, position)
            for chance, position in current.session.execute(
                kept.order_by(RiskItem.failure_chance.desc()).limit(count)
            )
        ]
    risks += [
        (row["failure_chance"], row["asset_id"])
        for row in overlay.rows
        if scope is None or row["asset_id"] in scope
    ]
    return heapq.nlargest(count, risks)


def _risk_rows(session: Session, asset_ids: Collection[int], as_of: datetime) -> Computed:
    """Compute cache rows with the chance of failing, for positions and assets with a plan."""
    is_position = position_filter(as_of) | Asset.id.in_(planned_assets())
    positions = session.scalars(
        select(Asset.id).where(Asset.id.in_(id_list(asset_ids)), is_position)
    )
    computed = Computed()
    for context in position_contexts(session, positions.all(), as_of, kept_prior(session)):
        computed.validity[context.asset.id] = validity_of(context, as_of)
        if (risk := risk_of(context, RISK_DAYS)) and risk.failure_chance:
            computed.rows.append(
                {"asset_id": context.asset.id, "failure_chance": risk.failure_chance}
            )
    return computed


RISKS = Cache(
    name="risks",
    subject=RiskItem.asset_id,
    depends_on=PLAN_TABLES,
    ignores=all_but(PLAN_TABLES),
    subjects=lambda session: positions_below(session, None, now()),
    affected=plans_affected,
    compute=_risk_rows,
    batches=batches_of_pools,
)

caches = [RISKS]
