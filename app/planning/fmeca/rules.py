from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.planning.fmeca.schemas import FailureModeIn
from app.planning.fmeca.tables import FailureMode


def create_failure_mode(change: Change, body: FailureModeIn) -> FailureMode:
    return change.add(FailureMode, _columns(change.session, body, None))


def amend_failure_mode(change: Change, mode: FailureMode, amendment: Amendment) -> FailureMode:
    body = amended(FailureModeIn, mode, amendment)
    return change.amend(mode, _columns(change.session, body, mode), amendment.reason)


def find_failure_mode(session: Session, body: FailureModeIn) -> FailureMode | None:
    """Find the component's mode of this name, whatever its letter case."""
    return session.scalar(FailureMode.live().filter_by(**_identity(session, body)))


def _identity(session: Session, body: FailureModeIn) -> dict[str, Any]:
    """Return the columns that tell one failure mode from all others."""
    component = by_code(session, Component, body.component)
    return {"component_id": component.id, "mode_key": key_of(body.mode)}


def _columns(session: Session, body: FailureModeIn, amending: FailureMode | None) -> dict[str, Any]:
    """Return a mode's columns, and refuse a name that another mode of the component has."""
    other = find_failure_mode(session, body)
    if other and other is not amending:
        raise Conflict(
            Message(
                "fmeca.mode_listed",
                "failure mode {id} already lists {mode!r} for this component; amend that",
                id=other.id,
                mode=other.mode,
            ),
            field="mode",
        )
    return body.model_dump(exclude={"component"}) | _identity(session, body)
