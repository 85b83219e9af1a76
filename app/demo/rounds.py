"""Creates the simulated plant's stop rules, planned production stops and measurement limits.

A stop rule gives the cost of stopping a line for maintenance, and the longest stop allowed.
"""

from datetime import timedelta

from app.base.change import Change
from app.base.instants import from_seconds
from app.base.lookup import by_code
from app.demo import blueprint as plant
from app.demo.layout import STOP_HOURS
from app.planning.measurements.limits import create_limit
from app.planning.measurements.schemas import MeasurementLimitIn
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.work.rounds.records import create_stop_rule, plan_stop
from app.work.rounds.schemas import PlannedStopIn, StopRuleIn

_WEEKS_AHEAD = 30
_LONGEST_STOP_HOURS = 3
# What stops below the line, why, on which weekday, for how many hours, and every how many weeks.
_ROUTINE = (
    ("", "Weekly cleaning", 4, 1.0, 1),
    ("", "Format change", 1, 2.5, 4),
    ("/LABELLER", "Label change", 2, 0.5, 2),
)


def plan_production(change: Change) -> None:
    """Give each line its stop rule, and production's routine stops for the coming months."""
    tree, today = Tree.whole(change.session), change.now.date()
    for line in plant.LINES:
        rule = StopRuleIn(
            asset=line.code,
            stop_cost=STOP_HOURS * line.margin_per_hour,
            longest_stop_hours=_LONGEST_STOP_HOURS,
        )
        create_stop_rule(change, rule)
        timetable = tree.timetable(by_code(change.session, Asset, line.code).id)
        shifts = timetable.shifts(today, today + timedelta(weeks=_WEEKS_AHEAD))
        for shift in (shift for shift in shifts if shift.name == "Late"):
            for below, purpose, weekday, hours, weeks in _ROUTINE:
                if shift.day.weekday() == weekday and shift.day.toordinal() // 7 % weeks == 0:
                    end = from_seconds(shift.end)
                    stop = PlannedStopIn(
                        asset=line.code + below,
                        started_at=end - timedelta(hours=hours),
                        ended_at=end,
                        purpose=purpose,
                    )
                    plan_stop(change, stop)


def set_limits(change: Change) -> None:
    """Set the warning and failure limits of the gearboxes' backlash."""
    backlash = MeasurementLimitIn(
        component=plant.GEARBOX.component,
        name=plant.BACKLASH,
        unit="mm",
        warning_limit=plant.WARNING_BACKLASH_MM,
        failure_limit=plant.FAILED_BACKLASH_MM,
    )
    create_limit(change, backlash)
