"""The simulated plant's recurring tasks, its crews, and their committed weeks.

To commit a week is to fix its proposed schedule of jobs as the plan that the crews work to.
"""

from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from app.base.change import Change
from app.base.database import Database
from app.base.schemas import checked
from app.demo import blueprint as plant
from app.plant.calendars.rules import create_calendar
from app.plant.calendars.schemas import CalendarIn
from app.plant.counters.rules import record_counter_reading
from app.plant.counters.schemas import CounterReadingIn
from app.plant.procedures.rules import create_procedure
from app.plant.procedures.schemas import ProcedureIn
from app.plant.tasks.rules import create_task
from app.plant.tasks.schemas import TaskIn
from app.plant.tasks.tables import Task
from app.work.crews.rules import create_crew, record_absence
from app.work.crews.schemas import AbsenceIn, CrewIn
from app.work.requests.due_work import task_columns
from app.work.requests.rules import finish
from app.work.requests.schemas import WorkFinish
from app.work.requests.tables import WorkRequest
from app.work.week.proposal import current_proposal, monday_of
from app.work.week.rules import commit_week
from app.work.week.schemas import WeekCommitment
from app.work.week.tables import CommittedWeek

MECHANIC, ELECTRICIAN = "mechanic", "electrician"
_ZONE = ZoneInfo(plant.ZONE)
_PAST_WEEKS = 6
_LOCK_OUT = "Lock out the drive and check that it is still"
_SERVICE = [
    {"text": _LOCK_OUT, "safety": True},
    {"text": "Check the guards and their switches"},
    {"text": "Check the air supply", "reading": {"name": "air", "unit": "bar", "min": 5, "max": 7}},
]


def set_up_work(change: Change) -> None:
    """Create the crews and each line's tasks, with some weeks of greasing already done."""
    monday = monday_of(change.now.astimezone(_ZONE).date())
    _create_crews(change, monday)
    first_week = monday - timedelta(weeks=_PAST_WEEKS)
    greasings = [
        _create_tasks(change, line, number, last_greased=first_week + timedelta(days=number - 7))
        for number, line in enumerate(plant.LINES)
    ]
    for week in range(_PAST_WEEKS):
        _work_past_week(change, first_week + timedelta(weeks=week), greasings, slips=week % 3 == 1)


def commit_coming_weeks(database: Database, actor: str) -> None:
    """Commit what is left of this week, and the next."""
    proposal = current_proposal(database)
    with database.write(actor) as change:
        for week in proposal.weeks:
            if week.jobs:
                commit_week(change, proposal, WeekCommitment(day=week.first_day))


def _create_crews(change: Change, monday: date) -> None:
    """Create the workshop's shift calendar, its two crews and one absence."""
    weekdays = plant.shifts(["mon", "tue", "wed", "thu", "fri"], "Early", "Late")
    create_calendar(
        change,
        checked(
            CalendarIn,
            {"code": "WORKSHOP", "timezone": plant.ZONE, "shifts": weekdays, "holidays": "IT"},
        ),
    )
    *mechanics, electrician = plant.CREW
    for code, name, trade, members in (
        ("MECH", "Mechanics", MECHANIC, mechanics),
        ("ELEC", "Electricians", ELECTRICIAN, [electrician]),
    ):
        crew = CrewIn(
            code=code,
            name=name,
            calendar="WORKSHOP",
            members=members,
            trades=[trade],
            hours_per_day=6,
        )
        create_crew(change, crew)
    away = monday + timedelta(days=9)
    record_absence(
        change, AbsenceIn(person=mechanics[0], first_day=away, last_day=away + timedelta(days=1))
    )


