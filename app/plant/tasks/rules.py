"""Creating, amending and voiding tasks, and finding those that apply to an asset.

A task is recurring maintenance on an asset, or on every asset that holds a component. A longer task
may include shorter ones, which are then done as part of it. To void a record is to withdraw it
without deleting it, and "live" records are those not voided.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.events.chain import stored_values
from app.base.instants import check_happened
from app.base.lookup import by_code, free_code, id_list, id_of, referred
from app.base.messages import Message
from app.base.reactions import react_to
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc
from app.plant.procedures.rules import material_columns
from app.plant.procedures.tables import Procedure
from app.plant.tasks.schemas import TaskIn
from app.plant.tasks.tables import Task


def create_task(change: Change, body: TaskIn) -> Task:
    """Store a task. The result carries the `warnings`."""
    task = change.add(Task, _columns(change, body, None) | {"created_at": change.now})
    return task.with_warnings(react_to(change, task))


def amend_task(change: Change, task: Task, amendment: Amendment) -> Task:
    """Change a task. If its code changes, the tasks that include it follow."""
    before, including = stored_values(task), _including(change.session, task)
    change.amend(task, _columns(change, amended(TaskIn, task, amendment), task), amendment.reason)
    for longer in including:
        codes = [task.code if code == before["code"] else code for code in longer.includes]
        change.amend(longer, {"includes": codes}, amendment.reason)
    return task.with_warnings(react_to(change, task, before))


def void_task(change: Change, task: Task, reason: str) -> Task:
    """Void a task, unless another includes it."""
    if including := _including(change.session, task):
        raise Conflict(
            Message(
                "task.included",
                "task {longer!r} includes it; amend that first",
                longer=including[0].code,
            )
        )
    before = stored_values(task)
    change.void(task, reason)
    return task.with_warnings(react_to(change, task, before))


def tasks_of(session: Session, tree: Tree) -> dict[int, list[Task]]:
    """Return, by asset id, the live tasks of each asset and of the component that it holds."""
    held = {
        key: tree.component_id(key) for key, asset in tree.assets.items() if not asset.voided_at
    }
    query = Task.live().where(
        Task.asset_id.in_(id_list(held))
        | Task.component_id.in_(id_list({*filter(None, held.values())}))
    )
    owned: dict[tuple[int | None, int | None], list[Task]] = {}
    for task in session.scalars(query.order_by(Task.id)):
        owned.setdefault((task.asset_id, task.component_id), []).append(task)
    return {
        asset_id: owned.get((asset_id, None), []) + owned.get((None, component_id), [])
        for asset_id, component_id in held.items()
    }


def inclusions(session: Session) -> dict[str, list[str]]:
    """Return, by task code, the codes that each task includes directly."""
    query = Task.live().where(Task.includes.is_not(None))
    return dict(session.execute(query.with_only_columns(Task.code, Task.includes)).all())


def all_included(codes: Iterable[str], direct: Mapping[str, list[str]]) -> set[str]:
    """Return these task codes with all that they include, directly or not."""
    found, waiting = set(), list(codes)
    while waiting:
        if (code := waiting.pop()) not in found:
            found.add(code)
            waiting += direct.get(code, [])
    return found


def _including(session: Session, task: Task) -> list[Task]:
    """List the tasks that directly include this one."""
    longer = session.scalars(Task.live().where(Task.includes.is_not(None)))
    return [other for other in longer if task.code in other.includes]


def _columns(change: Change, body: TaskIn, task: Task | None) -> dict[str, Any]:
    """Check a task and turn it into its columns."""
    session = change.session
    asset = by_code(session, Asset, body.asset) if body.asset else None
    last_done_at = to_utc(session, asset, body.last_done_at, "last_done_at")
    check_happened(last_done_at, change.now, "last_done_at")
    if body.procedure:
        referred(session, Procedure, body.procedure, "procedure")
    return {
        **body.model_dump(exclude={"asset", "component", "procedure"}),
        **free_code(session, Task, body.code, task),
        "asset_id": asset.id if asset else None,
        "component_id": id_of(session, Component, body.component),
        "procedure_id": body.procedure,
        "last_done_at": last_done_at,
        "ends_at": to_utc(session, asset, body.ends_at, "ends_at"),
        "includes": _included_codes(session, body, asset, task),
        "materials": material_columns(session, body.materials),
    }


def _included_codes(
    session: Session, body: TaskIn, asset: Asset | None, task: Task | None
) -> list[str]:
    """Return the included tasks' codes, checking that they exist and form no cycle.

    If `asset` is given, an included task's own asset must be at or below it. `task` is the task
    being amended, or None for a new one.
    """
    own_keys = {key_of(body.code), task.code_key if task else None}
    direct = inclusions(session) if task and body.includes else {}
    codes = []
    for index, code in enumerate(body.includes):
        field = f"includes.{index}"
        shorter = None if key_of(code) in own_keys else by_code(session, Task, code, field)
        if shorter is None or (task and task.code in all_included([shorter.code], direct)):
            reason = Message(
                "task.cycle", "would make the task include itself; take {code!r} out", code=code
            )
            raise Invalid(reason, field=field)
        if asset and shorter.asset_id:
            lineage = Tree.above(session, [shorter.asset_id]).lineage(shorter.asset_id)
            if asset.id not in {above.id for above in lineage}:
                reason = Message(
                    "task.included_elsewhere",
                    "is a task of {other!r}; include only tasks of {asset!r} or of assets below it",
                    other=shorter.asset,
                    asset=asset.code,
                )
                raise Invalid(reason, field=field)
        codes.append(shorter.code)
    return list(dict.fromkeys(codes))
