"""What a report does to other records, in the transaction that stores it."""

from app.base.change import Change
from app.history.interventions.schemas import InterventionIn
from app.history.interventions.tables import Intervention
from app.history.parts.fitting import Fitting, set_fitting


def has_effects(body: InterventionIn) -> bool:
    return body.installed_part is not None or bool(body.materials)


def apply_effects(change: Change, report: Intervention, body: InterventionIn) -> None:
    """Bring the other records into line with the report as it now stands."""
    part = body.installed_part
    done_at = report.ended_at or report.started_at
    fitting = Fitting(part, report.asset_id, done_at) if part else None
    set_fitting(change, report.id, fitting, f"intervention {report.id} was amended")


def undo_effects(change: Change, report: Intervention, reason: str) -> None:
    set_fitting(change, report.id, None, reason)
