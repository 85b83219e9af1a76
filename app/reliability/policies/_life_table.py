"""The life table of a histogram of failures: f, F, survival R and hazard for each bin of age."""

from dataclasses import dataclass

from app.reliability.laws import Histogram


@dataclass(frozen=True)
class LifeTableRow:
    """One bin of age. `share` is f, the share of all lives that end in it; F and R hold at `end`.

    `hazard` is f / R(start), the chance that a life entering the bin ends in it: None if none does.
    """

    start: float
    end: float
    failures: float
    share: float
    cumulative: float
    survival: float
    hazard: float | None


def life_table(law: Histogram) -> tuple[LifeTableRow, ...]:
    """Return each bin's share of the failures, cumulative share, survival and hazard."""
    survival = law.survival(law.edges).tolist()
    bins = zip(law.edges, law.edges[1:], law.counts, survival, survival[1:], strict=False)
    return tuple(
        LifeTableRow(
            start=start,
            end=end,
            failures=count,
            share=entering - leaving,
            cumulative=1 - leaving,
            survival=leaving,
            hazard=1 - leaving / entering if entering else None,
        )
        for start, end, count, entering, leaving in bins
    )
