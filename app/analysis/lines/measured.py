"""What the rating and the history of one stored station give a model."""

import math
from dataclasses import dataclass
from statistics import fmean, pstdev
from typing import Any, Self

from app.analysis.laws import LawOut, law_out
from app.analysis.systems.history import History
from app.analysis.systems.track import Track
from app.plant.assets.tables import Asset
from app.plant.ratings.tables import Rating
from app.reliability.laws import Exponential, Law, Lognormal

Inputs = dict[str, tuple[Any, str]]
"""The fields of a station, each with its value and what that rests on."""

_RATED = "Its rating."
_FEW_REPAIRS = 3


@dataclass(frozen=True)
class MeasuredStation:
    """`track` and `life` are those of one machine, in hours of uptime."""

    history: History
    asset: Asset
    rating: Rating
    track: Track
    life: Law | None
    life_basis: str
    heads: Track | None
    """Where each head is an asset of its own."""

    @classmethod
    def of(cls, history: History, asset: Asset, *, heads_apart: bool) -> Self:
        rating = history.ratings.get(asset.id) or Rating(machines=1, buffer_after=0)
        parts, machines = history.parts_of(asset), rating.machines
        has_heads = heads_apart and rating.heads and len(parts) == rating.heads * machines
        heads = history.track(*parts) if has_heads else None
        if not heads and machines == len(parts) > 1:
            track = history.track(*parts)
            life, basis = track.law(), f"Its {machines} machines together. {track.in_words}"
            return cls(history, asset, rating, track, life, basis, None)
        track = history.track(asset, alone=bool(heads))
        life, basis = history.life(asset, track, alone=bool(heads))
        if life and machines > 1:
            life, basis = Exponential(life.mttf * machines), f"{basis} Shared by {machines}."
        return cls(history, asset, rating, track, life, basis, heads)

    def for_simulation(self) -> Inputs:
        inputs = self._cycle(1) | self._heads()
        if self.asset.id in self.history.ratings:
            inputs["buffer_after"] = self.rating.buffer_after, _RATED
            inputs["machines"] = self.rating.machines, _RATED
        if self.life:
            inputs["life"] = law_out(self.life), self.life_basis
        repairs, basis = self.history.repairs(self.track)
        if repairs:
            inputs["repair"] = _repair_law(repairs), basis
        if any(self.track.waits):
            inputs["operator_delay"] = fmean(self.track.waits), "The mean wait in its repairs."
        return inputs

    def for_prediction(self) -> Inputs:
        """One of m machines stops m times as often as a station would, and loses 1/m as much."""
        inputs, track = self._cycle(self.rating.machines), self.track
        if self.life:
            inputs["mtbf_hours"] = self.life.mttf, self.life_basis
        repairs, basis = self.history.repairs(track)
        if repairs:
            wait = fmean(track.waits or [0])
            inputs["mttr_hours"] = (
                fmean(repairs) + wait,
                f"{basis} Includes {wait:.3g} h of waiting.",
            )
        if track.services > 0 and track.uptime_hours:
            stop = {
                "every_hours": track.uptime_hours / track.services,
                "takes_hours": track.service_hours / track.services,
            }
            inputs["service_stops"] = [stop], f"Its other maintenance stops: {track.services}."
        return inputs

    def _cycle(self, machines: int) -> Inputs:
        """Of so many machines together. An unrated station keeps pace with its line."""
        if cycle := self.rating.ideal_cycle_seconds:
            return {"cycle_seconds": (cycle / machines, _RATED)}
        line = self.history.ratings.get(self.history.asset.id)
        if line and line.ideal_cycle_seconds:
            cycle = line.ideal_cycle_seconds * self.rating.machines / machines
            return {"cycle_seconds": (cycle, "It has no rated cycle, so it keeps the line's.")}
        return {}

    def _heads(self) -> Inputs:
        life = self.heads.law() if self.heads else None
        repairs = self.history.repairs(self.heads)[0] if self.heads else []
        if not (self.heads and life and repairs):
            return {}
        heads = {
            "count": self.rating.heads,
            "stop_at": self.rating.stop_at_broken_heads or 1,
            "life": law_out(life),
            "repair": _repair_law(repairs),
        }
        return {"heads": (heads, f"The assets under it, one for each head. {self.heads.in_words}")}


def _repair_law(repairs: list[float]) -> LawOut | float:
    """The lognormal law with the mean and log spread of the repairs; for a few, exponential."""
    mean, sigma = fmean(repairs), pstdev(map(math.log, repairs))
    if len(repairs) < _FEW_REPAIRS:
        return law_out(Exponential(mean))
    return law_out(Lognormal(math.log(mean) - sigma**2 / 2, sigma)) if sigma > 1e-3 else mean
