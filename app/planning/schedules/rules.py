"""A plan's schedule, with what it rests on and its warnings.

A *law* is a lifetime distribution.
"""

from app.analysis.laws import law_out
from app.base.instants import LAST_YEAR, from_seconds
from app.base.messages import Message
from app.planning.plans import policy as policies
from app.planning.plans.tables import Plan
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.dates import dated_inspections, dated_replacement
from app.planning.schedules.replacements import Replacement, replacement
from app.planning.schedules.schemas import ScheduleCosts, ScheduleOut
from app.planning.schedules.visibility import nothing_hidden, visibility_of


def schedule_of(context: PlanningContext, count: int) -> ScheduleOut:
    """Return the next `count` inspections and the next replacement of a position with a plan."""
    plan, state, belief = context.plan, context.position_state, context.posterior
    assert plan
    as_of, running = context.peers.lives.timelines.as_of, state.state == "running"
    planned, replacing = ages.inspections(context, count), replacement(context)
    inspections = dated_inspections(context, planned)
    guess = ages.guess_warning(context) if replacing and replacing.rests_on_law else None
    warnings = [*position_warnings(context), *planned.warnings, *filter(None, [guess])]
    warnings += needless_inspections(context, planned)
    if len(inspections) < len(planned.ages):
        warnings.append(
            Message(
                "schedule.cut_short",
                "Inspections after retired_at or the year {year:d} are not listed.",
                year=LAST_YEAR,
            )
        )
    named_law = context.position_law.named_law
    return ScheduleOut(
        **dict(ScheduleCosts.model_validate(planned.costed or {})),
        plan=plan.id,
        asset=context.asset.code,
        as_of=from_seconds(as_of),
        method=plan.method,
        policy=plan.policy,
        state=state.state,
        age_hours=max(context.age_at(as_of), 0) if running else None,
        survived_hours=state.survived if running else None,
        inspections=inspections,
        replacement=dated_replacement(context, replacing),
        fallback=bool(planned.fallback or guess),
        law=law_out(named_law) if named_law else None,
        mttf_hours=context.mttf,
        mttf_interval=list(belief.mttf_interval()) if belief else None,
        basis=context.position_law.basis,
        warnings=list(dict.fromkeys([*warnings, *_policy_warnings(context, plan, replacing)])),
    )


def needless_inspections(context: PlanningContext, planned: ages.Inspections) -> list[Message]:
    """Warn of inspections that are timed to find hidden failures, where none stays hidden."""
    if not planned.costed or visibility_of(context).hidden_share:
        return []
    return [nothing_hidden(visibility_of(context))]


def position_warnings(context: PlanningContext) -> list[Message]:
    """Return the warnings that every figure of a position carries: on its law and its state."""
    warnings, state = list(context.law_warnings), context.position_state.state
    if state == "empty":
        warnings.append(
            Message(
                "schedule.position_empty",
                "The position holds no part now, so nothing is due until one is fitted.",
            )
        )
    elif state == "retired":
        warnings.append(Message("schedule.retired", "The asset is retired, so nothing is due."))
    elif context.record.position_state is None:
        warnings.append(
            Message(
                "schedule.start_unknown",
                "Nothing says when this position's life began, so it counts as new since its"
                " machine went into service or, failing that, since the plan was made. Set"
                " in_service_since.",
            )
        )
    return warnings


def _policy_warnings(
    context: PlanningContext, plan: Plan, replacing: Replacement | None
) -> list[Message]:
    """Say where the plan's policy does less, or something other, than its name suggests."""
    state, warnings = context.position_state, []
    running = state.state == "running"
    if running and state.degraded and plan.policy != policies.WARNING_SIGN:
        warnings.append(
            Message(
                "schedule.degraded",
                "The part was last found degraded, so that finding does not put off its next"
                " inspection. Replace it, or adopt the policy warning_sign, under which such a"
                " finding makes a replacement due.",
            )
        )
    if running and plan.policy in policies.REPLACING and replacing is None:
        warnings.append(
            Message(
                "schedule.policy_sets_no_date",
                "The policy sets no date: on what is known, replacing early does not pay.",
            )
        )
    if context.critical and plan.policy == policies.RUN_TO_FAILURE:
        warnings.append(
            Message(
                "schedule.critical_mode_overrules",
                "The component has a safety, environmental or legal failure mode, so it is not left"
                " to run to failure: it is inspected until the plan adopts another policy.",
            )
        )
    return warnings
