from datetime import datetime

from fastapi import Response

from app.base.change import Change
from app.base.instants import now
from app.base.lookup import by_id
from app.base.paging import MAX_PAGE, Paging
from app.base.translation import N_, _, ngettext
from app.catalogue.components.tables import Component
from app.planning.due.rules import all_due
from app.planning.fmeca.schemas import RankedMode
from app.planning.fmeca.sheet import sheet_of
from app.planning.fmeca.tables import FailureMode
from app.planning.plans.bulk import create_plans, unplanned_positions
from app.planning.plans.schemas import BulkPlansIn
from app.planning.plans.suggestions import suggested_costs
from app.plant.tasks.schemas import TaskInterval
from app.plant.tasks.tables import Task
from app.web.assets.places import asset_location, scope_choices
from app.web.navigation import MenuEntry
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import OptionalId, Planner, Viewer
from app.web.wording import hours, number, sentence

router = page_router()
MENU = [
    MenuEntry("board", N_("Recurring tasks"), "/tasks", order=30),
    MenuEntry("board", N_("Plans"), "/records/plans", order=40),
    MenuEntry("board", N_("Without a plan"), "/unplanned", "planner", order=50),
    MenuEntry("board", N_("Failure modes"), "/fmeca", order=60),
]
NOTICES = {"planned": N_("The plans are made, and their dates are on the board.")}

_COSTS = ("inspection_cost", "undetected_cost_per_hour")


@router.get("/tasks")
def tasks_page(visit: Viewer) -> Response:
    """List the recurring tasks, each with the soonest date that it has on any asset."""
    soonest: dict[int | None, datetime] = {}
    for item in all_due(visit.database):
        soonest.setdefault(item.task_id, item.due_at)
    columns = [
        Column(
            "title",
            _("Task"),
            link=lambda task: f"/records/tasks/{task.id}",
            note=lambda task: task.code,
        ),
        Column(
            "on",
            _("On"),
            "code",
            value=lambda task: task.asset or task.component,
            note=_on_every_position,
            desk_only=True,
        ),
        Column("every", _("Every"), value=_interval_in_words),
        Column("statutory", _("Statutory"), "flag", desk_only=True),
        Column("due_at", _("Next due"), "day", value=lambda task: soonest.get(task.id)),
    ]
    with visit.read() as session:
        tasks = session.scalars(Task.live().order_by(Task.code_key)).all()
    return visit.page("plans/tasks.html", tasks=sorted_list(visit.request, "tasks", columns, tasks))


@router.api_route("/unplanned", methods=["GET", "POST"])
def bulk_plans_form(visit: Planner, asset: OptionalId = None) -> Response:
    """List the positions that have no plan, and give them all one."""
    with visit.read() as session:
        place = asset_location(session, asset)
    code = place["asset"].code if asset else None

    def work(change: Change) -> str:
        body = visit.form.body(BulkPlansIn, asset=code, starts_at=change.now)
        visit.warn(create_plans(change, body).warnings)
        return "/?done=planned"

    if visit.form.is_posted and (landing := visit.submit(work)):
        return landing
    columns = [
        Column("code", _("Position"), "code", link=lambda position: f"/assets/{position.id}"),
        Column("component", _("Component"), "code"),
    ]
    with visit.read() as session:
        positions = unplanned_positions(session, code)
        suggested = suggested_costs(session, code) if positions else None
        scopes = scope_choices(session, place["asset"])
    visit.form.offer(
        {name: cost.value for name in _COSTS if (cost := getattr(suggested, name, None))}
    )
    listed = sorted_list(visit.request, "unplanned", columns, positions)
    return visit.page(
        "plans/unplanned.html",
        **place,
        scopes=scopes,
        positions=listed,
        count=len(positions),
        suggested=suggested,
    )


@router.get("/fmeca")
def fmeca_page(visit: Viewer, component: OptionalId = None) -> Response:
    """Rank a component's failure modes; by default, those of the first component with any."""
    with visit.read() as session:
        with_modes = Component.id.in_(
            FailureMode.live().with_only_columns(FailureMode.component_id)
        )
        components = session.scalars(
            Component.live().where(with_modes).order_by(Component.code_key).limit(MAX_PAGE)
        ).all()
        chosen = by_id(session, Component, component) if component else next(iter(components), None)
        sheet = sheet_of(session, chosen, Paging(MAX_PAGE), now()) if chosen else None
    columns = [
        Column(
            "mode",
            _("Failure mode"),
            link=lambda mode: f"/records/failure-modes/{mode.id}",
            note=lambda mode: mode.effect,
        ),
        Column("severity", _("Severity"), "number", desk_only=True),
        Column("occurrence", _("Occurrence"), "number", note=_failures_seen, desk_only=True),
        Column("detection", _("Detection"), "number", desk_only=True),
        Column("rank", _("Risk rank"), "number"),
        Column("policy", _("Policy"), "label", note=lambda mode: sentence(mode.policy_reason)),
    ]
    modes = sorted_list(visit.request, "fmeca", columns, sheet.items if sheet else [])
    return visit.page(
        "plans/fmeca.html", components=components, chosen=chosen, sheet=sheet, modes=modes
    )


def _on_every_position(task: Task) -> str | None:
    """Return the note that a task applies to every position of a component, if it does."""
    return _("every position that holds it") if task.component_id else None


def _failures_seen(mode: RankedMode) -> str | None:
    """Return the note that says how many failures in a mode are on record, if any are."""
    return (
        ngettext("{count:,} failure", "{count:,} failures", mode.failures)
        if mode.failures
        else None
    )


def _interval_in_words(task: Task) -> str:
    """Write a task's intervals, of which the first to run out counts."""
    every = TaskInterval.model_validate(task.every)
    spans = [
        every.days and ngettext("{count:,} day", "{count:,} days", every.days),
        every.weeks and ngettext("{count:,} week", "{count:,} weeks", every.weeks),
        every.months and ngettext("{count:,} month", "{count:,} months", every.months),
        every.operating_hours and _("{hours} of running", hours=hours(every.operating_hours)),
        every.counter and f"{number(every.counter.units)} {every.counter.name}",
    ]
    return " / ".join(span for span in spans if span)
