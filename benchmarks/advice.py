"""Are the recommended savings real? The demo plant's advice, replayed on its true laws."""

import tempfile
from pathlib import Path

import numpy as np

from app.base.instants import now
from app.demo import blueprint
from app.demo.seed import ensure_demo
from app.planning.plans.tables import Plan
from app.planning.reviews.recommendation import Advisor
from app.planning.reviews.subject import ReviewedPlan
from app.planning.schedules.context import planned_assets, planning_contexts
from app.reliability.laws import Floats
from app.reliability.policies import Routine
from benchmarks.measure import print_table
from benchmarks.plant.build import opened_at

_LIVES = 60_000
_INSPECTIONS = 3000
_LOOKS_AT_A_SIGN = 8


def true_cost_per_hour(
    line: blueprint.LineBlueprint, part: blueprint.PositionBlueprint, routine: Routine, plan: Plan
) -> float:
    """Simulate lives under a routine, by the rules that wrote the demo's reports."""
    rng = np.random.default_rng(0)
    life, ages = part.law(line).sample(rng, _LIVES), _inspection_ages(routine)
    works_until, caught = np.minimum(life, routine.replace_at), np.zeros(_LIVES, dtype=bool)
    first_look = ages.searchsorted(blueprint.SIGN_SHOWS_FROM * life)
    for look in range(_LOOKS_AT_A_SIGN):
        at = ages[np.minimum(first_look + look, len(ages) - 1)]
        seen = ~caught & (at < works_until) & (rng.random(_LIVES) < part.sign_seen_share)
        works_until, caught = np.where(seen, at, works_until), caught | seen
    failed = ~caught & (life < routine.replace_at)
    found = np.minimum(ages[ages.searchsorted(life)], routine.replace_at)
    removed = np.where(failed & part.hidden, found, works_until)
    cost = plan.inspection_cost * ages[ages < routine.replace_at].searchsorted(removed, "right")
    cost += plan.undetected_cost_per_hour * (removed - works_until)
    cost += np.where(failed, *reversed(plan.replacement_costs))
    return float(cost.mean() / removed.mean())


def _inspection_ages(routine: Routine) -> Floats:
    """List the routine's inspections, and end with one that no life reaches."""
    ages = routine.inspect_at
    if len(ages):
        last_interval = np.diff(ages, prepend=0)[-1]
        ages = np.append(ages, ages[-1] + last_interval * np.arange(1, _INSPECTIONS))
    return np.append(ages, 1e18)


def main() -> None:
    parts = {
        blueprint.position_code(line, machine, part): (line, part)
        for line in blueprint.LINES
        for machine, part in blueprint.SLOTS
    }
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        opened_at(f"sqlite:///{Path(folder, 'demo.db')}") as database,
    ):
        ensure_demo(database)
        with database.read() as session:
            planned = session.scalars(planned_assets()).all()
            subjects = [*map(ReviewedPlan, planning_contexts(session, planned, now()))]
    for subject in subjects:
        advisor = Advisor(subject)
        if advisor.chosen is not advisor.baseline:
            before, after = (
                true_cost_per_hour(*parts[subject.context.asset.code], option.routine, subject.plan)
                for option in (advisor.baseline, advisor.chosen)
            )
            advice, real = advisor.recommendation, (before - after) * subject.hours_per_year
            rows.append((advice.saving_per_year, real, *(advice.saving_interval or ())))
    claimed, real, low, high = np.array(rows).T
    print_table(
        ("Positions", "Changes advised", "Claimed a year", "Real a year", "Losses", "In interval"),
        [
            (
                *(len(subjects), len(rows), f"{claimed.sum():,.0f}", f"{real.sum():,.0f}"),
                *(np.sum(real < 0), np.sum((low <= real) & (real <= high))),
            )
        ],
    )


if __name__ == "__main__":
    main()
