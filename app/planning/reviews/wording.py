"""A recommendation in two short sentences for a planner: what to do and save, and why."""

import math
from dataclasses import KW_ONLY, dataclass

from app.base.messages import Message
from app.planning.reviews.comparison import rounded
from app.planning.reviews.options import Option
from app.planning.reviews.schemas import Overhaul, Recommendation
from app.planning.reviews.subject import ReviewedPlan
from app.planning.schedules.visibility import nothing_hidden

_WORTH_MENTIONING = 1.0  # repairs that an overhaul must be worth


def nothing_to_recommend(subject: ReviewedPlan) -> Recommendation | None:
    """Return a recommendation that only says why no option can be priced; None if one can."""
    if idle := subject.why_nothing_runs:
        return _no_advice(Message("advice.nothing_to_plan", "There is nothing to plan."), idle)
    if not subject.has_law:
        return _no_advice(
            Message("advice.give_mean_life", "Give the plan the mean life that you expect."),
            Message("advice.no_failure_yet", "With no failure on record, no saving can be priced."),
        )
    if subject.lacks_evidence:
        return _no_advice(
            Message("advice.say_if_hidden", "Say whether a failure here would go unnoticed."),
            Message(
                "advice.no_hidden_evidence",
                "Nothing on record shows that it would, so no saving is claimed.",
            ),
        )
    if subject.figures.verdict == "cannot_pay":
        return _no_advice(
            _check_costs(),
            Message(
                "advice.cannot_pay",
                "As they stand, inspecting costs more than leaving the part failed.",
            ),
        )
    return None


def costs_out_of_range() -> Recommendation:
    """Say that the plan's figures are too extreme to price."""
    reason = Message("advice.out_of_range", "They are too far apart to price; check their units.")
    return _no_advice(_check_costs(), reason)


def _check_costs() -> Message:
    return Message("advice.check_costs", "Check the plan's costs.")


def _no_advice(advice: Message, reason: Message) -> Recommendation:
    return Recommendation(action="none", advice=advice, reason=reason)


