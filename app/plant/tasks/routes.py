from fastapi import APIRouter, Response
from sqlalchemy import ColumnElement, select

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import id_of, of_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.tables import Component
from app.plant.assets.filters import AssetWindowQuery, optional_asset
from app.plant.assets.tables import Asset
from app.plant.assets.tree import listed_below
from app.plant.tasks import rules
from app.plant.tasks.schemas import TaskAmendment, TaskIn, TaskOut, TaskSkipOut
from app.plant.tasks.tables import Task, TaskSkip

router = APIRouter(tags=["Tasks"])
_tasks = Resource("/tasks", Task, TaskOut)
_skips = Resource("/task-skips", TaskSkip, TaskSkipOut)


@router.post("/tasks", status_code=201, response_model=TaskOut)
def create_task(body: TaskIn, call: Planner) -> Response:
    """Set up recurring work, by the calendar, by operating hours or by a counter."""
    return _tasks.create(call, lambda change: rules.create_task(change, body))


@router.get("/tasks")
def list_tasks(
    call: Viewer,
    paging: Paged,
    code: Code | None = None,
    asset: Code | None = None,
    component: Code | None = None,
    include_voided: bool = False,
) -> Page[TaskOut]:
    """The tasks. With `asset`, those that apply to it or to anything below it."""
    with call.read() as session:
        filters: list[ColumnElement[bool]] = of_code(Task, code)
        if top := optional_asset(session, asset):
            below = listed_below(session, top.id)
            held = select(Asset.component_id).where(Asset.id.in_(below))
            filters.append(Task.asset_id.in_(below) | Task.component_id.in_(held))
        if component_id := id_of(session, Component, component):
            filters.append(Task.component_id == component_id)
        return _tasks.page(session, paging, include_voided, *filters)


@router.patch("/tasks/{id}", response_model=TaskOut)
def amend_task(id: Id, body: TaskAmendment, call: Planner) -> Response:
    """Change a task. To end it and keep its past, set `ends_at`."""
    return _tasks.alter(call, id, lambda change, task: rules.amend_task(change, task, body))


@router.get("/task-skips")
def list_task_skips(
    call: Viewer, paging: Paged, window: AssetWindowQuery, include_voided: bool = False
) -> Page[TaskSkipOut]:
    """The occurrences that were skipped, with the reasons. Voiding a skip brings its work back."""
    with call.read() as session:
        filters = window.filters(session, TaskSkip.asset_id, TaskSkip.skipped_at)
        return _skips.page(session, paging, include_voided, *filters)


_tasks.add_read_routes(router)
_tasks.add_void_route(router, Planner, rules.void_task)
_skips.add_read_routes(router)
_skips.add_void_route(router, Planner)
