"""Builds and caches the proposal: the plant's suggested schedule for this week and the next.

The lines' stop schedules (the "rounds") keep to the days that it gives. A price is a job's cost as
a function of when it is done.
"""

import threading
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.database import Database
from app.base.events.tables import EventHead
from app.base.instants import HOUR, now
from app.base.messages import Message
from app.planning.due.schemas import DueOut
from app.planning.kept_prior import is_small_plant
from app.planning.large_plants import apart_if_large
from app.planning.tasks.due import projected_occurrences
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, zone_of
from app.reliability.laws import floats
from app.settings import Settings
from app.work.crews.tables import Crew
from app.work.requests.due_work import due_work
from app.work.requests.tables import WorkRequest
from app.work.rounds.line import (
    StopCosts,
    planned_openings,
    stop_times,
    stopped_with,
)
from app.work.week.backlog import BacklogJob, job_of, pair_with_due_items
from app.work.week.describing import DescribedWeek, describe_week
from app.work.week.options import Line
from app.work.week.planner import Candidate, WeekPlanner
from app.work.week.prices import PlanPrice, PlanPrices, plan_prices
from app.work.week.roster import Roster

MOST_JOBS = 2000
_LOOK_AHEAD = timedelta(days=14)  # work due after the second week may join a stop in it
_FRESH_FOR = timedelta(minutes=15)  # today's hours run down, with no record to say so


@dataclass(frozen=True, kw_only=True)
class ProposedWeeks:
    """The weeks that are proposed to the planner, as plain data that needs no session."""

    made_at: datetime
    today: date
    weeks: list[DescribedWeek]
    due: dict[str, DueOut]
    """The due work among its jobs, by `occurrence`."""
    prices: PlanPrices
    days: dict[str, date]
    """The day given to each job, by its `work_key`."""
    open_from: date
    """The first day after its weeks."""
    crew_places: set[int | None]
    """The ids of the assets at which crews work; None stands for the whole plant."""
    unstaffed: set[str]
    """The keys of the work that no crew could take, on any day."""

    def holds_back(self, key: str, lineage: Iterable[Asset]) -> bool:
        """Tell whether work with no day in the proposal must wait until `open_from`.

        It must if a crew could have taken it. `lineage` is its asset and the asset's ancestors.
        """
        places = {None, *(above.id for above in lineage)}
        return key not in self.unstaffed and not places.isdisjoint(self.crew_places)


_latest: dict[str, ProposedWeeks] = {}
"""Caches the last proposal, keyed by the hash of the last logged event that it reflects."""
_one_at_a_time = threading.Lock()


def has_crews(database: Database) -> bool:
    with database.read() as session:
        return session.scalar(Crew.live().limit(1)) is not None


def current_proposal(database: Database) -> ProposedWeeks:
    """Return the proposal for the current records, from the cache if that is fresh.

    For a large plant it is computed in another process, reusing the prices that are still valid.
    """
    with _one_at_a_time:
        with database.read() as session:
            head = session.execute(select(EventHead.last_hash)).scalar_one()
            today = now().astimezone(zone_of(session, None)).date()
            is_large = not is_small_plant(session)
        known = _latest.get(head)
        if known and known.today == today and now() - known.made_at < _FRESH_FOR:
            return known
        prices = PlanPrices()
        for last in _latest.values():
            if is_large and monday_of(last.today) == monday_of(today):
                prices = last.prices
        proposal = apart_if_large(database, database.settings, _propose_now, prices)
        _latest.clear()
        _latest[head] = proposal
        return proposal


def _propose_now(database: Database, _settings: Settings, prices: PlanPrices) -> ProposedWeeks:
    """List the due work and plan both weeks, reusing those of `prices` that still hold."""
    due = due_work(database)
    with database.read() as session:
        return propose(session, due.items, due.listed_at, prices)


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def propose(
    session: Session, due: Sequence[DueOut], as_of: datetime, earlier_prices: PlanPrices
) -> ProposedWeeks:
    """Plan the rest of this week, and then the next with the jobs that are left."""
    today = as_of.astimezone(zone_of(session, None)).date()
    days = [monday_of(today) + timedelta(days=number) for number in range(14)]
    roster = Roster(session, [day for day in days if day >= today], as_of)
    horizon = as_of + (days[-1] - today) + _LOOK_AHEAD
    requests = session.scalars(
        WorkRequest.pending().where(~WorkRequest.wrong_data).order_by(WorkRequest.id)
    )
    pairs = [
        (request, item)
        for request, item in pair_with_due_items(requests.all(), due)
        if (request and request.scheduled_for) or item is None or item.due_at <= horizon
    ]
    tree = Tree.above(session, {source.asset_id for pair in pairs for source in pair if source})
    jobs = []
    for request, item in pairs:
        source = request or item
        assert source
        job = job_of(session, request, item, tree.zone(source.asset_id))
        jobs.append(replace(job, day=None) if job.day and job.day < today else job)
    jobs, warnings = _most_urgent(jobs, as_of)
    items = {item.occurrence: item for _, item in pairs if item}
    lines = _lines(session, jobs, tree, as_of, horizon)
    prices = plan_prices(
        session,
        {job.key: items[job.key] for job in jobs if job.comes_from_plan},
        {asset_id: line.costs.stop_cost for asset_id, line in lines.items()},
        as_of=as_of,
        until=horizon + _LOOK_AHEAD,
        earlier=earlier_prices,
    )
    candidates = waiting = [
        _candidate(job, lines[job.asset_id], prices.by_occurrence.get(job.key), tree, roster)
        for job in jobs
    ]

    repeats = _later_repeats(session, jobs, tree, as_of, days[-1])
    weeks: list[DescribedWeek] = []
    given: dict[str, date] = {}
    for week in (days[:7], days[7:]):
        left = [day for day in week if day >= today]
        notes = [*warnings, *_repeat_warnings([day for day in repeats if day in week])]
        decisions, bound = WeekPlanner(waiting, roster, left, as_of.timestamp() / HOUR).plan()
        weeks.append(
            describe_week(week[0], decisions, bound, roster=roster, tree=tree, warnings=notes)
        )
        given |= {
            decision.candidate.job.work_key: decision.day for decision in decisions if decision.day
        }
        waiting = [candidate for candidate in waiting if candidate.job.work_key not in given]
    return ProposedWeeks(
        made_at=as_of,
        today=today,
        weeks=weeks,
        due={job.key: items[job.key] for job in jobs if job.key in items},
        prices=prices,
        days=given,
        open_from=days[-1] + timedelta(days=1),
        crew_places={person.crew.asset_id for person in roster.people},
        unstaffed={candidate.job.work_key for candidate in candidates if not candidate.people},
    )


