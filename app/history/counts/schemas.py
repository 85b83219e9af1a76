from typing import Self

from pydantic import Field, model_validator

from app.base.schemas import Body, Count, Label, RecordReply, ReportAmendment, Text, amendment_of
from app.history.logs import MAX_BATCH, LogEntry
from app.plant.ratings.schemas import CycleSeconds


def total_and_good(total: int | None, good: int | None, scrap: int | None) -> tuple[int, int]:
    """Work out the total and the good parts from whichever a counter gives; by default all good."""
    if total is None:
        total = (good or 0) + (scrap or 0)
    return total, total - (scrap or 0) if good is None else good


class ProductionCountIn(LogEntry):
    total: Count | None = None
    """Parts made, good or not. Give this or `good`; what is left out follows from the rest."""
    good: Count | None = None
    scrap: Count | None = None
    startup_scrap: Count = 0
    """The part of the scrap that was made while starting up."""
    product: Label | None = None
    ideal_cycle_seconds: CycleSeconds | None = None
    """For this product, in place of the asset's rating."""
    notes: Text | None = None


class ProductionCountBatch(Body):
    items: list[ProductionCountIn] = Field(min_length=1, max_length=MAX_BATCH)


class ProductionCountAmendment(amendment_of(ProductionCountIn, ReportAmendment)):  # type: ignore[misc]
    pass


class ProductionCountOut(LogEntry, RecordReply):
    total: int | None
    good: int | None
    scrap: int | None
    startup_scrap: int
    product: str | None
    ideal_cycle_seconds: float | None
    notes: str | None

    @model_validator(mode="after")
    def _all_three(self) -> Self:
        """Fill in whichever of total, good and scrap was not given."""
        self.total, self.good = total_and_good(self.total, self.good, self.scrap)
        self.scrap = self.total - self.good
        return self
