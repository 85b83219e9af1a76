"""Derived from the records, and rebuilt from them if emptied."""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Dialect, Index, Text, TypeDecorator
from sqlalchemy.orm import Mapped, mapped_column

from app.base.messages import Message, MessagesAsText, as_message, from_stored, to_stored
from app.base.tables import Table
from app.planning.reviews.schemas import IntervalSource, Recommendation, Verdict


class _StoredMessage(TypeDecorator[Message]):
    """A text column that holds one message with its code and parameters."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Message | None, dialect: Dialect) -> str:
        return json.dumps(to_stored(value))

    def process_result_value(self, value: Any, dialect: Dialect) -> Message:
        return as_message(from_stored(json.loads(value)))


class _StoredRecommendation(TypeDecorator[Recommendation]):
    """A text column that holds a recommendation, whose sentences stay messages."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Recommendation | None, dialect: Dialect) -> str:
        fields = {
            name: to_stored(field) if isinstance(field, Message) else field
            for name, field in value or ()
        }
        return json.dumps(fields)

    def process_result_value(self, value: Any, dialect: Dialect) -> Recommendation:
        return Recommendation(**{name: from_stored(f) for name, f in json.loads(value).items()})


class ReviewItem(Table):
    """The head of a plan's review."""

    __tablename__ = "review_items"
    __table_args__ = (Index(None, "place", "plan"),)

    asset_id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    asset: Mapped[str]
    plan: Mapped[int]
    place: Mapped[float]
    """Rises as the saving falls, and is highest where there is none."""
    operating_hours_per_year: Mapped[float]
    current_interval_hours: Mapped[float | None]
    current_interval_source: Mapped[IntervalSource | None] = mapped_column(Text)
    current_cost_per_year: Mapped[float | None]
    optimum_interval_hours: Mapped[float | None]
    optimum_cost_per_year: Mapped[float | None]
    saving_per_year: Mapped[float | None]
    verdict: Mapped[Verdict | None] = mapped_column(Text)
    summary: Mapped[Message] = mapped_column(_StoredMessage)
    excess: Mapped[float | None]
    warnings: Mapped[Sequence[Message] | None] = mapped_column(MessagesAsText)
    recommendation: Mapped[Recommendation | None] = mapped_column(_StoredRecommendation)
    recommended_saving_per_year: Mapped[float | None]
