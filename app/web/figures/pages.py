from datetime import date, datetime, time, timedelta
from typing import Annotated, Any

from fastapi import Query, Response
from sqlalchemy.orm import Session

from app.analysis.availability.figures import availability_of
from app.analysis.availability.schemas import AvailabilityFigures
from app.analysis.availability.windows import RequestedPeriod
from app.base.instants import LAST_YEAR, now
from app.base.paging import Paging
from app.base.translation import N_, _
from app.planning.backtest.schemas import Backtest, BacktestRequest
from app.planning.forecasts.rules import forecast_of, risks
from app.planning.reviews.ranking import ranked_reviews
from app.plant.assets.filters import optional_asset
from app.plant.assets.tables import Asset
from app.web.addresses import with_query
from app.web.assets.places import asset_location, assets_by_code, assets_by_id, scope_choices
from app.web.figures.charts import calibration_chart, monthly_chart
from app.web.figures.columns import forecast_columns, machine_columns, month_columns, saving_columns
from app.web.long_work import job_page, shown_job, start_job
from app.web.navigation import MenuEntry
from app.web.routing import page_router, see_other
from app.web.sortable import MOST_EXPORTED, sorted_list
from app.web.visit import OptionalId, Viewer
from app.web.wording import amount, hours
from app.work.kpis.rules import kpis_of

router = page_router()
MENU = [
    MenuEntry("figures", N_("Indicators"), "/figures", order=10),
    MenuEntry("figures", N_("Risk of failure"), "/forecasts", order=20),
    MenuEntry("figures", N_("Savings"), "/savings", order=30),
    MenuEntry("figures", N_("Backtest"), "/backtest", order=40),
]

_Day = Annotated[date | None, Query(ge=date(1901, 1, 1), le=date(LAST_YEAR - 1, 1, 1))]
_Days = Annotated[int, Query(ge=1, le=366)]
_MOST_ROOTS = 30


@router.get("/figures")
def indicators_page(
    visit: Viewer, asset: OptionalId = None, first: _Day = None, last: _Day = None
) -> Response:
    """Show the indicators of the days from `first` to `last`, by default the last year's."""
    with visit.read() as session:
        scope = _scope(session, asset)
        days = (first, last and last + timedelta(1))
        start, end = (datetime.combine(day, time(), scope["zone"]) if day else None for day in days)
        kpis = kpis_of(session, scope["asset"], RequestedPeriod(start, end))
        lines = _availabilities(session, scope["asset"], RequestedPeriod(kpis.from_at, kpis.to_at))
        assets = assets_by_code(
            session, [row.asset for row in kpis.worst_machines] + [line.asset for line in lines]
        )
    trends = {
        "on_time_share": (_("Work done on time"), None),
        "planned_share": (_("Planned share of work"), None),
        "cost": (_("Maintenance cost"), amount),
        "backlog_hours": (_("Backlog"), hours),
    }
    charts = [
        monthly_chart(title, {month.month: getattr(month, name) for month in kpis.months}, write)
        for name, (title, write) in trends.items()
    ]
    today = now().astimezone(scope["zone"]).date()
    return visit.page(
        "figures/indicators.html",
        **scope,
        kpis=kpis,
        first=kpis.from_at.astimezone(scope["zone"]).date(),
        last=min(last or today, today),
        periods={
            _("This month"): today.replace(day=1),
            _("Last 90 days"): today - timedelta(89),
            _("This year"): today.replace(month=1, day=1),
        },
        charts=[chart for chart in charts if chart],
        lines=lines,
        assets=assets,
        worst=sorted_list(visit.request, "machines", machine_columns(assets), kpis.worst_machines),
        months=sorted_list(
            visit.request, "months", month_columns(), kpis.months[::-1], prefix="m_"
        ),
    )


@router.get("/forecasts")
def forecasts_page(visit: Viewer, asset: OptionalId = None, days: _Days = 30) -> Response:
    """List the positions by their chance of failing in the next days, highest first."""
    with visit.read() as session:
        scope = _scope(session, asset)
        forecasts = list(map(forecast_of, risks(session, scope["asset"], days, now())))
        assets = assets_by_code(session, [forecast.asset for forecast in forecasts])
    forecasts.sort(key=lambda forecast: -forecast.failure_chance)
    listed = sorted_list(visit.request, "forecasts", forecast_columns(assets), forecasts)
    return visit.page("figures/forecasts.html", **scope, days=days, forecasts=listed)


@router.get("/savings")
def savings_page(visit: Viewer, asset: OptionalId = None) -> Response:
    """List the plans' recommendations with their savings, largest first."""
    with visit.read() as session:
        scope = _scope(session, asset)
    code = scope["asset"].code if asset else None
    reviews = ranked_reviews(visit.database, Paging(MOST_EXPORTED), code, rank_by="recommendation")
    with visit.read() as session:
        assets = assets_by_id(session, [review.asset_id for review in reviews.items])
    listed = sorted_list(visit.request, "savings", saving_columns(assets), reviews.items)
    changes = sum(review.recommendation.action not in ("keep", "none") for review in reviews.items)
    return visit.page(
        "figures/savings.html", **scope, total=reviews.total, changes=changes, reviews=listed
    )


@router.api_route("/backtest", methods=["GET", "POST"])
def backtest_page(visit: Viewer, job: OptionalId = None) -> Response:
    """Test the forecasts on the plant's own past, as a job: its form, progress and result."""
    form = visit.form
    if form.is_posted:
        with form.catching():
            request = form.body(BacktestRequest)
            with visit.read() as session:
                optional_asset(session, request.asset)
            asked = request.model_dump(mode="json", by_alias=True, exclude_none=True)
            job = start_job(visit, "/backtest", query=asked)
            return see_other(with_query("/backtest", job=job))
    shown = shown_job(visit, job, "/backtest") if job and not form.is_posted else None
    result = Backtest.model_validate(shown.result) if shown and shown.result else None
    last_asked = BacktestRequest.model_validate(shown.query if shown else {}, strict=False)
    form.offer(last_asked.model_dump(include={"asset", "within_days", "cost_ratio"}))
    chart = calibration_chart(result.calibration) if result else None
    return job_page(visit, "figures/backtest.html", shown, result=result, chart=chart)


def _scope(session: Session, asset_id: int | None) -> dict[str, Any]:
    """Return the asset that the page is narrowed to, and the others that could be chosen."""
    place = asset_location(session, asset_id)
    return place | {"scopes": scope_choices(session, place["asset"])}


def _availabilities(
    session: Session, asset: Asset | None, period: RequestedPeriod
) -> list[AvailabilityFigures]:
    """Return the availability of each line in the asset or the plant, or else of the asset."""
    roots = Asset.live().where(Asset.parent_id.is_(None)).order_by(Asset.code_key)
    tops = [asset] if asset else session.scalars(roots.limit(_MOST_ROOTS)).all()
    found = [availability_of(session, top, period) for top in tops]
    return [line for top in found for line in top.lines or [top] if line.required_hours]
