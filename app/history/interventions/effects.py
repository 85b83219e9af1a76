"""Keeps part movements and stock issues in step with a report, in the same transaction.

A *report* is the record of one maintenance job (an `Intervention`). A *part* is one piece with a
serial number (a *serial*) or a batch (a *lot*) of a catalogue component. A *bench repair* is work
on a serial that is out of its machine.
"""

from datetime import datetime
from functools import partial
from typing import Protocol

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.lookup import by_code
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.history.interventions.schemas import InterventionIn, Material, RemovedPart
from app.history.interventions.tables import Intervention
from app.history.parts.fitting import ReportedMove, set_report_movements
from app.history.parts.schemas import PartName
from app.stock.ledger.issues import Draw, set_report_issues


class UsesParts(Protocol):
    """The fields by which a report or a bench repair names parts and materials."""

    installed_part: PartName | None
    removed_part: RemovedPart | None
    materials: list[Material]


def has_effects(body: InterventionIn) -> bool:
    """Tell whether the report moves a part or uses materials."""
    return bool(body.installed_part or body.removed_part or body.materials)


def apply_effects(change: Change, report: Intervention, body: InterventionIn) -> None:
    """Create, keep or void the report's part movements and stock issues to match `body`."""
    reason = f"intervention {report.id} was amended"
    moves = moves_named(body, report.started_at, report.ended_at, asset_id=report.asset_id)
    set_report_movements(change, report.id, moves, reason, historic=body.historic)
    draws = stock_draws(change.session, body, report.ended_at)
    set_report_issues(change, report.id, report.started_at, draws, reason, historic=body.historic)


def undo_effects(change: Change, report: Intervention, reason: str) -> None:
    """Void the report's part movements and stock issues."""
    set_report_movements(change, report.id, [], reason)
    set_report_issues(change, report.id, report.started_at, [], reason)


def moves_named(
    body: UsesParts,
    started_at: datetime,
    ended_at: datetime | None,
    *,
    asset_id: int | None = None,
    assembly_id: int | None = None,
) -> list[ReportedMove]:
    """List the part movements that a report or a bench repair implies.

    The removed part leaves the asset or the assembly at the start. The installed part, and
    materials with a serial or a lot, go in at the end.
    """
    move = partial(ReportedMove, asset_id=asset_id, assembly_id=assembly_id)
    move_in = partial(move, at=ended_at or started_at, to="position" if asset_id else "assembly")
    moves, named = [], set()
    if out := body.removed_part:
        moves.append(
            move(part=out, at=started_at, to=out.to, location=out.location, field="removed_part")
        )
    if fitted := body.installed_part:
        moves.append(move_in(part=fitted, field="installed_part"))
        named.add(_identity(fitted))
    for material in body.materials:
        for part in _parts_named(material):
            if _identity(part) not in named:
                named.add(_identity(part))
                moves.append(move_in(part=part, field="materials", as_material=True))
    return moves


def _parts_named(material: Material) -> list[PartName]:
    """List the parts that a material names: its serial, its lot, or both."""
    codes = {"serial": material.serial, "lot": material.lot}
    return [
        PartName(component=material.component, **{by: code}) for by, code in codes.items() if code
    ]


def _identity(part: PartName) -> tuple[str, ...]:
    """Return a key that two names of the same part share, however they are spelt."""
    return tuple(key_of(code or "") for code in (part.component, part.serial, part.lot))


def stock_draws(session: Session, body: UsesParts, ended_at: datetime | None) -> list[Draw]:
    """List what the work takes from stock.

    A serial is drawn as it goes in, since it may have reached the store during the work.
    """
    return [
        Draw(
            component_id=by_code(session, Component, material.component).id,
            quantity=material.quantity,
            lot=material.lot,
            serial=material.serial,
            store=material.store,
            at=ended_at if material.serial else None,
        )
        for material in _materials_used(session, body)
    ]


def _materials_used(session: Session, body: UsesParts) -> list[Material]:
    """List the materials to take from stock, including the installed part.

    That part counts once even if it is also listed as a material. It is not added if it is a serial
    that was removed and refitted without going to a store.
    """
    materials, fitted = list(body.materials), body.installed_part
    if fitted is None:
        return materials
    if any(_identity(part) == _identity(fitted) for m in materials for part in _parts_named(m)):
        return materials
    component = by_code(session, Component, fitted.component)
    for index, material in enumerate(materials):
        plain = not (material.serial or material.lot)
        if plain and key_of(material.component) == component.code_key:
            return materials[:index] + _with_part(material, fitted) + materials[index + 1 :]
    out = body.removed_part
    if fitted.serial and out and out.to != "store" and _identity(out) == _identity(fitted):
        return materials
    whole = Material(component=component.code, quantity=component.set_size)
    return materials + _with_part(whole, fitted)


def _with_part(material: Material, part: PartName) -> list[Material]:
    """Return a material labelled with a part's lot or serial.

    A lot labels the whole quantity. A serial labels one piece, and the rest is a second entry.
    """
    if part.lot:
        return [material.model_copy(update={"lot": part.lot})]
    piece = material.model_copy(update={"serial": part.serial, "quantity": 1.0})
    rest = material.model_copy(update={"quantity": material.quantity - 1})
    return [piece, rest] if rest.quantity > 0 else [piece]
