"""Figures that are null, with a reason, where nothing stands under them."""

from typing import Any

from app.analysis.availability.schemas import Covering

NOT_REQUIRED = "The window holds no shift in which the asset was in service and on record."


class Sheet:
    def __init__(self, no_ratios_because: str | None = None) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, str] = {}
        self._blocked = no_ratios_because

    def ratio(self, name: str, above: float, below: float, otherwise: str) -> float | None:
        if self._blocked or not below:
            self.leave_out(self._blocked or otherwise, name)
            return None
        self.values[name] = above / below
        return above / below

    def leave_out(self, reason: str, *names: str) -> None:
        self.reasons |= dict.fromkeys(names, reason)


def see_the_lines(figures: type[Covering]) -> dict[str, str]:
    """The reasons of a site or an area."""
    names = [name for name in figures.model_fields if name not in Covering.model_fields]
    return dict.fromkeys(names, "A site or an area has no figure of its own; see its lines.")
