"""Figures that are null, with a reason, where nothing stands under them."""

from typing import Any

from app.analysis.availability.schemas import WindowFigures
from app.base.messages import Message

NOT_REQUIRED = Message(
    "figure.not_required",
    "The window holds no shift in which the asset was in service and on record.",
)


class FigureSheet:
    """Collects the values of a reply's figures, and the reason for each that has none."""

    def __init__(self, no_ratios_because: Message | None = None) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, Message] = {}
        self._blocked = no_ratios_because

    def ratio(self, name: str, above: float, below: float, otherwise: Message) -> float | None:
        """Set a figure to `above / below`, or leave it out for the reason `otherwise`."""
        if self._blocked or not below:
            self.leave_out(self._blocked or otherwise, name)
            return None
        self.values[name] = above / below
        return above / below

    def leave_out(self, reason: Message, *names: str) -> None:
        self.reasons |= dict.fromkeys(names, reason)


def see_the_lines(figures: type[WindowFigures]) -> dict[str, Message]:
    """Give each figure the reason that a site or an area has none."""
    names = [name for name in figures.model_fields if name not in WindowFigures.model_fields]
    return dict.fromkeys(
        names,
        Message(
            "figure.see_the_lines", "A site or an area has no figure of its own; see its lines."
        ),
    )