def _later_repeats(
    session: Session, jobs: list[BacklogJob], tree: Tree, as_of: datetime, last_day: date
) -> list[date]:
    """List the days, up to `last_day`, on which tasks will fall due again after their next time."""
    next_due = {(job.task, job.asset_id): job.due_at for job in jobs if job.task and job.due_at}
    until = datetime.combine(last_day + timedelta(days=2), as_of.timetz())
    soon = {asset_id for (_, asset_id), due_at in next_due.items() if due_at <= until}
    return [
        item.due_at.astimezone(tree.zone(item.asset_id)).date()
        for item in projected_occurrences(session, soon, as_of, until, most_repeats=50)
        if item.due_at > next_due.get((item.task, item.asset_id), until)
    ]


def _repeat_warnings(days: list[date]) -> list[Message]:
    """Warn that tasks fall due again on these days of the week and are not yet planned."""
    if not days:
        return []
    repeats = Message(
        "week.later_repeats",
        "{count:,} repeat of a task falls in this week too, and is planned once the one before it"
        " is done. Leave time for it.",
        "{count:,} repeats of tasks fall in this week too, and each is planned once the one before"
        " it is done. Leave time for them.",
        count=len(days),
    )
    return [repeats]


def _most_urgent(jobs: list[BacklogJob], as_of: datetime) -> tuple[list[BacklogJob], list[Message]]:
    """Return at most `MOST_JOBS` jobs, and a warning if any were dropped.

    Jobs with a given day or a hard deadline are kept first, then those that cost most to delay.
    """
    if len(jobs) <= MOST_JOBS:
        return jobs, []
    this_week_and_next = floats([0, 14 * 24]) + as_of.timestamp() / HOUR

    def urgency(job: BacklogJob) -> tuple[bool, float]:
        sooner, later = job.timing.price(this_week_and_next)
        return bool(job.day or job.timing.is_limit), later - sooner

    too_many = Message(
        "week.too_many_jobs",
        "Only the {most:,} most urgent of the {count:,} pending jobs are planned or listed.",
        most=MOST_JOBS,
        count=len(jobs),
    )
    return sorted(jobs, key=urgency, reverse=True)[:MOST_JOBS], [too_many]


def _lines(
    session: Session, jobs: list[BacklogJob], tree: Tree, as_of: datetime, horizon: datetime
) -> dict[int, Line]:
    """Return, by the id of each job's asset, the line that stops for it."""
    on_line = defaultdict(set)
    for job in jobs:
        on_line[stopped_with(tree, job.asset_id)].add(job.asset_id)
    planned = planned_openings(session, tree, as_of, horizon)
    lines: dict[int, Line] = {}
    for top, asset_ids in on_line.items():
        costs = StopCosts.of(session, tree, top.id)
        times = stop_times(
            tree.timetable(top.id), as_of.timestamp(), horizon.timestamp(), costs.longest_hours
        )
        own = [opening for opening in planned if not asset_ids.isdisjoint(opening.asset_ids or ())]
        lines |= dict.fromkeys(asset_ids, Line(top, tree.zone(top.id), costs, times, own))
    return lines


def _candidate(
    job: BacklogJob, line: Line, price: PlanPrice | None, tree: Tree, roster: Roster
) -> Candidate:
    """Give a job its line and its people, and a plan's job its plan's price."""
    if job.person:
        people = [index for index in [roster.index_of(job.person)] if index is not None]
    else:
        people = roster.able(job.trade, tree.lineage(job.asset_id))
    return Candidate(job=job.priced_by(price) if price else job, line=line, people=people)
