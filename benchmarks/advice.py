"""Are the recommended savings real? Advice on simulated plants, replayed on their true laws."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from app.base.database import Database
from app.base.instants import now
from app.base.tables import key_of
from app.demo import blueprint
from app.demo.reports import SimulatedPosition
from app.demo.seed import ensure_demo
from app.history.interventions.tables import Intervention
from app.planning.plans.tables import Plan
from app.planning.reviews.recommendation import Advisor
from app.planning.reviews.subject import ReviewedPlan
from app.planning.schedules.context import planned_assets, planning_contexts
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.clock import Clock
from app.reliability.laws import Floats
from app.reliability.policies import Routine
from benchmarks.measure import print_table
from benchmarks.plant.build import opened_at

Truths = dict[str, tuple[blueprint.LineBlueprint, blueprint.PositionBlueprint]]

_LIVES = 30_000
_INSPECTIONS = 3000
_LOOKS_AT_A_SIGN = 8
_WATCHED_HOURS = 26_000
_REPORTED = ("type", "started_at", "ended_at", "finding", "renews")


def true_costs(
    line: blueprint.LineBlueprint, part: blueprint.PositionBlueprint, routine: Routine, plan: Plan
) -> tuple[float, float]:
    """Simulate a routine by the rules that wrote the reports.

    Return its cost by the working hour, and the share of its hours for which the part works.
    """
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
    return float(cost.mean() / works_until.mean()), float(works_until.mean() / removed.mean())


def _inspection_ages(routine: Routine) -> Floats:
    """List the routine's inspections, and end with one that no life reaches."""
    ages = routine.inspect_at
    if len(ages):
        last_interval = np.diff(ages, prepend=0)[-1]
        ages = np.append(ages, ages[-1] + last_interval * np.arange(1, _INSPECTIONS))
    return np.append(ages, 1e18)


def demo_plant(database: Database) -> Truths:
    """Fill the database with the demo, whose positions share ten components."""
    ensure_demo(database)
    return {
        blueprint.position_code(line, machine, part): (line, part)
        for line in blueprint.LINES
        for machine, part in blueprint.SLOTS
    }


@dataclass(frozen=True)
class _RandomPart(blueprint.PositionBlueprint):
    seen_share: float = 0.0

    @property
    def sign_seen_share(self) -> float:
        return self.seen_share


def independent_positions(database: Database, count: int = 200, seed: int = 2) -> Truths:
    """Fill the database with three years of positions that each have their own law and costs."""
    rng, line, truths = np.random.default_rng(seed), blueprint.LINES[0], {}

    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** rng.random())

    with database.write("benchmark") as change:
        since = change.now - timedelta(hours=_WATCHED_HOURS)
        for code in (f"P{number}" for number in range(count)):
            scale = between(1500, 8000)
            part = replace(
                _RandomPart(**vars(blueprint.CLUTCH), seen_share=rng.choice([0, 0, 0.4, 1])),
                shape=between(1, 4),
                scale_hours=scale,
                habit_hours=scale * between(0.1, 0.5),
                hidden=bool(rng.random() < 0.6),
            )
            asset = {"code": code, "code_key": key_of(code), "name": code, "kind": "position"}
            asset |= {"in_service_since": since, "hidden_failures": part.hidden}
            (asset_id,) = change.add_rows(Asset, [asset])
            plan = {
                "asset_id": asset_id,
                "created_at": change.now,
                "method": "optimal",
                "policy": "inspection",
                "reliability_threshold": 0.8,
                "inspection_cost": between(50, 500),
                "undetected_cost_per_hour": between(5, 50),
                "current_interval_hours": part.habit_hours,
                "preventive_cost": 1000,
                "failure_cost": between(1500, 10_000),
            }
            change.add_rows(Plan, [plan])
            if not truths:
                timetable = Tree.whole(change.session).timetable(asset_id)
                clock = Clock(timetable, since.timestamp(), change.now.timestamp())
            reports = SimulatedPosition(code, line, part, clock, rng).reports(_WATCHED_HOURS)
            rows = [{name: report.get(name) for name in _REPORTED} for report in reports]
            alike = {"asset_id": asset_id, "technician": "T-001"}
            change.add_rows(Intervention, [row | alike for row in rows])
            truths[code] = line, part
    return truths


def replayed(database: Database, truths: Truths) -> Iterator[tuple[float, ...]]:
    """Yield the claimed saving, the real one and the interval, for each change that is advised.

    Both savings are counted over the hours for which the part works today.
    """
    with database.read() as session:
        planned = session.scalars(planned_assets()).all()
        subjects = [*map(ReviewedPlan, planning_contexts(session, planned, now()))]
    for subject in subjects:
        advisor = Advisor(subject)
        advice, truth = advisor.recommendation, truths[subject.context.asset.code]
        if advice.saving_per_year and advice.saving_interval:
            (before, working_share), (after, _) = (
                true_costs(*truth, option.routine, subject.plan)
                for option in (advisor.baseline, advisor.chosen)
            )
            real = (before - after) * working_share * subject.hours_per_year
            yield advice.saving_per_year, real, *advice.saving_interval


def _row(name: str, fill: Callable[[Database], Truths]) -> tuple[object, ...]:
    with (
        tempfile.TemporaryDirectory() as folder,
        opened_at(f"sqlite:///{Path(folder, 'plant.db')}") as database,
    ):
        truths = fill(database)
        claimed, real, low, high = np.array([*replayed(database, truths)]).T
    return (
        *(name, len(truths), len(real), f"{claimed.sum():,.0f}", f"{real.sum():,.0f}"),
        *(np.sum(real < 0), np.sum((low <= real) & (real <= high)), np.sum(real < low)),
    )


def main() -> None:
    print_table(
        (
            *("Plant", "Positions", "Changes advised", "Claimed a year", "Real a year"),
            *("Losses", "In interval", "Below it"),
        ),
        [_row("Independent positions", independent_positions), _row("Demo", demo_plant)],
    )


if __name__ == "__main__":
    main()
