"""Derives one station's inputs for a line model from its rating and its recorded history.

A *rating* holds an asset's design figures, such as its ideal cycle and number of machines. *Heads*
are the identical working units of one machine, such as filling valves. A *law* is a probability
distribution, and `life` is that of the time between failures.
"""

import math
from dataclasses import dataclass
from statistics import fmean, pstdev
from typing import Any, Self

from app.analysis.laws import LawOut, law_out
from app.analysis.systems.history import History
from app.analysis.systems.uptime import UptimeRecord
from app.base.messages import Message
from app.plant.assets.tables import Asset
from app.plant.ratings.tables import Rating
from app.reliability.laws import Exponential, Law, Lognormal

Inputs = dict[str, tuple[Any, Message]]
"""The fields of a station, each with its value and what that rests on."""

_RATED = Message("input.rating", "Its rating.")
_FEW_REPAIRS = 3


@dataclass(frozen=True)
class MeasuredStation:
    """A stored station. `uptime` and `life` are those of one of its machines."""

    history: History
    asset: Asset
    rating: Rating
    uptime: UptimeRecord
    life: Law | None
    life_basis: Message
    heads: UptimeRecord | None
    """The pooled record of the heads, if each is an asset of its own; otherwise None."""

    @classmethod
    def of(cls, history: History, asset: Asset, *, heads_apart: bool) -> Self:
        """Work out a station's uptime and law of failures from its history.

        With `heads_apart`, if the station has exactly one child asset for each head, the children's
        failures count as those of the heads and not of the station.
        """
        rating = history.ratings.get(asset.id) or Rating(machines=1, buffer_after=0)
        parts, machines = history.children_of(asset), rating.machines
        has_heads = heads_apart and rating.heads and len(parts) == rating.heads * machines
        heads = history.uptime(*parts) if has_heads else None
        if not heads and machines == len(parts) > 1:
            uptime = history.uptime(*parts)
            life, basis = (
                uptime.law(),
                Message(
                    "input.machines_together",
                    "Its {machines} machines together. {basis}",
                    machines=machines,
                    basis=uptime.in_words,
                ),
            )
            return cls(history, asset, rating, uptime, life, basis, None)
        uptime = history.uptime(asset, alone=bool(heads))
        life, basis = history.lifetime_law(asset, uptime, alone=bool(heads))
        if life and machines > 1:
            life, basis = (
                Exponential(life.mttf * machines),
                Message(
                    "input.shared", "{basis} Shared by {machines}.", basis=basis, machines=machines
                ),
            )
        return cls(history, asset, rating, uptime, life, basis, heads)

    def for_simulation(self) -> Inputs:
        """Return the station's inputs for /calc/line."""
        inputs = self._cycle(1) | self._heads()
        if self.asset.id in self.history.ratings:
            inputs["buffer_after"] = self.rating.buffer_after, _RATED
            inputs["machines"] = self.rating.machines, _RATED
        if self.life:
            inputs["life"] = law_out(self.life), self.life_basis
        repairs, basis = self.history.repairs(self.uptime)
        if repairs:
            inputs["repair"] = _repair_law(repairs), basis
        if any(self.uptime.waits):
            inputs["operator_delay"] = (
                fmean(self.uptime.waits),
                Message("input.mean_wait", "The mean wait in its repairs."),
            )
        return inputs

    def for_prediction(self) -> Inputs:
        """Return the station's inputs for /calc/oee.

        One of m machines stops m times as often as a station would, and loses 1/m as much.
        """
        inputs, uptime = self._cycle(self.rating.machines), self.uptime
        if self.life:
            inputs["mtbf_hours"] = self.life.mttf, self.life_basis
        repairs, basis = self.history.repairs(uptime)
        if repairs:
            wait = fmean(uptime.waits or [0])
            inputs["mttr_hours"] = (
                fmean(repairs) + wait,
                Message(
                    "input.with_waiting",
                    "{basis} Includes {hours:.3g} h of waiting.",
                    basis=basis,
                    hours=wait,
                ),
            )
        if uptime.services > 0 and uptime.uptime_hours:
            stop = {
                "every_hours": uptime.uptime_hours / uptime.services,
                "takes_hours": uptime.service_hours / uptime.services,
            }
            inputs["service_stops"] = (
                [stop],
                Message(
                    "input.services",
                    "Its other maintenance stops: {count:,}.",
                    count=uptime.services,
                ),
            )
        return inputs

    def _cycle(self, machines: int) -> Inputs:
        """Return the `cycle_seconds` input for `machines` of the station's machines in parallel.

        A station with no rated cycle keeps the line's pace. If the line has none, return no input.
        """
        if cycle := self.rating.ideal_cycle_seconds:
            return {"cycle_seconds": (cycle / machines, _RATED)}
        line = self.history.ratings.get(self.history.asset.id)
        if line and line.ideal_cycle_seconds:
            cycle = line.ideal_cycle_seconds * self.rating.machines / machines
            return {
                "cycle_seconds": (
                    cycle,
                    Message("input.line_cycle", "It has no rated cycle, so it keeps the line's."),
                )
            }
        return {}

    def _heads(self) -> Inputs:
        """Return the `heads` input; empty unless their lives and repair times are known."""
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
        return {
            "heads": (
                heads,
                Message(
                    "input.heads",
                    "The assets under it, one for each head. {basis}",
                    basis=self.heads.in_words,
                ),
            )
        }


def _repair_law(repairs: list[float]) -> LawOut | float:
    """Fit a lognormal law to repair hours, matching their mean and the spread of their logs.

    Too few repairs give an exponential law. Equal ones give their hours as a plain number.
    """
    mean, sigma = fmean(repairs), pstdev(map(math.log, repairs))
    if len(repairs) < _FEW_REPAIRS:
        return law_out(Exponential(mean))
    return law_out(Lognormal(math.log(mean) - sigma**2 / 2, sigma)) if sigma > 1e-3 else mean
