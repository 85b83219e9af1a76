"""Counts the inspections, failures and replacements that a maintenance routine leads to.

They are expected values over one cycle, from fitting a part to fitting the next. Every routine is
then priced alike, as the cost of a cycle over its working hours (renewal-reward). For inspections
alone that is (Cf + C) / m: Cf is the cost of a failure, C the cost of inspections and hidden hours
that a schedule minimises, and m the mean life.

A "law" is a lifetime distribution, with survival function R. Hidden hours are those between a
failure and its discovery. A part is "caught" if an inspection has it replaced just before it fails.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np

from app.reliability._arrays import steps
from app.reliability._law_stack import LawStack
from app.reliability.laws import Floats, Law, floats
from app.reliability.policies._replacement import renewals_under
from app.reliability.policies._warning_sign import sign_life

Amounts = TypeVar("Amounts", float, Floats)

_COUNTED = 128  # further inspections summed one by one, before the rest is taken as a flow
_NO_AGE = 1e18  # hours that no part reaches
_STEPS = np.arange(1.0, _COUNTED + 1)


class Cycle(NamedTuple):
    """What is expected from fitting one part to fitting the next."""

    inspections: float
    hidden_hours: float
    failures: float
    replacements: float
    """Those made while the part still works."""
    working_hours: float

    @classmethod
    def of_life(
        cls,
        *,
        inspections: float,
        hidden_hours: float,
        ended: float,
        working_hours: float,
        hidden_share: float,
        caught_share: float = 0.0,
    ) -> Self:
        """Build a cycle from the figures of a life whose failure would always stay hidden.

        `ended` is the chance that the life ends before a planned replacement. Of such ends,
        `caught_share` are seen coming. Of the others, `hidden_share` stay hidden.
        """
        counts = _counts(inspections, hidden_hours, ended, hidden_share, caught_share)
        return cls._make([*map(float, counts), working_hours])


def _counts(
    inspections: Amounts,
    hidden_hours: Amounts,
    ended: Amounts,
    hidden_share: Amounts,
    caught_share: Amounts,
) -> tuple[Amounts, ...]:
    """Return a cycle's inspections, hidden hours, failures and replacements; see `of_life`."""
    failures = ended * (1 - caught_share)
    shown = failures * (1 - hidden_share)
    hidden_hours = (1 - caught_share) * hidden_share * hidden_hours
    return np.maximum(inspections - shown, 0.0), hidden_hours, failures, 1 - failures