@dataclass(frozen=True)
class Advice:
    """Words the chosen option as two sentences: what to do, and why.

    `baseline` is today's practice or, if that is unknown, the plan's schedule. `doubted` is a
    cheaper option that was too uncertain to advise. `breaks_limit` says that today's interval is
    outside the plan's limits.
    """

    subject: ReviewedPlan
    _: KW_ONLY
    chosen: Option
    baseline: Option
    working_hours: float
    """The hours for which the part works in a year."""
    saving: float | None
    saving_interval: list[float] | None
    doubted: Option | None
    overhaul: Overhaul | None
    breaks_limit: bool

    def what(self) -> Message:
        """Say what to do, and what that saves."""
        action, saving = self._action(), self.saving
        if not saving or saving < 0:
            return Message("advice.do", "{action}.", action=action)
        low, high = map(_roughly, self.saving_interval or (saving, saving))
        if low == high:
            return Message(
                "advice.do_and_save",
                "{action}, to save about {saving:,.15g} a year.",
                action=action,
                saving=_roughly(saving),
            )
        return Message(
            "advice.do_and_save_between",
            "{action}, to save about {saving:,.15g} a year (likely {low:,.15g} to {high:,.15g}).",
            action=action,
            saving=_roughly(saving),
            low=low,
            high=high,
        )

    def _action(self) -> Message:
        """Word the chosen option as an instruction."""
        chosen = self.chosen
        hours, age = rounded(chosen.interval_hours or 0), chosen.routine.replace_at
        match chosen.action:
            case "inspect" if hours and chosen.routine.inspect_at[0] >= age:
                return Message(
                    "advice.no_inspection_before_replacement",
                    "Leave it uninspected until it is replaced at {age:,.15g} hours",
                    age=rounded(age),
                )
            case "inspect":
                return Message(
                    "advice.inspect",
                    "Inspect on the planned dates, about every {hours:,.15g} hours",
                    hours=hours,
                )
            case "stop_inspecting" if hours:
                return Message(
                    "advice.inspect_only_as_required",
                    "Inspect only as the limit demands, every {hours:,.15g} hours",
                    hours=hours,
                )
            case "stop_inspecting":
                return Message("advice.stop_inspecting", "Stop inspecting it for failures")
            case "replace" if hours and chosen.routine.inspect_at[0] < age:
                return Message(
                    "advice.replace_and_inspect",
                    "Replace it at {age:,.15g} hours and inspect it on the planned dates",
                    age=rounded(age),
                )
            case "replace" if self.baseline.interval_hours:
                return Message(
                    "advice.replace_instead",
                    "Replace it at {age:,.15g} hours instead of inspecting it",
                    age=rounded(age),
                )
            case "replace":
                return Message(
                    "advice.replace", "Replace it at {age:,.15g} hours", age=rounded(age)
                )
            case "watch_for_sign":
                return Message(
                    "advice.watch_for_sign",
                    "Look for the warning sign every {hours:,.15g} hours",
                    hours=hours,
                )
            case "overhaul":
                return Message(
                    "advice.overhaul",
                    "Overhaul it now and then every {age:,.15g} hours",
                    age=rounded(age),
                )
            case "run_to_failure" if self.subject.hidden_share:
                return Message(
                    "advice.inspect_and_repair",
                    "Inspect on the planned dates, and replace it only when it has failed",
                )
            case "run_to_failure" if self.subject.interval:
                return Message(
                    "advice.run_to_failure_uninspected",
                    "Repair it when it fails, and stop inspecting it for failures",
                )
            case "run_to_failure":
                return Message("advice.run_to_failure", "Repair it when it fails")
            case _:
                return Message("advice.keep", "Carry on as today")

    def why(self) -> Message:
        """Give the one reason that matters most."""
        subject, chosen = self.subject, self.chosen
        if self.breaks_limit:
            return Message("advice.why_limit", "Today's interval breaks the limit set for it.")
        if chosen.action in ("replace", "overhaul", "watch_for_sign"):
            return self._why_prevent()
        if chosen.action == "run_to_failure" and chosen is not self.baseline:
            return Message(
                "advice.why_prevention_does_not_pay",
                "What is done to prevent its failures costs more than they would.",
            )
        if overhaul := self._why_overhaul_matters():
            return overhaul
        if chosen.action == "inspect":
            return self._why_inspect()
        if chosen.action == "stop_inspecting":
            return nothing_hidden(subject.visibility)
        return self._why_no_change()

    def _why_prevent(self) -> Message:
        """Word the reason for replacing, overhauling or watching: fewer failures or less cost."""
        before, after = (
            _roughly(self.working_hours * option.cycle.failures / option.cycle.working_hours)
            for option in (self.baseline, self.chosen)
        )
        if after >= before:
            return Message(
                "advice.why_prevent_less",
                "That costs less than today's way of preventing its failures.",
            )
        if self.chosen.action == "overhaul":
            return Message(
                "advice.why_overhaul",
                "Repairs leave it as worn as it was: it now fails {before:,.15g} times a year, and"
                " overhauls bring that down to {after:,.15g}.",
                before=before,
                after=after,
            )
        return Message(
            "advice.why_prevent",
            "Acting before it fails cuts its failures from {before:,.15g} to {after:,.15g} a year.",
            before=before,
            after=after,
        )

    def _why_overhaul_matters(self) -> Message | None:
        """Say that an overhaul pays later, or may pay but lacks costs; None if neither is so."""
        overhaul = self.overhaul
        if overhaul is None or self.doubted:
            return None
        if overhaul.best_age_hours and overhaul.best_age_hours > overhaul.age_hours:
            return Message(
                "advice.why_overhaul_later",
                "Repairs leave it as worn as it was, but an overhaul pays only from an age of"
                " {age:,.15g} hours.",
                age=rounded(overhaul.best_age_hours),
            )
        if self.subject.prices_repairs or overhaul.worth_in_repairs < _WORTH_MENTIONING:
            return None
        return Message(
            "advice.why_price_overhaul",
            "It fails ever more often, so an overhaul pays if it costs less than {repairs:,.15g}"
            " repairs; give the plan both costs to weigh it.",
            repairs=_roughly(overhaul.worth_in_repairs),
        )

    def _why_inspect(self) -> Message:
        """Word the reason for the advised inspection dates, compared with today's."""
        if self.chosen is self.baseline:
            return Message(
                "advice.why_inspect_unknown_today",
                "They cost least; give today's interval to see what they save.",
            )
        before, after = self.baseline.cycle, self.chosen.cycle
        if after.failures and after.hidden_hours < before.hidden_hours:
            return Message(
                "advice.why_inspect_sooner",
                "A failure now goes unnoticed for {before:,.15g} hours on average, and these dates"
                " cut that to {after:,.15g}.",
                before=_roughly(before.hidden_hours / before.failures),
                after=_roughly(after.hidden_hours / after.failures),
            )
        return Message(
            "advice.why_inspect_less",
            "Today's extra inspections cost more than the unnoticed hours that they prevent.",
        )

    def _why_no_change(self) -> Message:
        """Word the reason for changing nothing, or what input would allow better advice."""
        subject = self.subject
        if self.doubted:
            return Message(
                "advice.why_unsure",
                "Another policy might cost less, but the records are too few to rely on it.",
            )
        if subject.relies_on_catching or (
            subject.visibility.caught_share and not subject.hidden_share
        ):
            if not (self.subject.prices_repairs and subject.plan.warning_hours):
                return Message(
                    "advice.why_catches",
                    "Inspections catch it before it fails; say how long its warning sign shows,"
                    " and what a replacement and a failure cost, to time them.",
                )
        elif self.chosen.action == "run_to_failure":
            if self.subject.prices_repairs:
                return Message(
                    "advice.why_run_to_failure",
                    "Its failures show at once, and replacing it early would not pay.",
                )
            return Message(
                "advice.why_price_replacement",
                "Its failures show at once; give the costs of a replacement and of a failure to"
                " see whether replacing it early pays.",
            )
        return Message("advice.why_keep", "No other way would save even 1% of today's cost.")


def _roughly(amount: float) -> float:
    """Round an estimate to two significant digits."""
    return float(f"{amount:.2g}") if math.isfinite(amount) else amount
