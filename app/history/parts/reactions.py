"""Warnings about the parts that a report fits or uses."""

from collections.abc import Mapping
from typing import Any

from app.base.change import Change
from app.base.messages import Message
from app.base.reactions import Reactions
from app.history.interventions.tables import Intervention
from app.history.parts.expiry import expiry_warnings
from app.history.parts.tables import PartMovement


def _warn_of_expired_parts(
    change: Change, report: Intervention, _before: Mapping[str, Any] | None
) -> list[Message]:
    """Warn of each part that a report fits or uses after its expiry."""
    if not (report.installed_part or report.materials):
        return []
    return expiry_warnings(change.session, PartMovement.intervention_id == report.id)


reactions: Reactions = {Intervention: _warn_of_expired_parts}
