"""Builds a plan's two costs from their parts: that of an inspection, and of an hour failed.

The second is paid for each hour in which a failure goes unnoticed. Both depend on the *margin*,
which is what an hour of production earns.
"""

from typing import Self

from pydantic import Field, model_validator

from app.base.messages import Message
from app.base.schemas import Body, Label, NonNegative, Positive
from app.reliability.costs import CostBasis, CostCase, CostParts, Season, cost_cases


class SeasonMargin(Body):
    name: Label | None = None
    margin_per_hour: NonNegative
    """What an hour of production earns in this season."""
    weight: Positive = 1
    """The season's length, in any one unit."""


class CostPartsIn(Body):
    people: NonNegative = 0
    hours: NonNegative = 0
    labour_cost_per_hour: NonNegative = 0
    instruments: NonNegative = 0
    energy: NonNegative = 0
    materials: NonNegative = 0
    stop_hours: NonNegative = 0
    """How long an inspection stops production."""
    lost_efficiency: float = Field(0, strict=True, ge=0, le=1)
    """The share of output lost while a failure stays hidden."""
    scrap_per_hour: NonNegative = 0
    other_damage_per_hour: NonNegative = 0
    seasons: list[SeasonMargin] = Field(min_length=1, max_length=52)
    saturated_margin_per_hour: NonNegative | None = None
    """The margin of an hour when every hour is sold."""
    basis: CostBasis = "weighted"
    """The case that the plan uses."""

    @model_validator(mode="after")
    def _basis_has_a_margin(self) -> Self:
        if self.basis == "saturated" and self.saturated_margin_per_hour is None:
            raise ValueError(
                Message(
                    "plan.saturated_margin_required",
                    "the saturated basis needs saturated_margin_per_hour",
                )
            )
        return self

    def cases(self) -> tuple[CostCase, ...]:
        """Return the two costs at the high-season, weighted and (if given) sold-out margins."""
        parts = self.model_dump(exclude={"seasons", "saturated_margin_per_hour", "basis"})
        seasons = [Season(season.margin_per_hour, season.weight) for season in self.seasons]
        return cost_cases(CostParts(**parts), seasons, self.saturated_margin_per_hour)

    def chosen(self) -> CostCase:
        """Return the costs at the margin that `basis` names."""
        return next(case for case in self.cases() if case.case == self.basis)
