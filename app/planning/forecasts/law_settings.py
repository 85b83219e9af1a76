"""Reads the plans' settings for the lifetime distribution (the *law*).

The estimates use them too, so that a position's estimate and its plan have the same law.
"""

from collections.abc import Collection

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.estimates.settings import LawSettings
from app.analysis.laws import stored_law
from app.base.lookup import id_list
from app.planning.plans.tables import Plan


def settings_of(session: Session, asset_ids: Collection[int]) -> dict[int, LawSettings]:
    """Read the law settings of the assets that have a plan, by asset id."""
    query = select(
        Plan.asset_id,
        Plan.law,
        Plan.law_family,
        Plan.expected_mttf_hours,
        Plan.history_since,
        Plan.current_interval_hours,
    ).where(Plan.asset_id.in_(id_list(asset_ids)), Plan.voided_at.is_(None))
    return {
        plan.asset_id: LawSettings(
            imposed=stored_law(plan.law) if plan.law else None,
            family=plan.law_family,
            expected_mttf=plan.expected_mttf_hours,
            history_since=plan.history_since.timestamp() if plan.history_since else None,
            needs_law=plan.current_interval_hours is None,
        )
        for plan in session.execute(query)
    }
