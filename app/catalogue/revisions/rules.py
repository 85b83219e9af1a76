"""Revisions of components, and their bills of materials.

A released revision never changes: the next one is released in its place. An assembly is a component
that has a bill. A line's position tag names the place in the assembly where its component goes.
"""

from collections.abc import Sequence
from datetime import datetime
from string import ascii_uppercase
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import check_happened, check_order, in_utc
from app.base.lookup import by_code, id_list
from app.base.messages import Message
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.catalogue.revisions.schemas import (
    MAX_BILL_LINES,
    AssemblyLineIn,
    BillLineIn,
    ComponentRevisionIn,
)
from app.catalogue.revisions.tables import BillLine, ComponentRevision

_SET_LINES = "bill lines set in this transaction"


def revisions_of(session: Session, component_id: int) -> list[ComponentRevision]:
    """Return a component's revisions, oldest first."""
    query = ComponentRevision.live().where(ComponentRevision.component_id == component_id)
    return list(session.scalars(query.order_by(ComponentRevision.id)))


def revision_at(session: Session, component_id: int, at: datetime) -> ComponentRevision | None:
    """Return the newest revision that had been released by an instant."""
    query = ComponentRevision.live().where(
        ComponentRevision.component_id == component_id, ComponentRevision.released_at <= at
    )
    return session.scalar(query.order_by(ComponentRevision.id.desc()).limit(1))


def release_revision(change: Change, body: ComponentRevisionIn) -> ComponentRevision:
    """Store a component's next revision, with the bill given or else that of the one before."""
    session = change.session
    component = by_code(session, Component, body.component)
    released_at = in_utc(body.released_at, ZoneInfo("UTC"), "released_at") or change.now
    check_happened(released_at, change.now, "released_at")
    lines = []
    if last := _last_revision(session, component.id):
        check_order(last.released_at, released_at, f"revision {last.revision}", "released_at")
        lines = [_copy_of(line) for line in last.bill]
    if body.bill is not None:
        lines = _checked_bill(session, component, body.bill)
    ever_released = select(func.count()).where(ComponentRevision.component_id == component.id)
    columns = {
        "component_id": component.id,
        "revision": _letters(session.execute(ever_released).scalar_one()),
        "released_at": released_at,
        "notes": body.notes,
    }
    [revision_id] = change.add_rows(ComponentRevision, [columns])
    change.add_rows(BillLine, [line | {"revision_id": revision_id} for line in lines])
    return session.get_one(ComponentRevision, revision_id)


def find_bill_line(session: Session, body: AssemblyLineIn) -> BillLine | None:
    """Return the newest bill's line with the same component, quantity and tag, or None."""
    last = _last_revision(session, by_code(session, Component, body.assembly, "assembly").id)
    item_id = by_code(session, Component, body.component).id
    line = _line_with_key(last, _line_key(item_id, body.position_tag)) if last else None
    return line if line and (line.component_id, line.quantity) == (item_id, body.quantity) else None


def set_bill_line(change: Change, body: AssemblyLineIn) -> BillLine:
    """Add a line to an assembly's bill, replacing any with the same tag (untagged: component).

    The first line set in a transaction releases a new revision, and later ones go into that one.
    """
    session = change.session
    assembly = by_code(session, Component, body.assembly, "assembly")
    columns = _checked_line(
        session, assembly, assemblies_holding(session, assembly.id), body, "component"
    )
    revision = _last_revision(session, assembly.id)
    if revision is None or revision.released_at != change.now:
        revision = release_revision(change, ComponentRevisionIn(component=assembly.code))
    if replaced := _line_with_key(revision, _line_key(columns["component_id"], body.position_tag)):
        if replaced.id in session.info.get(_SET_LINES, ()):
            raise _listed_twice(body, "component")
        change.void(replaced, "another line took its place before the release")
    elif len(revision.bill) >= MAX_BILL_LINES:
        reason = Message(
            "bill.too_long",
            "a bill has at most {most:,} lines; split it into subassemblies",
            most=MAX_BILL_LINES,
        )
        raise Invalid(reason, field="assembly")
    line = change.add(BillLine, columns | {"revision_id": revision.id})
    session.info.setdefault(_SET_LINES, set()).add(line.id)
    session.expire(revision)
    return line


