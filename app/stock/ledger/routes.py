from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Response
from sqlalchemy import null, or_, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.http.call import Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, fits, id_of
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.base.tables import key_of
from app.catalogue.components.rules import of_component
from app.catalogue.components.tables import Component
from app.plant.assets.filters import AsOf, AssetWindow, From, To, moment
from app.stock.ledger import rules
from app.stock.ledger.balances import balances, shortfalls, warnings_about
from app.stock.ledger.schemas import (
    RecordedStockMovement,
    StockAction,
    StockBalance,
    StockMovementIn,
    StockMovementOut,
    StockShortfall,
)
from app.stock.ledger.tables import StockMovement
from app.stock.stores.tables import Store

router = APIRouter(tags=["Stock"])
_movements = Resource("/stock-movements", StockMovement, StockMovementOut)
_BATCH = 100
_Row = TypeVar("_Row", StockBalance, StockShortfall)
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


@router.get("/stock")
def list_stock(
    call: Viewer,
    paging: Paged,
    *,
    component: Code | None = None,
    store: Code | None = None,
    as_of: AsOf = None,
    lot: Code | None = None,
    serial: Code | None = None,
) -> Page[StockBalance]:
    """What is on hand, by component, store, lot and serial."""
    after = paging.after(str, str, str, str) or ("",)
    rows: list[StockBalance] = []
    with call.read() as session:
        at = moment(session, None, as_of)
        for ids in _stocked_from(session, component, after[0]):
            found = _in_store(session, balances(session, ids, at), store)
            rows += [
                row
                for row in found
                if _place(row) > after and fits(row.lot, lot) and fits(row.serial, serial)
            ]
            if len(rows) > paging.limit:
                break
    return paging.of_list(rows, _place)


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
        rows = shortfalls(session, _ids(session, component), moment(session, None, as_of))
        kept = [
            row for row in _in_store(session, rows, store) if include_settled or not row.settled
        ]
    return paging.of_list(kept, lambda row: (row.stock_movement,))


def _place(row: StockBalance) -> tuple[str, ...]:
    return row.component, row.store, row.lot or "", row.serial or ""


def _stocked_from(session: Session, component: str | None, first_code: str) -> list[list[int]]:
    """Return component ids in batches, in order of code, so that a page replays only its own."""
    moved = select(StockMovement.id).where(StockMovement.component_id == Component.id).exists()
    wanted = Component.id.in_(only) if (only := _ids(session, component)) else moved
    stocked = sorted(session.execute(select(Component.code, Component.id).where(wanted)))
    ids = [component_id for code, component_id in stocked if code >= first_code]
    return [ids[start : start + _BATCH] for start in range(0, len(ids), _BATCH)]


def _ids(session: Session, component: str | None) -> list[int] | None:
    return [by_code(session, Component, component).id] if component else None


def _in_store(session: Session, rows: list[_Row], store: str | None) -> list[_Row]:
    code = store and by_code(session, Store, store).code
    return [row for row in rows if code in (None, row.store)]


_movements.add_read_routes(router)
_movements.add_void_route(router, Technician, rules.void_stock_movement)
