"""What is known of a position's life, gathered for its page."""

from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy.orm import Session

from app.analysis.estimates.rules import Subject, estimate, lives_behind
from app.analysis.estimates.schemas import EstimateOut, LifeOut
from app.planning.due.schemas import DueOut
from app.planning.policies.rules import policies_of
from app.planning.policies.schemas import PlanPolicies
from app.planning.reviews.rules import review_of
from app.planning.reviews.schemas import PlanReview
from app.planning.schedules.context import planning_contexts
from app.planning.schedules.rules import schedule_of
from app.planning.schedules.schemas import ScheduleOut
from app.plant.assets.tables import Asset
from app.plant.assets.tree import zone_of
from app.web.assets import curves
from app.web.assets.explanation import why_this_date
from app.web.charts import Chart

_INSPECTIONS_SHOWN = 4


@dataclass
class AssetPageData:
    figures: ScheduleOut | EstimateOut
    """Both give the MTTF with its interval, its basis and warnings."""
    schedule: ScheduleOut | None
    sentence: str | None
    lives: list[LifeOut]
    """Its own and its peers', latest first."""
    review: PlanReview | None = None
    policies: PlanPolicies | None = None
    charts: dict[str, Chart] = field(default_factory=dict)


def prospects_of(
    session: Session, asset: Asset, due: DueOut | None, as_of: datetime
) -> AssetPageData:
    """With a plan, all that is shown is what the plan itself rests on."""
    context = next(planning_contexts(session, [asset.id], as_of), None)
    if context and context.plan:
        subject = Subject(asset, None, as_of, context.peers)
        schedule = schedule_of(context, _INSPECTIONS_SHOWN)
        belief, law = context.posterior, context.law
    else:
        subject, schedule = Subject.named(session, asset.code, None, as_of), None
        belief = subject.posterior() if subject.peers.failures else None
        law = belief.law if belief else None
    found = AssetPageData(
        schedule or estimate(subject),
        schedule,
        why_this_date(due, context, schedule, zone_of(session, asset)) if context else None,
        sorted(lives_behind(subject, True), key=lambda life: life.started_at, reverse=True),
    )
    if law:
        age = schedule.age_hours if schedule else None
        found.charts["survival"] = curves.survival_chart(law, belief, subject.own_lives, age)
    if found.lives:
        found.charts["lives"] = curves.lives_chart(subject.peers.all_lives, asset.id)
    if context and context.plan:
        found.review, found.policies = review_of(context), policies_of(context)
        if cost := curves.cost_chart(found.review):
            found.charts["cost"] = cost
    return found
