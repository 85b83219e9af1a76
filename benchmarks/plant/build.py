"""The benchmark plant, simulated from known laws. Each component sits once in every line."""

from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from itertools import cycle
from typing import Any

import numpy as np
from sqlalchemy import select

from app.base.accounts.rules import ensure_admin
from app.base.change import Change
from app.base.console import opened
from app.base.database import Database
from app.base.instants import DAY, from_seconds
from app.base.schemas import checked
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.features import feature_modules
from app.planning.plans.tables import Plan
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.calendars.tables import Calendar
from app.plant.clock import Clock
from app.plant.readings.tables import Reading
from app.plant.tasks.rules import create_task
from app.plant.tasks.schemas import TaskIn
from app.reliability.laws import Floats, Law, Weibull
from app.settings import Settings
from benchmarks.plant.reports import FOUND_FAILED, FOUND_OK, REPAIRED, REPLACED, add_reports
from tests.api import ADMIN_TOKEN, WEEKDAYS

LINES = 23
REPORTS_EACH = 100
_YEARS = 5
_MACHINES = 15

_SHIFTS = [("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")]
_PATTERNS = {"TWO": (WEEKDAYS, 2), "THREE": (WEEKDAYS, 3), "LONG": ([*WEEKDAYS, "sat"], 3)}


def line_code(line: int) -> str:
    return f"L{line + 1:02}"


def position_code(line: int, slot: int) -> str:
    return f"{line_code(line)}/P{slot + 1:03}"


def opened_at(url: str) -> AbstractContextManager[Database]:
    feature_modules("tables")
    return opened(Settings(database_url=url))


def build(url: str, positions: int) -> None:
    """Fill an empty database with five years of history, which ends yesterday."""
    with opened_at(url) as database:
        _simulate(database, positions)
        if not database.is_sqlite:  # as autovacuum would have done in the five years
            with database.engine.connect() as connection:
                connection.execution_options(isolation_level="AUTOCOMMIT")
                connection.exec_driver_sql("VACUUM ANALYZE")


def _simulate(database: Database, positions: int) -> None:
    rng = np.random.default_rng(1)
    with database.write("benchmark") as change:
        ensure_admin(change, ADMIN_TOKEN)
        until = change.now.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=1)
        since = until - timedelta(days=365 * _YEARS)
        lines = _add_lines(change, since)
        tree = Tree.whole(change.session)
        clocks = [Clock(tree.timetable(one), since.timestamp(), until.timestamp()) for one in lines]
        ids = _add_positions(change, lines, positions, since)
        _add_plans(change, ids, rng)
        _add_tasks(change, until)
        for line, clock in zip(lines, clocks, strict=True):
            _add_readings(change, line, clock, since, until)
    add_reports(database, _history(ids, clocks, until, rng))


def _coded(code: str, **columns: Any) -> dict[str, Any]:
    return {"code": code, "code_key": key_of(code), **columns}


def _asset(code: str, kind: str, **columns: Any) -> dict[str, Any]:
    return _coded(code, name=code, kind=kind, **columns)


def _add_lines(change: Change, since: datetime) -> range:
    years = range(since.year, since.year + _YEARS + 3)
    closures = [{"first_day": f"{year}-08-10", "last_day": f"{year}-08-23"} for year in years]
    calendars = [
        _coded(code, timezone="Europe/Rome", closures=closures)
        | {"shifts": [{"days": days, "start": start, "end": end} for start, end in _SHIFTS[:count]]}
        for code, (days, count) in _PATTERNS.items()
    ]
    kept = change.add_rows(Calendar, calendars)
    (site,) = change.add_rows(Asset, [_asset("SITE", "site", timezone="Europe/Rome")])
    lines = [
        _asset(line_code(line), "line", parent_id=site, calendar_id=kept[line % len(kept)])
        for line in range(LINES)
    ]
    return change.add_rows(Asset, lines)


def _is_hidden(slot: int) -> bool:
    return slot % 3 == 0


