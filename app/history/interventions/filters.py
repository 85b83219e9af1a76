"""Finding reports by their asset, their time and the parts that they name.

A *report* is the record of one maintenance job (an `Intervention`). A report on a machine *covers*
the positions in it that the work also counts for.
"""

from sqlalchemy import ColumnElement, and_, case, or_, select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.paging import Paging
from app.base.tables import PENDING
from app.catalogue.components.rules import of_component
from app.history.interventions.tables import CoveredPosition, Intervention
from app.history.parts.rules import of_part
from app.history.parts.tables import PartMovement
from app.plant.assets.filters import AssetWindow, holding, optional_asset
from app.plant.assets.subtrees import ids_below
from app.stock.ledger.tables import StockMovement, really_happened

_SCANNED_PER_REPORT = 50


def in_window(session: Session, window: AssetWindow) -> list[ColumnElement[bool]]:
    """Filter reports by time and by asset. A position also finds the reports that cover it."""
    filters = window.filters(session, Intervention.asset_id, Intervention.started_at)
    asset = optional_asset(session, window.asset)
    if asset is None or asset.kind not in ("group", "position"):
        return filters
    covering = select(CoveredPosition.intervention_id).where(
        CoveredPosition.voided_at.is_(None), CoveredPosition.asset_id.in_(ids_below(asset.id))
    )
    if not (ids := session.scalars(covering).all()):
        return filters
    on_the_asset, *in_time = filters
    return [on_the_asset | Intervention.id.in_(id_list(ids)), *in_time]


def on_the_page(
    session: Session, paging: Paging, filters: list[ColumnElement[bool]], *, include_voided: bool
) -> list[ColumnElement[bool]]:
    """Speed up a page of reports on SQLite by replacing `filters` with a list of ids.

    It scans the next few thousand reports after the cursor. If enough pass to fill the page, it
    returns a filter on their ids, and otherwise `filters` unchanged. For a whole line this beats
    SQLite's own plan of one index search for each position. PostgreSQL needs no such help.
    """
    if not filters or session.get_bind().dialect.name != "sqlite":
        return filters
    after = min((paging.after(int) or (0,))[0], 2**62)
    wanted = paging.limit + 1
    voided_at = Intervention.voided_at
    shown = voided_at.is_distinct_from(PENDING) if include_voided else voided_at.is_(None)
    passes = and_(*filters, shown)
    nearby = select(Intervention.id).where(
        Intervention.id.between(after + 1, after + _SCANNED_PER_REPORT * wanted),
        case((passes, 1), else_=0) == 1,  # no index can serve a CASE
    )
    ids = session.scalars(nearby.order_by(Intervention.id).limit(wanted)).all()
    return [Intervention.id.in_(id_list(ids))] if len(ids) == wanted else filters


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
