"""Gathers the reliability estimates, schedule and charts for a position's page.

A life is one part's time in service, and peers are similar positions whose lives are pooled.
"""

from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy.orm import Session

from app.analysis.estimates.rules import Subject, estimate, lives_behind
from app.analysis.estimates.schemas import EstimateOut, LifeOut
from app.planning.due.schemas import DueOut
from app.planning.forecasts.caches import RISK_DAYS
from app.planning.forecasts.rules import Risk, risk_of
from app.planning.reviews.rules import review_of
from app.planning.reviews.schemas import PlanReview
from app.planning.schedules.context import position_contexts
from app.planning.schedules.rules import schedule_of
from app.planning.schedules.schemas import ScheduleOut
from app.plant.assets.tables import Asset
from app.web.assets import curves
from app.web.assets.explanation import why_this_date
from app.web.charts import Chart

_INSPECTIONS_SHOWN = 4


@dataclass
class AssetPageData:
    """The figures and charts of one position."""

    figures: ScheduleOut | EstimateOut
    """Both give the MTTF with its interval, its basis and warnings."""
    schedule: ScheduleOut | None
    review: PlanReview | None
    risk: Risk | None
    why: list[str]
    lives: list[LifeOut]
    """Its own and its peers', latest first."""
    charts: dict[str, Chart | None] = field(default_factory=dict)


def asset_page_data(
    session: Session, asset: Asset, due: DueOut | None, as_of: datetime
) -> AssetPageData:
    """Work out a position's page. `due` is its plan's next item on the due list."""
    context = next(position_contexts(session, [asset.id], as_of))
    subject = Subject(asset, None, as_of, context.peers)
    schedule = schedule_of(context, _INSPECTIONS_SHOWN) if context.plan else None
    data = AssetPageData(
        figures=schedule or estimate(subject),
        schedule=schedule,
        review=review_of(context) if context.plan else None,
        risk=risk_of(context, RISK_DAYS),
        why=why_this_date(due, context, schedule) if due or context.plan else [],
        lives=sorted(
            lives_behind(subject, with_peers=True), key=lambda life: life.started_at, reverse=True
        ),
    )
    if context.law:
        age = data.risk.age if data.risk else None
        data.charts["survival"] = curves.survival_chart(
            context.law, context.posterior, subject.own_lives, age
        )
    if pooled := [life for lives in subject.history.lives.values() for life in lives]:
        data.charts["lives"] = curves.lives_chart(pooled, asset.id)
    if data.review:
        data.charts["cost"] = curves.cost_chart(data.review)
    return data
