"""Vendor parts: the makers' models that can be bought as a component."""

from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.catalogue.vendors.schemas import VendorPartIn
from app.catalogue.vendors.tables import VendorPart


def create_vendor_part(change: Change, body: VendorPartIn) -> VendorPart:
    return change.add(VendorPart, _columns(change.session, body))


def amend_vendor_part(change: Change, record: VendorPart, amendment: Amendment) -> VendorPart:
    body = amended(VendorPartIn, record, amendment)
    return change.amend(record, _columns(change.session, body), amendment.reason)


def find_vendor_part(session: Session, body: VendorPartIn) -> VendorPart | None:
    """Return the stored vendor part with this component, maker and model, in any letter case."""
    component_id = by_code(session, Component, body.component).id
    stored = session.scalars(VendorPart.live().where(VendorPart.component_id == component_id))
    wanted = key_of(body.maker), key_of(body.model)
    return next((row for row in stored if (key_of(row.maker), key_of(row.model)) == wanted), None)


def _columns(session: Session, body: VendorPartIn) -> dict[str, Any]:
    """Return a vendor part's columns; raise `Conflict` if another component has its ERP code."""
    component_id = by_code(session, Component, body.component).id
    key = body.erp_code and key_of(body.erp_code)
    others = VendorPart.live().where(VendorPart.component_id != component_id)
    if key and (other := session.scalar(others.where(VendorPart.erp_key == key))):
        raise Conflict(
            Message(
                "vendor_part.erp_code_taken",
                "vendor_part {id} has it for component {component!r}; check the code",
                id=other.id,
                component=other.component,
            ),
            field="erp_code",
        )
    return body.model_dump(exclude={"component"}) | {"component_id": component_id, "erp_key": key}
