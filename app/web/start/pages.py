from typing import Any

from fastapi import Response
from sqlalchemy import select

from app.base.change import Change
from app.base.translation import N_
from app.history.interventions.tables import Intervention
from app.planning.due.rules import all_due
from app.planning.plans.bulk import unplanned_positions
from app.planning.plans.suggestions import suggested_costs
from app.planning.plans.tables import Plan
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.plant.tasks.tables import Task
from app.web.navigation import MenuEntry
from app.web.routing import page_router, see_other
from app.web.start import guide
from app.web.visit import Planner, Viewer, Visit

router = page_router()
MENU = [MenuEntry("import", N_("Getting started"), "/start", "planner", order=90)]

_WORKING_WEEK = ["mon", "tue", "wed", "thu", "fri"]
_SHOWN = 5


@router.get("/home")
def home(visit: Viewer) -> Response:
    """Lead a technician to their jobs, and a planner with nothing planned yet to the guide."""
    if visit.actor.role == "technician":
        return see_other("/work")
    with visit.read() as session:
        is_planned = any(session.scalar(table.live().limit(1)) for table in (Plan, Task))
    return see_other("/start" if visit.actor.may("planner") and not is_planned else "/")


@router.get("/start")
def guide_page(visit: Planner) -> Response:
    """Show the guide. Its progress is read from the plant's records, so it keeps no state."""
    with visit.read() as session:
        site, unplanned = guide.only_site(session), len(unplanned_positions(session))
        shown = {
            "site": site,
            "calendar": session.scalar(Calendar.live().order_by(Calendar.id).limit(1)),
            "reports": guide.count_of(session, Intervention),
            "plans": guide.count_of(session, Plan),
            "unplanned": unplanned,
            "loose": len(guide.loose_assets(session)),
            "suggested": suggested_costs(session) if unplanned else None,
        }
    costs = {
        name: suggestion.value
        for name in ("inspection_cost", "undetected_cost_per_hour")
        if (suggestion := getattr(shown["suggested"], name, None))
    }
    usual = {"name": site and site.name, "pattern": "two", "days": _WORKING_WEEK, "adopt": True}
    visit.form.offer(usual | costs)
    dates = _first_dates(visit) if shown["plans"] and not unplanned else {}
    return visit.page("start/guide.html", **shown, **dates)


@router.post("/start/shifts")
def set_shifts(visit: Planner) -> Response:
    """Save the guide's first step: the plant's shifts."""

    def work(change: Change) -> str:
        guide.set_shifts(change, visit.form.body(guide.FirstShifts))
        return "/start"

    return visit.submit(work) or guide_page(visit)


@router.post("/start/plans")
def plan_every_position(visit: Planner) -> Response:
    """Save the guide's last step: the same costs as a plan for every position."""

    def work(change: Change) -> str:
        visit.warn(guide.plan_every_position(change, visit.form.body(guide.FirstCosts)).warnings)
        return "/start"

    return visit.submit(work) or guide_page(visit)


def _first_dates(visit: Visit) -> dict[str, Any]:
    """Return the template's values: the first due dates, and the planned positions with none."""
    due = [item for item in all_due(visit.database) if item.plan]
    dated = {item.asset_id for item in due}
    with visit.read() as session:
        planned = select(Plan.asset_id).where(Plan.voided_at.is_(None))
        assets = session.scalars(Asset.live().where(Asset.id.in_(planned)).order_by(Asset.id))
        names = {asset.id: asset for asset in assets}
    undated = [asset for asset in names.values() if asset.id not in dated]
    first = [(item, names[item.asset_id]) for item in due[:_SHOWN] if item.asset_id in names]
    return {"dated": len(dated), "first": first, "undated": undated}
