from app.base.change import Change
from app.base.lookup import free_code
from app.base.schemas import Amendment, amended
from app.catalogue.components.schemas import ComponentIn
from app.catalogue.components.tables import Component


def create_component(change: Change, body: ComponentIn) -> Component:
    code = free_code(change.session, Component, body.code)
    return change.add(Component, body.model_dump() | code)


def amend_component(change: Change, component: Component, amendment: Amendment) -> Component:
    body = amended(ComponentIn, component, amendment)
    return change.amend(component, body.model_dump(), amendment.reason)
