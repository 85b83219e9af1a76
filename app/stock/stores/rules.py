from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.lookup import by_code, find, free_code, matching
from app.base.schemas import Amendment, amended
from app.stock.stores.schemas import StoreIn
from app.stock.stores.tables import Store

_FIRST_STORE = StoreIn(code="MAIN", name="Main store")


def create_store(change: Change, body: StoreIn) -> Store:
    code = free_code(change.session, Store, body.code)
    return _clear_other_defaults(change, change.add(Store, body.model_dump() | code))


def amend_store(change: Change, store: Store, amendment: Amendment) -> Store:
    body = amended(StoreIn, store, amendment)
    return _clear_other_defaults(change, change.amend(store, body.model_dump(), amendment.reason))


def default_store(session: Session) -> Store | None:
    """Return the store marked as the default, or else the oldest."""
    return session.scalar(Store.live().order_by(Store.is_default.desc(), Store.id).limit(1))


def store_called(session: Session, text: str) -> Store | None:
    """Find a store by its code or, failing that, its name."""
    named = Store.live().where(*matching((Store.name, text))).order_by(Store.id).limit(1)
    return find(session, Store, text) or session.scalar(named)


def store_or_default(change: Change, code: str | None) -> Store:
    """Return the store with this code, or the default, which is created if the plant has none."""
    if code is not None:
        return by_code(change.session, Store, code)
    return default_store(change.session) or create_store(change, _FIRST_STORE)


def _clear_other_defaults(change: Change, store: Store) -> Store:
    """Take the default mark from every other store, if this one has it."""
    if store.is_default:
        others = Store.live().where(Store.is_default, Store.id != store.id)
        for other in change.session.scalars(others).all():
            change.amend(other, {"is_default": False}, f"store {store.code} became the default")
    return store
