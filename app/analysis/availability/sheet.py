"""Collects a reply's figures, with a reason for each that the records cannot give."""

from typing import Any

from app.analysis.availability.schemas import WindowFigures
from app.base.messages import Message

NOT_REQUIRED = Message(
    "figure.not_required",
    "The window holds no shift in which the asset was in service and on record.",
)


class FigureSheet:
    """Collects the values of a reply's figures, and the reason for each that has none.

    With `no_ratios_because`, every ratio is left out for that reason.
    """

    def __init__(self, no_ratios_because: Message | None = None) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, Message] = {}
        self._no_ratios_because = no_ratios_because

    def ratio(
        self, name: str, numerator: float, denominator: float, otherwise: Message
    ) -> float | None:
        """Set and return the figure `numerator / denominator`.

        If the denominator is zero, leave the figure out for the reason `otherwise`.
        """
        if self._no_ratios_because or not denominator:
            self.leave_out(self._no_ratios_because or otherwise, name)
            return None
        self.values[name] = numerator / denominator
        return numerator / denominator

    def leave_out(self, reason: Message, *names: str) -> None:
        """Record `reason` as why the named figures have no value."""
        self.reasons |= dict.fromkeys(names, reason)


def reasons_for_site_or_area(figures: type[WindowFigures]) -> dict[str, Message]:
    """Return, for each figure's name, the message that a site or an area has no such figure."""
    names = [name for name in figures.model_fields if name not in WindowFigures.model_fields]
    return dict.fromkeys(
        names,
        Message(
            "figure.see_the_lines", "A site or an area has no figure of its own; see its lines."
        ),
    )
