"""What a report does to other records, in the transaction that stores it."""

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
    """Bring the other records into line with the report as it now stands."""
    reason = f"intervention {report.id} was amended"
    moves = moves_named(body, report.started_at, report.ended_at, asset_id=report.asset_id)
    set_report_movements(change, report.id, moves, reason, historic=body.historic)
    draws = stock_draws(change.session, body, report.ended_at)
    set_report_issues(change, report.id, report.started_at, draws, reason, historic=body.historic)


def undo_effects(change: Change, report: Intervention, reason: str) -> None:
    """Take back the report's movements of parts and its draw on stock."""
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
    """List what comes out of the asset or the assembly at the start, and goes in at the end."""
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
    """List the materials with the installed part among them.

    That part counts once, and not at all if it went straight back in.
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
    """Put a part's lot on the whole of a material, or its serial on one piece of it."""
    if part.lot:
        return [material.model_copy(update={"lot": part.lot})]
    piece = material.model_copy(update={"serial": part.serial, "quantity": 1.0})
    rest = material.model_copy(update={"quantity": material.quantity - 1})
    return [piece, rest] if rest.quantity > 0 else [piece]
