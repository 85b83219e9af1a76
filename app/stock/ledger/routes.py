from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import null, or_

from app.base.change import Change
from app.base.http.call import Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, id_of
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.base.tables import key_of
from app.catalogue.components.rules import of_component
from app.catalogue.components.tables import Component
from app.plant.assets.filters import AsOf, AssetWindow, From, To, as_of_or_now
from app.stock.ledger import rules
from app.stock.ledger.schemas import (
    RecordedStockMovement,
    StockAction,
    StockMovementIn,
    StockMovementOut,
    StockShortfall,
)
from app.stock.ledger.shortfalls import shortfalls, warnings_about
from app.stock.ledger.tables import StockMovement
from app.stock.stores.tables import Store

router = APIRouter(tags=["Stock"])
_movements = Resource("/stock-movements", StockMovement, StockMovementOut)
_ReportId = Annotated[int | None, Query(ge=1, le=2**53, description="The id of a report.")]


@router.post("/stock-movements", status_code=201, response_model=RecordedStockMovement)
def record_stock_movement(body: StockMovementIn, call: Technician) -> Response:
    """Record a movement of stock. A shortfall warns, and never refuses."""

    def work(change: Change) -> RecordedStockMovement:
        movement = rules.record_stock_movement(change, body)
        reply = RecordedStockMovement.model_validate(movement)
        reply.warnings = warnings_about(change.session, movement)
        return reply

    return call.write(work, 201, _movements.path)


@router.get("/stock-movements")
def list_stock_movements(
    call: Viewer,
    paging: Paged,
    *,
    component: Code | None = None,
    store: Code | None = None,
    lot: Code | None = None,
    serial: Code | None = None,
    action: StockAction | None = None,
    intervention: _ReportId = None,
    start: From = None,
    to: To = None,
    include_voided: bool = False,
) -> Page[StockMovementOut]:
    """The ledger, in the order of entry."""
    wanted = [
        (StockMovement.lot_key, lot and key_of(lot)),
        (StockMovement.serial_key, serial and key_of(serial)),
        (StockMovement.action, action),
        (StockMovement.intervention_id, intervention),
    ]
    with call.read() as session:
        filters = [column == value for column, value in wanted if value]
        filters += of_component(session, StockMovement, component)
        filters += AssetWindow(None, start, to).filters(session, null(), StockMovement.moved_at)
        if store_id := id_of(session, Store, store):
            filters += [
                or_(StockMovement.store_id == store_id, StockMovement.to_store_id == store_id)
            ]
        return _movements.page(session, paging, include_voided, *filters)


@router.get("/stock-shortfalls")
def list_stock_shortfalls(
    call: Viewer,
    paging: Paged,
    *,
    component: Code | None = None,
    store: Code | None = None,
    include_settled: bool = False,
    as_of: AsOf = None,
) -> Page[StockShortfall]:
    """The movements that took more than the book held."""
    with call.read() as session:
        ids = [by_code(session, Component, component).id] if component else None
        rows = shortfalls(session, ids, as_of_or_now(session, None, as_of))
        code = store and by_code(session, Store, store).code
    kept = [row for row in rows if code in (None, row.store) if include_settled or not row.settled]
    return paging.of_list(kept, lambda row: (row.stock_movement,))


_movements.add_read_routes(router)
_movements.add_void_route(router, Technician, rules.void_stock_movement)
