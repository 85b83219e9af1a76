"""What a report does to other records, in the transaction that stores it."""

from datetime import datetime

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.lookup import by_code
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.history.interventions.schemas import InterventionIn, Material
from app.history.interventions.tables import Intervention
from app.history.parts.fitting import ReportedMove, set_report_movements
from app.history.parts.schemas import PartName
from app.stock.ledger.issues import Draw, set_report_issues


def has_effects(body: InterventionIn) -> bool:
    """Whether the report moves a part or uses materials."""
    return bool(body.installed_part or body.removed_part or body.materials)


def apply_effects(change: Change, report: Intervention, body: InterventionIn) -> None:
    """Bring the other records into line with the report as it now stands."""
    reason = f"intervention {report.id} was amended"
    set_report_movements(change, report.id, _moves(report, body), reason, historic=body.historic)
    draws = _draws(change.session, body, report.ended_at)
    set_report_issues(change, report.id, report.started_at, draws, reason, historic=body.historic)


def undo_effects(change: Change, report: Intervention, reason: str) -> None:
    set_report_movements(change, report.id, [], reason)
    set_report_issues(change, report.id, report.started_at, [], reason)


def _moves(report: Intervention, body: InterventionIn) -> list[ReportedMove]:
    asset_id, done_at = report.asset_id, report.ended_at or report.started_at
    moves, named = [], set()
    if out := body.removed_part:
        at = report.started_at
        moves.append(ReportedMove(out, asset_id, at, "removed_part", out.to, out.location))
    if fitted := body.installed_part:
        moves.append(ReportedMove(fitted, asset_id, done_at, "installed_part"))
        named.add(_identity(fitted))
    for material in body.materials:
        for part in _parts_named(material):
            if _identity(part) not in named:
                named.add(_identity(part))
                moves.append(ReportedMove(part, asset_id, done_at, "materials", as_material=True))
    return moves


def _parts_named(material: Material) -> list[PartName]:
    """A material may give both its serial and the lot that it came from."""
    codes = {"serial": material.serial, "lot": material.lot}
    return [
        PartName(component=material.component, **{by: code}) for by, code in codes.items() if code
    ]


def _identity(part: PartName) -> tuple[str, ...]:
    return tuple(key_of(code or "") for code in (part.component, part.serial, part.lot))


def _draws(session: Session, body: InterventionIn, ended_at: datetime | None) -> list[Draw]:
    """A serial is drawn as it goes in, since it may have reached the store during the work."""
    return [
        Draw(
            by_code(session, Component, m.component).id,
            m.quantity,
            m.lot,
            m.serial,
            m.store,
            ended_at if m.serial else None,
        )
        for m in _materials_used(session, body)
    ]


def _materials_used(session: Session, body: InterventionIn) -> list[Material]:
    """The installed part counts once, and not at all if it went straight back in."""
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
    """A lot names the whole quantity; a serial names one piece of it."""
    if part.lot:
        return [material.model_copy(update={"lot": part.lot})]
    piece = material.model_copy(update={"serial": part.serial, "quantity": 1.0})
    rest = material.model_copy(update={"quantity": material.quantity - 1})
    return [piece, rest] if rest.quantity > 0 else [piece]
