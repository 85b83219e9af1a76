import json
from datetime import datetime
from typing import Annotated, Any

from pydantic import BeforeValidator

from app.base.jobs.tables import JobState
from app.base.schemas import Reply


class JobOut(Reply):
    """A request that was sent with `Prefer: respond-async`."""

    id: int
    method: str
    path: str
    state: JobState
    """`failed` means that the request was refused or met a fault; `result` says which."""
    progress: float | None
    """From 0 to 1. Null while the work cannot tell how far it is."""
    queued_at: datetime
    ended_at: datetime | None
    status: int | None
    """The HTTP status that the request would have got directly."""
    result: Annotated[
        dict[str, Any] | None,
        BeforeValidator(lambda text: json.loads(text) if isinstance(text, str) else text),
    ]
    """The body that it would have got. It is kept for a day."""