def _add_positions(change: Change, lines: range, count: int, since: datetime) -> range:
    """Position n is slot n // LINES of line n % LINES, and each slot has its own component."""
    places = [divmod(number, LINES) for number in range(count)]
    codes = [f"C{slot + 1:03}" for slot in range(places[-1][0] + 1)]
    components = change.add_rows(Component, [_coded(code, name=code) for code in codes])
    machines = [
        _asset(f"{line_code(line)}/M{machine + 1:02}", "machine", parent_id=lines[line])
        for line in range(LINES)
        for machine in range(_MACHINES)
    ]
    machine_ids = change.add_rows(Asset, machines)
    positions = [
        _asset(
            position_code(line, slot),
            "position",
            parent_id=machine_ids[line * _MACHINES + slot % _MACHINES],
            component_id=components[slot],
            in_service_since=since,
            hidden_failures=_is_hidden(slot),
        )
        for slot, line in places
    ]
    return change.add_rows(Asset, positions)


def _add_plans(change: Change, ids: range, rng: np.random.Generator) -> None:
    shared = {"created_at": change.now, "method": "optimal", "policy": "inspection"}
    plans = [
        {
            **shared,
            "asset_id": asset_id,
            "inspection_cost": round(rng.uniform(100, 1000)),
            "undetected_cost_per_hour": round(rng.uniform(10, 100)),
            "reliability_threshold": 0.8,
        }
        for asset_id in ids
    ]
    change.add_rows(Plan, plans)


def _add_tasks(change: Change, until: datetime) -> None:
    """Give every tenth component a task on all its positions: by the calendar, or by the hour."""
    intervals = cycle(({"months": 1}, {"months": 12}, {"operating_hours": 2000}))
    codes = change.session.scalars(select(Component.code).order_by(Component.id)).all()
    for index, (code, every) in enumerate(zip(codes[::10], intervals, strict=False)):
        task = {"code": f"T-{code}", "title": "Service", "component": code, "every": every}
        create_task(
            change,
            checked(
                TaskIn, task | {"last_done_at": (until - timedelta(days=index % 28)).isoformat()}
            ),
        )


def _add_readings(
    change: Change, line_id: int, clock: Clock, since: datetime, until: datetime
) -> None:
    """The line's hour meter, read every 30 days."""
    instants = np.arange(since.timestamp(), until.timestamp(), 30 * DAY)
    readings = [
        {"asset_id": line_id, "read_at": from_seconds(instant), "hours": round(0.97 * hours)}
        for instant, hours in zip(instants, clock.hours_at(instants), strict=True)
    ]
    change.add_rows(Reading, readings)


def _history(ids: range, clocks: list[Clock], until: datetime, rng: np.random.Generator) -> Floats:
    """Rows of (instant, asset id, kind of work), in order of time as a plant would enter them."""
    tables = []
    for number, asset_id in enumerate(ids):
        slot, line = divmod(number, LINES)
        of_slot = np.random.default_rng(slot)
        shape, scale = of_slot.uniform(1, 3.5), np.exp(of_slot.uniform(7.3, 9.3))
        harsh = rng.random() < 0.05  # here and there a part lasts a third as long as its peers
        law = Weibull(shape, scale / 3 if harsh else scale)
        span = float(clocks[line].hours_at(until.timestamp()))
        hours, work = _visits(law, span, _is_hidden(slot), rng)
        instants = clocks[line].instants_at(hours)
        tables.append(np.column_stack((instants, np.full(REPORTS_EACH, asset_id), work)))
    table = np.concatenate(tables)
    return table[np.argsort(table[:, 0])]


def _visits(law: Law, span: float, hidden: bool, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The hours and kinds of one position's reports. A repair takes the next inspection's place."""
    hours = (np.arange(REPORTS_EACH) + rng.uniform(0.6, 0.9, REPORTS_EACH)) * span / REPORTS_EACH
    work = np.full(REPORTS_EACH, FOUND_OK)
    began, visit, oldest = 0.0, -1, 1.8 * law.mttf
    for life in law.sample(rng, REPORTS_EACH):
        visit = max(int(hours.searchsorted(began + min(life, oldest))), visit + 1)
        if visit >= REPORTS_EACH:
            break
        if began + life > hours[visit]:
            work[visit] = REPLACED
        elif hidden:
            work[visit] = FOUND_FAILED
        else:
            work[visit], hours[visit] = REPAIRED, began + life
        began = hours[visit]
    return hours, work
