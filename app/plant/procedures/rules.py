"""Writing procedures, and finding the ones in force for an asset.

A procedure is the written steps for a kind of work. It belongs to an asset or to a component.
"""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from sqlalchemy import Select, bindparam
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, id_of
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.plant.procedures.schemas import (
    ChecklistStep,
    ProcedureIn,
    ProcedureKind,
    ProcedureMaterial,
)
from app.plant.procedures.tables import Procedure


def create_procedure(change: Change, body: ProcedureIn) -> Procedure:
    return change.add(Procedure, _columns(change.session, body, None))


def amend_procedure(change: Change, procedure: Procedure, amendment: Amendment) -> Procedure:
    """Change a procedure, keeping its plain `steps` and its `checklist` consistent.

    If only `steps` is sent, a step with unchanged text keeps its safety mark and its reading.
    """
    body, given = amended(ProcedureIn, procedure, amendment), amendment.model_fields_set
    if "checklist" in given and "steps" not in given and body.checklist:
        body.steps = []
    elif "steps" in given and "checklist" not in given and body.checklist:
        known = {step.text: step for step in body.checklist}
        body.checklist = [known.get(text, ChecklistStep(text=text)) for text in body.steps]
    return change.amend(procedure, _columns(change.session, body, procedure), amendment.reason)


def procedures_of(
    session: Session, assets: Collection[Asset]
) -> dict[int, dict[ProcedureKind, Procedure]]:
    """Return, by asset id and kind, the asset's own procedure, or else its component's.

    Those of the kind `task` are left out: each task names its own.
    """
    component_ids = {asset.component_id for asset in assets if asset.component_id}
    ids = {"asset_ids": [asset.id for asset in assets], "component_ids": list(component_ids)}
    owned: dict[tuple[int | None, int | None], dict[ProcedureKind, Procedure]] = {}
    for procedure in session.scalars(_in_force(is_long=len(assets) > 1), ids):
        owner = procedure.asset_id, procedure.component_id
        owned.setdefault(owner, {})[procedure.kind] = procedure
    return {
        asset.id: owned.get((None, asset.component_id), {}) | owned.get((asset.id, None), {})
        for asset in assets
    }


@cache
def _in_force(*, is_long: bool) -> Select[Procedure]:
    """Build the query for procedures of the bound `asset_ids` or `component_ids`, except tasks'.

    With `is_long`, the ids are inlined in the SQL, to avoid the database's limit on parameters.
    """
    return Procedure.live().where(
        Procedure.kind != "task",
        Procedure.asset_id.in_(bindparam("asset_ids", literal_execute=is_long))
        | Procedure.component_id.in_(bindparam("component_ids", literal_execute=is_long)),
    )


def checklist_of(procedure: Procedure) -> list[ChecklistStep]:
    """Return the procedure's steps as a checklist, with the safety steps first."""
    steps = procedure.checklist or [{"text": text} for text in procedure.steps]
    return [ChecklistStep.model_validate(step) for step in steps]


def material_columns(session: Session, materials: Sequence[ProcedureMaterial]) -> list[Any]:
    """Return the materials as stored, with catalogue codes; refuse an unknown component."""
    return [
        {
            "component": by_code(
                session, Component, material.component, f"materials.{index}.component"
            ).code,
            "quantity": material.quantity,
        }
        for index, material in enumerate(materials)
    ]


def _columns(session: Session, body: ProcedureIn, procedure: Procedure | None) -> dict[str, Any]:
    """Check a procedure and turn it into its columns."""
    owner = {
        "asset_id": id_of(session, Asset, body.asset),
        "component_id": id_of(session, Component, body.component),
    }
    other = session.scalar(Procedure.live().filter_by(kind=body.kind, **owner))
    if other and other is not procedure and body.kind != "task":
        reason = Message(
            "procedure.exists",
            "procedure {procedure} already covers its {kind}; amend that",
            procedure=other.id,
            kind=body.kind,
        )
        raise Conflict(reason, field="asset" if body.asset else "component")
    values = body.model_dump(exclude={"asset", "component"}) | _step_columns(body)
    return values | owner | {"materials": material_columns(session, body.materials)}


def _step_columns(body: ProcedureIn) -> dict[str, Any]:
    """Validate the steps, and return `steps` and `checklist` with the safety steps first.

    Without a checklist there is nothing to reorder, and the result is empty.
    """
    if not body.checklist:
        if not body.steps:
            reason = Message("procedure.no_steps", "give at least one step, here or in checklist")
            raise Invalid(reason, field="steps")
        return {}
    checklist = sorted(body.checklist, key=lambda step: not step.safety)
    texts = [step.text for step in checklist]
    if body.steps and sorted(body.steps) != sorted(texts):
        reason = Message("procedure.steps_differ", "differ from checklist; give only one of them")
        raise Invalid(reason, field="steps")
    if len(set(map(key_of, texts))) < len(texts) and any(step.safety for step in checklist):
        reason = Message(
            "checklist.repeated_step",
            "has two steps with one text; answers name a step by its text",
        )
        raise Invalid(reason, field="checklist")
    return {"steps": texts, "checklist": [step.model_dump() for step in checklist]}