def void_revision(change: Change, revision: ComponentRevision, reason: str) -> ComponentRevision:
    """Void a revision with its bill. Its letter is not used again."""
    if revision.voided_at is None:
        for line in revision.bill:
            change.void(line, reason)
    return change.void(revision, reason)


def assemblies_holding(session: Session, component_id: int) -> set[int]:
    """Return the ids of a component and of all that contain it, at any depth, in any revision."""
    found, newest = {component_id}, {component_id}
    while newest:
        holders = select(ComponentRevision.component_id).join(BillLine)
        holders = holders.where(
            BillLine.voided_at.is_(None), BillLine.component_id.in_(id_list(newest))
        )
        newest = set(session.scalars(holders)) - found
        found |= newest
    return found


def _last_revision(session: Session, component_id: int) -> ComponentRevision | None:
    query = ComponentRevision.live().where(ComponentRevision.component_id == component_id)
    return session.scalar(query.order_by(ComponentRevision.id.desc()).limit(1))


def _line_key(component_id: int, position_tag: str | None) -> int | str:
    """Return what tells a line from the others of its bill: its tag, or else its component."""
    return key_of(position_tag) if position_tag else component_id


def _line_with_key(revision: ComponentRevision, key: int | str) -> BillLine | None:
    same = (
        line for line in revision.bill if _line_key(line.component_id, line.position_tag) == key
    )
    return next(same, None)


def _copy_of(line: BillLine) -> dict[str, Any]:
    """Return a line's columns, to be carried into the next revision."""
    return {name: getattr(line, name) for name in ("component_id", "quantity", "position_tag")}


def _checked_bill(
    session: Session, assembly: Component, bill: Sequence[BillLineIn]
) -> list[dict[str, Any]]:
    """Check each line of a bill, refuse one that repeats another, and return their columns."""
    holders = assemblies_holding(session, assembly.id)
    lines = {}
    for index, line in enumerate(bill):
        field = f"bill.{index}.component"
        columns = _checked_line(session, assembly, holders, line, field)
        key = _line_key(columns["component_id"], line.position_tag)
        if key in lines:
            raise _listed_twice(line, field)
        lines[key] = columns
    return list(lines.values())


def _checked_line(
    session: Session, assembly: Component, holders: set[int], line: BillLineIn, field: str
) -> dict[str, Any]:
    """Check one line of an assembly's bill, and return its columns.

    The line may name neither a consumable nor any of `holders`, the ids of the assembly and of all
    that contain it.
    """
    item = by_code(session, Component, line.component, field)
    if item.id in holders:
        reason = Message(
            "bill.cycle",
            "{item!r} is or holds {assembly!r}: that is a cycle; leave it out",
            item=item.code,
            assembly=assembly.code,
        )
        raise Invalid(reason, field=field)
    if item.tracking == "consumable":
        reason = Message(
            "bill.consumable",
            "{item!r} is a consumable, which stands outside bills; leave it out",
            item=item.code,
        )
        raise Invalid(reason, field=field)
    return {"component_id": item.id, "quantity": line.quantity, "position_tag": line.position_tag}


def _listed_twice(line: BillLineIn, field: str) -> Invalid:
    """Return the error for a bill of materials that repeats a position tag or an item."""
    if line.position_tag:
        reason = Message(
            "bill.tag_twice",
            "the position tag {tag!r} is on two lines; give each its own",
            tag=line.position_tag,
        )
    else:
        reason = Message(
            "bill.item_twice",
            "{item!r} is listed twice; add up the quantities, or give each line a position tag",
            item=line.component,
        )
    return Invalid(reason, field=field)


def _letters(index: int) -> str:
    """Return the letter of the revision with this index: A for 0, AA for 26."""
    rounds, letter = divmod(index, len(ascii_uppercase))
    return (_letters(rounds - 1) if rounds else "") + ascii_uppercase[letter]