def _create_tasks(
    change: Change, line: plant.LineBlueprint, number: int, last_greased: date
) -> Task:
    """Give a line one task of each kind, and return its weekly greasing.

    `number` is the line's index, which staggers the dates from one line to the next.
    """
    morning = datetime.combine(change.now.astimezone(_ZONE).date(), time(7), _ZONE)

    def task(code: str, title: str, machine: str, days_ago: float, **fields: Any) -> Task:
        usual = {
            "trade": MECHANIC,
            "last_done_at": morning - timedelta(days=days_ago - 2 * number),
        }
        named = {"code": f"{line.code}-{code}", "title": title, "asset": f"{line.code}/{machine}"}
        return create_task(change, checked(TaskIn, named | usual | fields))

    checklist = {
        "asset": f"{line.code}/FILLER",
        "kind": "task",
        "title": "Filler service",
        "checklist": _SERVICE,
    }
    service = create_procedure(change, checked(ProcedureIn, checklist))
    stopped = {"needs_stop": True, "procedure": service.id, "counts_from": "schedule"}
    task(
        "MONTHLY",
        "Monthly service",
        "FILLER",
        days_ago=27,
        every={"months": 1},
        estimated_hours=1,
        **stopped,
    )
    includes = {"includes": [f"{line.code}-MONTHLY"], "estimated_hours": 2}
    task(
        "QUARTERLY",
        "Quarterly service",
        "FILLER",
        days_ago=88 - 30 * number,
        every={"months": 3},
        **includes,
        **stopped,
    )
    legal = {"statutory": True, "trade": ELECTRICIAN, "estimated_hours": 2, "lead_time_days": 30}
    task(
        "E-STOPS",
        "Test the emergency stops",
        "CAPPER",
        days_ago=360 - 100 * number,
        every={"months": 12},
        **legal,
    )
    hours = {"operating_hours": 500, "months": 3}
    task(
        "FILTER",
        "Change the water filter",
        "RINSER",
        days_ago=24,
        every=hours,
        estimated_hours=0.5,
        delay_cost_per_day=40,
    )

    wrapper = f"{line.code}/WRAPPER"
    for weeks_ago in range(4, -1, -1):
        read_at = change.now - timedelta(weeks=weeks_ago, hours=2)
        value = 900_000 - 100_000 * weeks_ago
        record_counter_reading(
            change, CounterReadingIn(asset=wrapper, counter="packs", value=value, read_at=read_at)
        )
    packs = {"counter": {"name": "packs", "units": 450_000}}
    task(
        "BLADE",
        "Change the film blade",
        "WRAPPER",
        days_ago=26,
        every=packs,
        estimated_hours=0.5,
        needs_stop=True,
    )
    return task(
        "GREASE",
        "Grease the conveyor chains",
        "UNSCRAMBLER",
        days_ago=0,
        last_done_at=datetime.combine(last_greased, time(7), _ZONE),
        every={"weeks": 1},
        counts_from="schedule",
        estimated_hours=1,
        materials=[{"component": plant.GREASE, "quantity": 0.25}],
    )


def _work_past_week(change: Change, monday: date, greasings: list[Task], *, slips: bool) -> None:
    """Record a past week's greasing jobs as committed and done. With `slips`, the last is late."""
    committed_at, jobs = datetime.combine(monday - timedelta(days=3), time(15), _ZONE), []
    for number, task in enumerate(greasings):
        day = monday + timedelta(days=number)
        due_at = datetime.combine(day, time(7), _ZONE)
        started_at = due_at + timedelta(days=slips and task is greasings[-1])
        mechanic = plant.CREW[number]
        values = {
            **task_columns(change.session, task),
            "asset_id": task.asset_id,
            "task_id": task.id,
            "priority": "low",
            "raised_at": committed_at,
            "raised_by": change.actor,
            "due_at": due_at,
            "assignee": mechanic,
            "scheduled_for": day,
            "state": "started",
            "started_at": started_at,
        }
        request = change.add(WorkRequest, values)
        report = {"at": started_at + timedelta(hours=1), "technician": mechanic, "cost": 45}
        finish(change, request, checked(WorkFinish, report))
        jobs.append({"request": request.id, "day": day.isoformat(), "hours": 1})
    change.add(CommittedWeek, {"first_day": monday, "committed_at": committed_at, "jobs": jobs})
