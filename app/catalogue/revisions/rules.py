"""A released revision never changes: release the next, or void it."""

from string import ascii_uppercase
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import check_happened, check_order, in_utc
from app.base.lookup import by_code, id_list
from app.catalogue.components.tables import Component
from app.catalogue.revisions.schemas import BillLineIn, ComponentRevisionIn
from app.catalogue.revisions.tables import BillLine, ComponentRevision


def revisions_of(session: Session, component_id: int) -> list[ComponentRevision]:
    """Oldest first."""
    query = ComponentRevision.live().where(ComponentRevision.component_id == component_id)
    return list(session.scalars(query.order_by(ComponentRevision.id)))


def release_revision(change: Change, body: ComponentRevisionIn) -> ComponentRevision:
    session = change.session
    component = by_code(session, Component, body.component)
    released_at = in_utc(body.released_at, ZoneInfo("UTC"), "released_at") or change.now
    check_happened(released_at, change.now, "released_at")
    quantities: dict[int, float] = {}
    for last in revisions_of(session, component.id)[-1:]:
        check_order(last.released_at, released_at, f"revision {last.revision}", "released_at")
        quantities = {line.component_id: line.quantity for line in last.bill}
    if body.bill is not None:
        quantities = _quantities(session, component, body.bill)
    ever_released = select(func.count()).where(ComponentRevision.component_id == component.id)
    columns = {
        "component_id": component.id,
        "revision": _letters(session.execute(ever_released).scalar_one()),
        "released_at": released_at,
        "notes": body.notes,
    }
    [revision_id] = change.add_rows(ComponentRevision, [columns])
    lines = [
        {"revision_id": revision_id, "component_id": component_id, "quantity": quantity}
        for component_id, quantity in quantities.items()
    ]
    change.add_rows(BillLine, lines)
    return session.get_one(ComponentRevision, revision_id)


def void_revision(change: Change, revision: ComponentRevision, reason: str) -> ComponentRevision:
    """Its letter is not used again."""
    if revision.voided_at is None:
        for line in revision.bill:
            change.void(line, reason)
    return change.void(revision, reason)


def built_from(session: Session, component_id: int) -> set[int]:
    """The components that hold this one at any depth, in any revision, and itself."""
    found, newest = {component_id}, {component_id}
    while newest:
        holders = select(ComponentRevision.component_id).join(BillLine)
        holders = holders.where(
            BillLine.voided_at.is_(None), BillLine.component_id.in_(id_list(newest))
        )
        newest = set(session.scalars(holders)) - found
        found |= newest
    return found


def _quantities(session: Session, whole: Component, bill: list[BillLineIn]) -> dict[int, float]:
    above = built_from(session, whole.id)
    quantities = {}
    for index, line in enumerate(bill):
        field = f"bill.{index}.component"
        item = by_code(session, Component, line.component, field)
        if item.id in above:
            reason = f"{item.code!r} is or holds {whole.code!r}: that is a cycle; leave it out"
            raise Invalid(reason, field=field)
        if item.tracking == "consumable":
            reason = f"{item.code!r} is a consumable, which stands outside bills; leave it out"
            raise Invalid(reason, field=field)
        if item.id in quantities:
            raise Invalid(f"{item.code!r} is listed twice; add up the quantities", field=field)
        quantities[item.id] = line.quantity
    return quantities


def _letters(index: int) -> str:
    rounds, letter = divmod(index, len(ascii_uppercase))
    return (_letters(rounds - 1) if rounds else "") + ascii_uppercase[letter]
