from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.catalogue.vendors.schemas import VendorPartIn
from app.catalogue.vendors.tables import VendorPart


def create_vendor_part(change: Change, body: VendorPartIn) -> VendorPart:
    return change.add(VendorPart, _columns(change.session, body))


def amend_vendor_part(change: Change, offer: VendorPart, amendment: Amendment) -> VendorPart:
    body = amended(VendorPartIn, offer, amendment)
    return change.amend(offer, _columns(change.session, body), amendment.reason)


def _columns(session: Session, body: VendorPartIn) -> dict[str, Any]:
    component_id = by_code(session, Component, body.component).id
    key = body.erp_code and key_of(body.erp_code)
    others = VendorPart.live().where(VendorPart.component_id != component_id)
    if key and (other := session.scalar(others.where(VendorPart.erp_key == key))):
        raise Conflict(
            f"vendor_part {other.id} has it for component {other.component!r}; check the code",
            field="erp_code",
        )
    return body.model_dump(exclude={"component"}) | {"component_id": component_id, "erp_key": key}
