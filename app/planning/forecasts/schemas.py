from datetime import datetime
from typing import Literal

from app.base.messages import MessageText, WithWarnings

MAX_DAYS = 3650


class FailureForecast(WithWarnings):
    """What to expect of one position in the days asked about, if no part is replaced early."""

    asset: str
    as_of: datetime
    failure_chance: float
    """Of at least one failure, if it is working now."""
    expected_failures: float
    operating_hours: float
    """What it is to run in those days."""
    state: Literal["running", "failed"]
    """A failed position is forecast as if it were repaired now."""
    age_hours: float | None
    """Of the part in place; null if unknown."""
    failed_unnoticed_chance: float | None
    """With `hidden_failures`, the chance that it has failed since it was last found working."""
    mttf_hours: float
    plan: int | None
    basis: MessageText
