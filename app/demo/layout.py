"""Creates the simulated plant's catalogue, asset tree and maintenance plans."""

from datetime import datetime
from typing import Any

from app.analysis.traces.requirements.rules import require_certificate
from app.analysis.traces.requirements.schemas import CertificateRequirementIn
from app.base.change import Change
from app.catalogue.components.rules import create_component
from app.catalogue.components.schemas import ComponentIn
from app.catalogue.revisions.rules import release_revision
from app.catalogue.revisions.schemas import ComponentRevisionIn
from app.demo import blueprint as plant
from app.demo.blueprint import LineBlueprint, PositionBlueprint
from app.planning.plans.policy import AGE_REPLACEMENT, INSPECTION
from app.planning.plans.rules import create_plan
from app.planning.plans.schemas import PlanIn
from app.plant.assets.rules import create_asset
from app.plant.assets.schemas import AssetIn
from app.plant.calendars.rules import create_calendar
from app.plant.calendars.schemas import CalendarIn
from app.plant.procedures.rules import create_procedure
from app.plant.procedures.schemas import ProcedureIn
from app.plant.ratings.rules import rate_asset
from app.plant.ratings.schemas import RatingIn

LABOUR_RATE = 45.0
INSPECTION_HOURS = 0.5
STOP_HOURS = 0.25
_BEARING = "CG100211"
# The filler sets the pace; the machines around it have speed in hand.
_SPEEDS = dict(zip(plant.MACHINES, (1.2, 1.1, 1.0, 1.05, 1.15, 1.25), strict=True))


def lay_out(change: Change, since: datetime) -> None:
    """Create the catalogue, the three lines with their machines and positions, and the plans."""
    _catalogue(change, since)

    def asset(code: str, name: str, kind: str, **fields: Any) -> None:
        values = {"code": code, "name": name, "kind": kind, "in_service_since": since, **fields}
        create_asset(change, AssetIn(**values))

    asset(plant.SITE, "Bottling plant (simulated)", "site", timezone=plant.ZONE)
    for line in plant.LINES:
        create_calendar(change, _calendar(line, range(since.year, change.now.year + 3)))
        asset(line.code, line.name, "line", parent=plant.SITE, calendar=line.code)
        cycle = 3600 / line.bottles_per_hour
        target = 0.8 * line.bottles_per_hour
        rate_asset(
            change,
            RatingIn(asset=line.code, ideal_cycle_seconds=cycle, target_parts_per_hour=target),
        )
        for machine, (name, slots) in plant.MACHINES.items():
            parent = f"{line.code}/{machine}"
            asset(parent, name, "machine", parent=line.code)
            buffer = (
                0 if machine in ("RINSER", "FILLER", "WRAPPER") else line.bottles_per_hour // 30
            )
            rate_asset(
                change,
                RatingIn(
                    asset=parent, ideal_cycle_seconds=cycle / _SPEEDS[machine], buffer_after=buffer
                ),
            )
            for slot in slots:
                code = plant.position_code(line, machine, slot)
                asset(
                    code,
                    slot.name,
                    "position",
                    parent=parent,
                    component=slot.component,
                    hidden_failures=slot.hidden,
                )
                create_plan(change, _plan(code, line, slot))
        valves = plant.position_code(line, "FILLER", plant.SEALS)
        require_certificate(change, CertificateRequirementIn(asset=valves, kind=plant.FOOD_CONTACT))


def _calendar(line: LineBlueprint, years: range) -> CalendarIn:
    """Build a line's shifts, with its summer pattern and a closure every Christmas."""
    summers = [
        {"first_day": f"{year}-06-01", "last_day": f"{year}-08-31", "shifts": line.summer_shifts}
        for year in years
    ]
    return CalendarIn(
        code=line.code,
        timezone=plant.ZONE,
        shifts=line.shifts,
        seasons=summers if line.summer_shifts else [],
        closures=[
            {"first_day": f"{year}-12-24", "last_day": f"{year + 1}-01-01"} for year in years
        ],
    )


def _catalogue(change: Change, since: datetime) -> None:
    """Create the components, each with its inspection procedure."""

    def component(code: str, name: str, unit_cost: float, tracking: str) -> None:
        sourcing = "made" if code.startswith("SL") else "bought"
        create_component(
            change,
            ComponentIn(
                code=code, name=name, unit_cost=unit_cost, tracking=tracking, sourcing=sourcing
            ),
        )

    component(plant.GREASE, "Food-grade grease cartridge", 14, "consumable")
    component(_BEARING, "Taper roller bearing", 85, "untracked")
    for _, slot in plant.SLOTS:
        component(slot.component, slot.component_name, slot.unit_cost, slot.tracking)
        create_procedure(change, _procedure(slot))
    bill = [{"component": _BEARING, "quantity": 4}]
    release_revision(
        change, ComponentRevisionIn(component=plant.GEARBOX.component, released_at=since, bill=bill)
    )


def _procedure(slot: PositionBlueprint) -> ProcedureIn:
    """Build the inspection procedure of one component."""
    check = f"Check the {slot.name.lower()} for: {', '.join(dict(slot.modes))}."
    measure = ["Measure the backlash at the output shaft."] if slot is plant.GEARBOX else []
    return ProcedureIn(
        component=slot.component,
        title=f"Inspect the {slot.name.lower()}",
        steps=[
            "Stop the machine and lock it out.",
            check,
            *measure,
            "Grease, close the guards and restart.",
        ],
        tools=["Padlock", "Torch", *(["Dial gauge"] if measure else [])],
        materials=[{"component": plant.GREASE}],
        expected_minutes=60 * INSPECTION_HOURS,
    )


def _plan(code: str, line: LineBlueprint, slot: PositionBlueprint) -> PlanIn:
    """Build a position's plan. A breakdown stops the line for twice the time of its repair."""
    seasons = [
        {"name": "Summer", "margin_per_hour": 1.5 * line.margin_per_hour, "weight": 3},
        {"name": "Rest of the year", "margin_per_hour": line.margin_per_hour * 5 / 6, "weight": 9},
    ]
    replacing = slot.unit_cost + slot.repair_hours * LABOUR_RATE
    planned_stop_hours = max(slot.repair_hours / 2, STOP_HOURS)  # the job is prepared beforehand
    return PlanIn(
        asset=code,
        costs={
            "people": 1,
            "hours": INSPECTION_HOURS,
            "labour_cost_per_hour": LABOUR_RATE,
            "stop_hours": STOP_HOURS,
            "lost_efficiency": slot.lost_efficiency,
            "seasons": seasons,
        },
        current_interval_hours=slot.habit_hours,
        max_interval_hours=1000 if slot is plant.SEALS else None,
        duration_hours=INSPECTION_HOURS,
        policy=AGE_REPLACEMENT if code == "ASEPTIC/UNSCRAMBLER/BELT" else INSPECTION,
        preventive_cost=replacing + planned_stop_hours * line.margin_per_hour,
        failure_cost=replacing + 2 * slot.repair_hours * line.margin_per_hour,
        warning_hours=0.1 * line.gearbox_scale_hours if slot is plant.GEARBOX else None,
    )
