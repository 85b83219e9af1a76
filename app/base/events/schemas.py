from datetime import datetime
from typing import Any, Literal

from pydantic import field_validator
from pydantic_core import from_json

from app.base.schemas import Reply


class EventOut(Reply):
    id: int
    """Rises by one with each event, in commit order. Those closed to your role leave gaps."""
    at: datetime
    actor: str
    action: Literal["created", "amended", "voided"]
    record: str
    """The kind of record, such as `intervention`."""
    record_id: int
    asset_id: int | None
    reason: str | None
    before: dict[str, Any] | None
    after: dict[str, Any]
    """The stored columns that are not empty, with other records by id. It may gain keys."""
    hash: str

    @field_validator("before", "after", mode="before")
    @classmethod
    def _parsed(cls, value: object) -> object:
        return from_json(value) if isinstance(value, str) else value
