"""Reports and failures in the light form that analysis reads. Instants are seconds since 1970."""

from typing import NamedTuple

from app.history.interventions.schemas import Finding, InterventionType
from app.plant.spans import Spans


class Report(NamedTuple):
    """An intervention, as far as analysis needs it."""

    start: float
    end: float
    """Equal to `start` where the report gives none."""
    timed: bool
    """The report gives an end."""
    last_instant: float
    """`end`, or the end of the day for a source without times."""
    type: InterventionType
    finding: Finding | None
    renews: bool
    installs: bool
    stops_asset: bool
    waiting: float
    """Seconds for which the asset stood before `start`."""
    pauses: tuple[tuple[float, float], ...]
    mode: str | None
    cause: str | None
    cost: float | None
    id: int
    fits_new_part: bool = False
    """It says `renews: true`, or does not say and installs or uses the position's component."""
    task_id: int | None = None
    covering: bool = False
    """It was filed on an ancestor, which bears its cost, and `covers` this position."""

    @property
    def found_working(self) -> bool:
        """Whether the report shows that the asset had not failed by its start."""
        return self.finding != "failed" and (self.type == "inspection" or self.finding is not None)

    @property
    def active(self) -> Spans:
        """The time in which someone worked."""
        return Spans.of([(self.start, self.end)]) - Spans.of(self.pauses)

    def moved(self, seconds: float) -> "Report":
        """Return a copy of the report with its times shifted later by `seconds`."""
        end = self.end + seconds
        return self._replace(
            start=self.start + seconds,
            end=end,
            last_instant=max(self.last_instant, end),
            pauses=tuple((first + seconds, last + seconds) for first, last in self.pauses),
        )


class FailureNote(NamedTuple):
    """A failure that was reported apart from its repair."""

    at: float
    """When it failed or, if that is unknown, when it was found failed."""
    exact: bool
    known_at: float
    mode: str | None
    cause: str | None
    id: int
