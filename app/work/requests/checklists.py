"""The checklist and the materials that go with a request or a report."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.lookup import find
from app.base.messages import Listing, Message
from app.base.tables import key_of
from app.history.interventions.tables import Intervention
from app.planning.tasks.materials import materials_of
from app.plant.assets.tables import Asset
from app.plant.procedures.rules import checklist_of, procedures_of
from app.plant.procedures.schemas import ChecklistAnswer, ChecklistStep, ProcedureKind
from app.plant.procedures.tables import Procedure
from app.plant.tasks.rules import all_included, inclusions
from app.plant.tasks.tables import Task
from app.work.requests.schemas import WorkChecklist
from app.work.requests.tables import WorkRequest

_NAMED_STEPS = 5


def procedure_kind(work_type: str) -> ProcedureKind:
    """Return the kind of procedure that a type of work follows, where no task names one."""
    return "inspection" if work_type == "inspection" else "replacement"


def pick_lists(session: Session, jobs: Sequence[tuple[Asset, str]]) -> list[list[Any]]:
    """Return the materials to fetch for each job, given as an asset and a type of work."""
    procedures = procedures_of(session, {asset for asset, _ in jobs})
    found = (procedures[asset.id].get(procedure_kind(work_type)) for asset, work_type in jobs)
    return [procedure.materials if procedure else [] for procedure in found]


def task_pick_list(session: Session, task: Task) -> list[Any]:
    """Add up the materials of a task and of those that it includes."""
    quantities: dict[str, float] = {}
    for part in _with_included(session, task):
        for material in materials_of(session, part):
            code = material["component"]
            quantities[code] = quantities.get(code, 0) + material["quantity"]
    return [{"component": code, "quantity": quantity} for code, quantity in quantities.items()]


def checklist_for(session: Session, work: WorkRequest | Intervention) -> WorkChecklist:
    """Return the steps of the work's task, or else of its asset's procedure for that work."""
    if work.task_id:
        tasks = _with_included(session, session.get_one(Task, work.task_id))
        ids = dict.fromkeys(task.procedure_id for task in tasks if task.procedure_id)
        procedures = [session.get_one(Procedure, procedure_id) for procedure_id in ids]
    else:
        in_force = procedures_of(session, [session.get_one(Asset, work.asset_id)])[work.asset_id]
        procedures = [*filter(None, [in_force.get(procedure_kind(work.type))])]
    steps: dict[str, ChecklistStep] = {}
    every_step = (step for procedure in procedures for step in checklist_of(procedure))
    for step in sorted(every_step, key=lambda step: not step.safety):
        steps.setdefault(key_of(step.text), step)
    return WorkChecklist(
        procedure=procedures[0].id if procedures else None, steps=[*steps.values()]
    )


def check_safety_answered(
    session: Session, request: WorkRequest, answers: Sequence[ChecklistAnswer]
) -> None:
    """Refuse to finish a request while one of its safety steps has no answer."""
    answered = {key_of(answer.step) for answer in answers}
    for step in checklist_for(session, request).steps:
        if step.safety and key_of(step.text) not in answered:
            reason = Message(
                "checklist.safety_unanswered",
                "the safety step {step!r} has no answer; record it first",
                step=step.text,
            )
            raise Invalid(reason, field="answers")


def checklist_warnings(report: Intervention, steps: Sequence[ChecklistStep]) -> Iterator[Message]:
    """Warn of answers to no step, and of steps left open. Only safety steps must be answered."""
    answers = {key_of(answer["step"]): answer for answer in report.answers}
    measured = {key_of(measurement["name"]) for measurement in report.measurements}
    known = {key_of(step.text) for step in steps}
    if unknown := [answer["step"] for key, answer in answers.items() if key not in known]:
        yield Message(
            "checklist.unknown_steps",
            "These answers match no step of the checklist: {steps}.",
            steps=Listing(unknown[:_NAMED_STEPS], "; "),
        )
    left_open = [
        step.text
        for step in steps
        if (step.safety or answers) and key_of(step.text) not in answers
        if step.safety or not (step.reading and key_of(step.reading.name) in measured)
    ]
    if left_open:
        yield Message(
            "checklist.steps_left_open",
            "These steps of the checklist have no answer: {steps}.",
            steps=Listing(left_open[:_NAMED_STEPS], "; "),
        )


def _with_included(session: Session, task: Task) -> list[Task]:
    """List a task and all the tasks that it includes, directly or through others."""
    codes = sorted(all_included(task.includes, inclusions(session))) if task.includes else []
    return [task, *filter(None, (find(session, Task, code) for code in codes))]