@dataclass(frozen=True, eq=False, kw_only=True)
class Routine:
    """A part's inspections and planned replacement. With no field set, it runs to failure."""

    inspect_at: Floats = field(default_factory=lambda: np.empty(0))
    """The ages at which a new part is inspected. The last interval then repeats."""
    replace_at: float = math.inf
    at_fixed_dates: bool = False
    """A failure does not move the next replacement."""
    sign_hours: float | None = None
    """The inspections look for a sign that shows this long before failure, at a fixed interval."""
    caught_share: float = 0.0
    """The share of lives that the inspections end just before failure, where no sign is timed."""

    @cached_property
    def _ages(self) -> Floats:
        """Zero, then the inspections to sum over, and last the replacement if it comes sooner."""
        listed = np.concatenate(([0], self.inspect_at))
        ages = np.concatenate((listed, listed[-1] + (listed[-1] - listed[-2]) * _STEPS))
        if ages[-1] < self.replace_at:
            return ages
        return np.append(ages[ages < self.replace_at], self.replace_at)

    def mean_interval(self, law: Law) -> float:
        """Return the mean inspection interval, each weighted by the parts that begin it."""
        ages = np.append(0, self.inspect_at)
        begun = law.survival(ages[:-1]) * (ages[:-1] < self.replace_at)
        return float(begun @ np.diff(ages) / begun.sum())

    def catching(self, law: Law, share: float, today: "Routine | None") -> Self:
        """Return a copy with `caught_share` set, given that the routine `today` catches `share`.

        The share is scaled by `pace_effects` without an elasticity, so it never rises.
        """
        if not share:
            return self
        return replace(self, caught_share=share * float(self.pace_effects(law, today)[0]))

    def pace_effects(
        self, law: Law, today: "Routine | None", elasticity: Floats | None = None
    ) -> Floats:
        """Return the factors by which this routine catches more or fewer lives than `today`'s.

        A life that ends in an interval d is caught in proportion to (today's interval / d) ** e,
        with a factor for each `elasticity` e. Nothing is caught before the first inspection.
        Without one, e is 1 in longer intervals and 0 in shorter ones: the sign may be brief, or
        may not show at all.
        """
        count = 1 if elasticity is None else len(elasticity)
        if not (len(self.inspect_at) and self.inspect_at[0] < self.replace_at):
            return np.zeros(count)
        if today is None:
            return np.ones(count)
        gaps, ends = self._ends_by_interval(law)
        is_today = self.replace_at == today.replace_at and np.array_equal(
            self.inspect_at, today.inspect_at
        )
        reached_today = (ends if is_today else today._ends_by_interval(law)[1]).sum() or 1.0
        pace = today.inspect_at[0] / gaps
        caught = np.minimum(pace, 1)[None] if elasticity is None else pace ** elasticity[:, None]
        effects = floats(caught @ ends / reached_today)
        return np.minimum(effects, 1) if elasticity is None else effects

    def _ends_by_interval(self, law: Law) -> tuple[Floats, Floats]:
        """Return the intervals after each inspection, and the share of all failures in each."""
        ages = self._ages[1:]
        edges = np.concatenate((ages[:-1], [self.replace_at]))
        survival = law.survival(np.minimum(edges, _NO_AGE))
        return steps(ages), -steps(survival) / max(1 - survival[-1], 1e-12)

    def cycle(self, law: Law, hidden_share: float) -> Cycle:
        """Return the expected cycle under a law, if `hidden_share` of failures stay hidden."""
        return Cycle._make(self.cycles(LawStack([law]), hidden_share)[:, 0].tolist())

    def cycles(
        self,
        laws: LawStack,
        hidden_share: float | Floats,
        caught_share: Floats | None = None,
        sign_hours: Floats | None = None,
    ) -> Floats:
        """Return the expected cycle under each of several laws: a row for each field of `Cycle`.

        The other arguments hold one value, or one for each law. The last two take the place of the
        routine's own.
        """
        zeros = np.zeros(len(laws.mttf))
        hidden_shares = zeros + hidden_share
        if self.sign_hours:
            signs = zeros + (self.sign_hours if sign_hours is None else sign_hours)
            return floats([*map(self._watching_for_sign, laws.laws, signs, hidden_shares)]).T
        left, working = zeros, laws.mttf
        if math.isfinite(self.replace_at):
            age = floats([self.replace_at])
            left, working = laws.survival(age)[:, 0], laws.restricted_mean(age)[:, 0]
        inspections = hidden = zeros
        if len(self.inspect_at):
            inspections, hidden = self._finding_failures(laws, left, working)
        caught = floats(self.caught_share if caught_share is None else caught_share)
        counts = _counts(inspections, hidden, 1 - left, hidden_shares, caught)
        cycles = floats((*counts, working))
        return self._between_dates(laws, cycles, caught) if self.at_fixed_dates else cycles

    def _finding_failures(
        self, laws: LawStack, left: Floats, working: Floats
    ) -> tuple[Floats, Floats]:
        """Return the expected inspections and hidden hours of a life under each law.

        They come from sums of R(t_k) and R(t_k) d_k, over inspection ages t_k and intervals d_k.
        `left` is the chance of reaching the planned replacement, and `working` the mean hours
        worked.
        """
        ages = self._ages
        survival, gaps = laws.survival(ages), steps(ages)
        inspections, in_service = survival[:, :-1].sum(axis=1), survival[:, :-1] @ gaps
        if ages[-1] >= self.replace_at:  # the replacement is no inspection
            return inspections - survival[:, -2], np.maximum(in_service - working, 0)
        # Later failures are taken to fall evenly within an interval.
        lived, later = laws.restricted_mean(ages[-1:])[:, 0], survival[:, -1] - left
        inspections += np.maximum(working - lived, 0) / gaps[-1] + later / 2
        return inspections, np.maximum(in_service - lived, 0) + later * gaps[-1] / 2

    def _watching_for_sign(self, law: Law, sign_hours: float, hidden_share: float) -> Cycle:
        """Return a cycle by the delay-time model. A missed failure waits for an inspection."""
        interval = float(self.inspect_at[0])
        life = sign_life(law, sign_hours, floats([interval]))
        inspections, missed, working = (float(figure[0]) for figure in life)
        hidden = hidden_share * missed
        waits = max(interval - sign_hours, 0.0) / 2
        return Cycle(inspections + hidden, hidden * waits, missed, 1 - missed, working)

    def _between_dates(self, laws: LawStack, first_part: Floats, caught_share: Floats) -> Floats:
        """Return the cycles between two fixed replacement dates, given those of a new part.

        Later parts are taken to be inspected at the same rate as the first.
        """
        inspections, hidden_hours, _, _, working_hours = first_part
        parts, ends = self.replace_at / working_hours, renewals_under(laws, self.replace_at)
        failures, replacements = ends * (1 - caught_share), 1 + ends * caught_share
        hours = np.full_like(parts, self.replace_at)
        return floats((parts * inspections, parts * hidden_hours, failures, replacements, hours))
