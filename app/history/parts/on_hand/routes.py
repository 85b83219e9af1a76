from fastapi import APIRouter
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.http.call import Viewer
from app.base.lookup import by_code, fits
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.tables import Component
from app.history.parts.on_hand.rules import balances
from app.plant.assets.filters import AsOf, as_of_or_now
from app.stock.ledger.schemas import StockBalance
from app.stock.ledger.tables import StockMovement
from app.stock.stores.tables import Store

router = APIRouter(tags=["Stock"])
_BATCH = 100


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
        at = as_of_or_now(session, None, as_of)
        code = store and by_code(session, Store, store).code
        for ids in _stocked_from(session, component, after[0]):
            rows += [
                row
                for row in balances(session, ids, at)
                if code in (None, row.store)
                if _place(row) > after and fits(row.lot, lot) and fits(row.serial, serial)
            ]
            if len(rows) > paging.limit:
                break
    return paging.of_list(rows, _place)


def _place(row: StockBalance) -> tuple[str, ...]:
    """Return the key by which balances are sorted and paged."""
    return row.component, row.store, row.lot or "", row.serial or ""


def _stocked_from(session: Session, component: str | None, first_code: str) -> list[list[int]]:
    """List in batches the ids of the stocked components, in code order from `first_code`.

    With `component`, list only that one. Batches let a page replay the ledger for just the
    components that it shows.
    """
    moved = select(StockMovement.id).where(StockMovement.component_id == Component.id).exists()
    wanted = Component.id == by_code(session, Component, component).id if component else moved
    stocked = sorted(session.execute(select(Component.code, Component.id).where(wanted)))
    ids = [component_id for code, component_id in stocked if code >= first_code]
    return [ids[start : start + _BATCH] for start in range(0, len(ids), _BATCH)]
