from collections.abc import Collection
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code, id_list, id_of
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.plant.procedures.schemas import ProcedureIn, ProcedureKind
from app.plant.procedures.tables import Procedure


def create_procedure(change: Change, body: ProcedureIn) -> Procedure:
    return change.add(Procedure, _columns(change.session, body, None))


def amend_procedure(change: Change, procedure: Procedure, amendment: Amendment) -> Procedure:
    body = amended(ProcedureIn, procedure, amendment)
    return change.amend(procedure, _columns(change.session, body, procedure), amendment.reason)


def procedures_of(
    session: Session, assets: Collection[Asset]
) -> dict[int, dict[ProcedureKind, Procedure]]:
    """By asset id and kind: the asset's own procedure, or else its component's."""
    component_ids = {asset.component_id for asset in assets if asset.component_id}
    query = Procedure.live().where(
        Procedure.asset_id.in_(id_list([asset.id for asset in assets]))
        | Procedure.component_id.in_(id_list(component_ids))
    )
    owned: dict[tuple[int | None, int | None], dict[ProcedureKind, Procedure]] = {}
    for one in session.scalars(query):
        owned.setdefault((one.asset_id, one.component_id), {})[one.kind] = one
    return {
        asset.id: owned.get((None, asset.component_id), {}) | owned.get((asset.id, None), {})
        for asset in assets
    }


def _columns(session: Session, body: ProcedureIn, procedure: Procedure | None) -> dict[str, Any]:
    owner = {
        "asset_id": id_of(session, Asset, body.asset),
        "component_id": id_of(session, Component, body.component),
    }
    other = session.scalar(Procedure.live().filter_by(kind=body.kind, **owner))
    if other and other is not procedure:
        raise Conflict(
            f"procedure {other.id} already covers its {body.kind}; amend that",
            field="asset" if body.asset else "component",
        )
    values = body.model_dump(exclude={"asset", "component"})
    for number, material in enumerate(values["materials"]):
        field = f"materials.{number}.component"
        material["component"] = by_code(session, Component, material["component"], field).code
    return values | owner
