"""Recommends the cheapest maintenance option that a position's records support.

A *law* is a lifetime distribution. The *possible laws* are equally likely draws from its posterior.
A *cycle* holds the expected counts and hours from one new part to the next. A *patched* machine
gets only minimal repairs, which leave it as old as it was.
"""

import math
from functools import cached_property

import numpy as np

from app.planning.reviews import wording
from app.planning.reviews.comparison import WORTH_A_CHANGE
from app.planning.reviews.options import Option, Options
from app.planning.reviews.schemas import Overhaul, PricedOption, Recommendation
from app.planning.reviews.subject import ReviewedPlan
from app.planning.reviews.uncertainty import DRAWS
from app.planning.schedules.replacements import cheapest_age
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.policies import LawStack, failure_rate, overhaul_worth

LAWS_TRIED = DRAWS
SURE_ENOUGH = 0.8  # the chance of gaining that a change of policy must have
_TAILS = (0.05, 0.95)
# A further draw is as likely to fall in any gap between the sorted ones, or beyond either end.
_RANKS = np.arange(1, DRAWS + 1) / (DRAWS + 1)


class Advisor:
    """Chooses among a position's options, and says what the choice saves and how surely."""

    def __init__(self, subject: ReviewedPlan) -> None:
        self._subject, self._options = subject, Options(subject)
        self._costs: dict[Option, float] = {}
        self._cycles: dict[Option, Floats] = {}

    @cached_property
    def recommendation(self) -> Recommendation:
        """What to do. Where nothing can be priced, it says what is lacking."""
        if lacking := wording.nothing_to_recommend(self._subject):
            return lacking
        try:
            with np.errstate(all="ignore"):
                found = self._recommend()
        except ReliabilityError:
            return wording.costs_out_of_range()
        money = (found.cost_per_year, found.saving_per_year, *(found.saving_interval or ()))
        is_sound = all(math.isfinite(amount or 0) for amount in money)
        return found if is_sound else wording.costs_out_of_range()

    def priced_options(self) -> list[PricedOption]:
        """List every option that was weighed, cheapest first; none if there is no advice."""
        if self.recommendation.cost_per_year is None:
            return []
        options = [self._options.today, self._options.inspection_change, *self._policy_changes]
        distinct = {
            (option.interval_hours, option.routine.replace_at, option.routine.sign_hours): option
            for option in reversed(options)
            if option
        }
        priced = [self._priced(option) for option in distinct.values()]
        return sorted(priced, key=lambda option: option.cost_per_year or 0)

    def _recommend(self) -> Recommendation:
        """Build the recommendation: the chosen option, its yearly saving, the advice and why."""
        options, today = self._options, self._options.today
        chosen, doubted = self._choice
        saving = interval = None
        if today or chosen is not self.baseline:
            saving = self._a_year(self.baseline) - self._a_year(chosen)
            interval = self._saving_interval(chosen, saving)
        advice = wording.Advice(
            self._subject,
            chosen=chosen,
            baseline=self.baseline,
            working_hours=self._working_hours,
            overhaul=overhaul_of(self._subject),
            saving=saving,
            saving_interval=interval,
            doubted=doubted,
            breaks_limit=options.today_breaks_limit,
        )
        return Recommendation(
            **dict(self._priced(chosen)),
            current_cost_per_year=self._a_year(today) if today else None,
            saving_per_year=saving,
            saving_interval=interval,
            includes_repairs=options.prices_repairs,
            advice=advice.what(),
            reason=advice.why(),
        )

    @cached_property
    def baseline(self) -> Option:
        """Today's practice or, where its interval is unknown, the plan's own schedule."""
        baseline = self._options.today or self._options.inspection_change
        assert baseline
        return baseline

    @cached_property
    def _policy_changes(self) -> list[Option]:
        return self._options.policy_changes()

    @property
    def chosen(self) -> Option:
        return self._choice[0]

    @cached_property
    def _choice(self) -> tuple[Option, Option | None]:
        """The option to recommend, and a cheaper one that was too uncertain, if any.

        Better inspections are advised on their expected cost. A change of policy depends more on
        the shape of the law, so it must also be cheaper under the share `SURE_ENOUGH` of the
        possible laws.
        """
        options, chosen = self._options, self.baseline
        inspecting = options.inspection_change
        if inspecting and (options.today_breaks_limit or self._is_cheaper(inspecting, chosen)):
            chosen = inspecting
        doubted = None
        for option in sorted(self._policy_changes, key=self._cost):
            if (
                option.action == "overhaul"
                and option.routine.replace_at > self._subject.present_age
            ):
                continue  # it saves nothing before the machine reaches that age
            if not self._is_cheaper(option, chosen):
                break
            if self._chance_of_gain(option, chosen) >= SURE_ENOUGH:
                return option, None
            doubted = doubted or option
        return chosen, doubted

    def _cost(self, option: Option) -> float:
        """Return an option's cost an hour under the position's law, working it out once."""
        if option not in self._costs:
            self._costs[option] = float(self._options.cost_per_hour(option.cycle))
        return self._costs[option]

    def _is_cheaper(self, option: Option, other: Option) -> bool:
        """Tell whether an option saves enough to be worth the change."""
        base_cost = self._cost(other)
        if option is self._options.inspection_change and option.action != "watch_for_sign":
            # Repairs cost the same either way, so they must not hide the gain.
            without_repairs = other.cycle._replace(failures=0, replacements=0)
            base_cost = float(self._options.cost_per_hour(without_repairs))
        return self._cost(other) - self._cost(option) > WORTH_A_CHANGE * base_cost

    @cached_property
    def _working_hours(self) -> float:
        return float(self._working_hours_of(floats(self.baseline.cycle)))

    def _working_hours_of(self, today: Floats) -> Floats:
        """Return the hours a year for which the part works, given today's cycle or cycles.

        The hours for which it has failed unnoticed are left out.
        """
        _, hidden, _, _, working = today
        return floats(self._subject.hours_per_year * working / (working + hidden))

    def _a_year(self, option: Option) -> float:
        """Return what an option costs in a year, over the hours for which the part works today."""
        return self._cost(option) * self._working_hours

    def _priced(self, option: Option) -> PricedOption:
        """Describe an option for the API, with its failures and its cost per year."""
        cycle, age = option.cycle, option.routine.replace_at
        cycles_per_year = self._working_hours / cycle.working_hours
        return PricedOption(
            action=option.action,
            policy=option.policy,
            inspection_interval_hours=option.interval_hours,
            replacement_age_hours=age if math.isfinite(age) else None,
            failures_per_year=cycle.failures * cycles_per_year,
            cost_per_year=self._a_year(option),
        )

    @cached_property
    def _possible_laws(self) -> LawStack:
        """Equally likely draws from the posterior. Do not use it if the plan imposes its law."""
        posterior = self._subject.context.posterior
        assert posterior
        return posterior.even_draws(LAWS_TRIED)

    def _possible_cycles(self, option: Option) -> Floats:
        """Return an option's cycle under each possible law, caching the result."""
        if option not in self._cycles:
            self._cycles[option] = option.cycles_under(self._possible_laws)
        return self._cycles[option]

    def _gains(self, option: Option, other: Option) -> Floats:
        """Return what an option saves an hour against another, under each possible law."""
        cost = self._options.cost_per_hour
        return cost(self._possible_cycles(other)) - cost(self._possible_cycles(option))

    def _chance_of_gain(self, option: Option, other: Option) -> float:
        """Return the share of the possible laws under which an option is the cheaper."""
        if self._subject.context.posterior is None:
            return 1.0
        return float(np.mean(self._gains(option, other) > 0))

    def _saving_interval(self, chosen: Option, saving: float) -> list[float] | None:
        """Return the 90% credible interval of the yearly saving; None without a posterior."""
        if self._subject.context.posterior is None:
            return None
        if chosen is self.baseline:
            return [0.0, 0.0]
        hours = self._working_hours_of(self._possible_cycles(self.baseline))
        savings = hours * self._gains(chosen, self.baseline)
        if np.isnan(savings).any():
            return [math.nan, math.nan]
        low, high = np.interp(_TAILS, _RANKS, np.sort(savings)).tolist()
        return [min(low, saving), max(high, saving)]


def overhaul_of(subject: ReviewedPlan) -> Overhaul | None:
    """Return a patched machine's failure rate, what an overhaul is worth, and its best age.

    It is None for any other position, and where the figures cannot be computed.
    """
    context = subject.context
    intensity = context.intensity if subject.has_minimal_repairs else None
    if not (intensity and subject.has_law) or subject.why_nothing_runs:
        return None
    age = subject.present_age
    with np.errstate(all="ignore"):
        rate, worth = failure_rate(intensity, age), overhaul_worth(intensity, age)
    if not math.isfinite(rate + worth):
        return None
    try:
        due = cheapest_age(context, subject.plan)
    except ReliabilityError:
        due = None
    after = -float(intensity.log_survival(due.age)) / due.age if due else None
    return Overhaul(
        age_hours=age,
        failures_per_year=rate * subject.hours_per_year,
        worth_in_repairs=worth,
        best_age_hours=due.age if due else None,
        failures_per_year_if_overhauled=after and after * subject.hours_per_year,
    )
