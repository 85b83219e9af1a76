"""Finds what a scanned code refers to: an asset, a component, a serial or a lot.

There may be several matches, since a code is unique only within its kind, and a serial only within
its component.
"""

from sqlalchemy import func, null, select
from sqlalchemy.orm import Session

from app.base.lookup import find
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.catalogue.vendors.tables import VendorPart
from app.history.parts.tables import Part
from app.history.scan.schemas import ScanKind, ScanMatch
from app.plant.assets.tables import Asset
from app.stock.ledger.tables import StockMovement, really_happened


def matches_of(session: Session, code: str) -> list[ScanMatch]:
    """List every asset, component, serial and lot that has this code."""
    return [
        *_assets(session, code),
        *_components(session, key_of(code)),
        *_parts(session, "serial", key_of(code)),
        *_parts(session, "lot", key_of(code)),
    ]


def _assets(session: Session, code: str) -> list[ScanMatch]:
    """Return the asset with this code as a match, if there is one."""
    asset = find(session, Asset, code)
    if asset is None:
        return []
    named = {"id": asset.id, "code": asset.code, "name": asset.name, "component": asset.component}
    return [ScanMatch(kind="asset", **named)]


def _components(session: Session, key: str) -> list[ScanMatch]:
    """Find components by their own code, or by the ERP code on a vendor's box."""
    sold_as = select(VendorPart.component_id).filter_by(erp_key=key, voided_at=None)
    query = Component.live().where((Component.code_key == key) | Component.id.in_(sold_as))
    return [
        ScanMatch(kind="component", id=item.id, code=item.code, name=item.name, component=item.code)
        for item in session.scalars(query.order_by(Component.id))
    ]


def _parts(session: Session, kind: ScanKind, key: str) -> list[ScanMatch]:
    """Find registered serials or lots, and those that have only been through a store."""
    registered = (
        select(Component, Part.id, getattr(Part, kind))
        .join(Part, Part.component_id == Component.id)
        .where(getattr(Part, f"{kind}_key") == key, Part.voided_at.is_(None))
    )
    stocked = (
        select(Component, null(), func.min(getattr(StockMovement, kind)))
        .join(StockMovement, StockMovement.component_id == Component.id)
        .where(getattr(StockMovement, f"{kind}_key") == key, really_happened())
        .group_by(Component.id)
    )
    found: dict[int, ScanMatch] = {}
    for query in (registered, stocked):
        for component, part_id, code in session.execute(query.order_by(Component.id)):
            # A serial is the same piece under a repaired variant's code.
            found.setdefault(
                component.new_item_id if kind == "serial" else component.id,
                ScanMatch(
                    kind=kind, id=part_id, code=code, name=component.name, component=component.code
                ),
            )
    return list(found.values())
