"""Fills an empty database with the simulated plant, through the same rules as the API."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.database import Database
from app.base.errors import Conflict
from app.base.events.tables import Event
from app.base.instants import start_of_day
from app.base.lookup import by_code
from app.base.messages import Message
from app.demo import blueprint as plant
from app.demo.fmeca import write_sheets
from app.demo.layout import lay_out
from app.demo.parts import Stores
from app.demo.production import log_production
from app.demo.reports import Report, SimulatedPosition
from app.demo.rounds import plan_production, set_limits
from app.demo.tasks import commit_coming_weeks, set_up_work
from app.demo.today import set_up_today
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.clock import Clock
from app.plant.spans import Spans

DEMO_DATABASE_URL = "sqlite:///cadenza-demo.db"
_ACTOR = "(simulation)"
_SEED = 7


def ensure_demo(database: Database) -> None:
    """Simulate the plant into an empty database, and refuse one that holds a real plant."""
    with database.write(_ACTOR) as change:
        author = _first_author(change.session)
        if author is None:
            _simulate(change)
        elif author != _ACTOR:
            raise Conflict(
                Message(
                    "demo.other_plant",
                    "holds a plant that is not the demo; unset it, or name an empty database",
                ),
                field="CADENZA_DATABASE_URL",
            )
    if author is None:
        commit_coming_weeks(database, _ACTOR)


def _first_author(session: Session) -> str | None:
    """Return who made the first record, accounts aside."""
    first = select(Event.actor).where(Event.record.not_in(("account", "token"))).order_by(Event.id)
    return session.scalar(first.limit(1))


def _simulate(change: Change) -> None:
    """Write five years of the plant's records, ending now."""
    rng = np.random.default_rng(_SEED)
    since = start_of_day(change.now - timedelta(days=365 * plant.YEARS), ZoneInfo(plant.ZONE))
    lay_out(change, since)
    write_sheets(change)
    tree, reports = Tree.whole(change.session), []
    for line in plant.LINES:
        timetable = tree.timetable(by_code(change.session, Asset, line.code).id)
        clock = Clock(timetable, since.timestamp(), change.now.timestamp())
        own = _line_reports(line, clock, since, float(clock.hours_at(change.now.timestamp())))
        stopped = Spans.of(
            (report["started_at"].timestamp(), report["ended_at"].timestamp()) for report in own
        )
        log_production(change, line, timetable, stopped, rng)
        reports += own
    stores = Stores(change)
    stores.file(reports)
    set_up_today(change, stores, rng)
    plan_production(change)
    set_limits(change)
    set_up_work(change)


def _line_reports(
    line: plant.LineBlueprint, clock: Clock, since: datetime, hours: float
) -> list[Report]:
    """Simulate the maintenance reports of one line, over `hours` operating hours from `since`."""
    reports: list[Report] = []
    for index, (machine, slot) in enumerate(plant.SLOTS):
        code = plant.position_code(line, machine, slot)
        if slot.tracking != "simple":
            first = {"asset": code, "type": "extraordinary", "renews": True, "historic": True}
            reports.append(first | {"started_at": since, "ended_at": since, "notes": "As built."})
        rng = np.random.default_rng([_SEED, plant.LINES.index(line), index])
        reports += SimulatedPosition(code, line, slot, clock, rng).reports(hours)
    return reports
