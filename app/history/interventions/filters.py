"""Finding reports by the parts that they name."""

from sqlalchemy import ColumnElement, or_, select
from sqlalchemy.orm import Session

from app.catalogue.components.rules import of_component
from app.history.interventions.tables import Intervention
from app.history.parts.rules import of_part
from app.history.parts.tables import PartMovement
from app.plant.assets.filters import holding
from app.stock.ledger.tables import StockMovement, really_happened


def about_parts(
    session: Session, component: str | None, serial: str | None, lot: str | None
) -> list[ColumnElement[bool]]:
    """Filter reports by the part that they fit, remove or use.

    A component alone also finds the work on the positions that held it then.
    """
    if not (component or serial or lot):
        return []
    moved = select(PartMovement.intervention_id).where(
        PartMovement.voided_at.is_(None),
        *of_component(session, PartMovement, component),
        *of_part(PartMovement.part_id, serial, lot),
    )
    if serial or lot:
        return [Intervention.id.in_(moved)]
    used = select(StockMovement.intervention_id).where(
        really_happened(), *of_component(session, StockMovement, component)
    )
    on_its_positions = holding(session, Intervention.asset_id, component, Intervention.started_at)
    return [or_(Intervention.id.in_(moved), Intervention.id.in_(used), *on_its_positions)]
