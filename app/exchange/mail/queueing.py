"""Decides who gets which e-mail, writes it in their language, and puts it in the queue.

A "job" is a work request. A digest is the daily summary of a person's work.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.accounts.roles import includes
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.database import Database
from app.base.errors import Conflict
from app.base.events.chain import last_event_id
from app.base.events.tables import Event
from app.base.instants import now
from app.base.lookup import fits
from app.base.messages import Message
from app.base.paging import Paging
from app.base.translation import Translator, using
from app.exchange.mail import texts
from app.exchange.mail.tables import MailCursor
from app.exchange.webhooks.delivering import ACTOR
from app.exchange.webhooks.queueing import enqueue
from app.planning.due.rules import due_page
from app.plant.assets.tree import zone_of
from app.settings import Settings
from app.work.requests.days import job_days
from app.work.requests.queue import queue
from app.work.requests.schemas import QueuedRequest
from app.work.requests.tables import WorkRequest

_NEWS_KEPT = timedelta(days=1)  # after a pause in sending, older events are no news
_MOST_DUE = 2000
_URGENT = ("safety", "line_stopped")

_Composer = Callable[[str | None], texts.Mail | None]
"""Writes an e-mail, given the service's public address."""


def queue_news(database: Database, settings: Settings) -> None:
    """Queue e-mails about the assignments and the stopped lines since the last run."""
    if not settings.smtp_host:
        return
    with database.read() as session:
        cursor = session.scalar(select(MailCursor))
        if cursor and session.scalar(_request_events(cursor.event_id).limit(1)) is None:
            return
    with database.write(ACTOR) as change:
        session, cursor = change.session, _cursor(change.session)
        events = session.scalars(
            _request_events(cursor.event_id).where(Event.at > change.now - _NEWS_KEPT)
        ).all()
        cursor.event_id = last_event_id(session)
        enqueue(change, list(_news(session, settings, events)))


def queue_digests(database: Database, settings: Settings) -> None:
    """Queue each person's digest, once a day, when the plant's clock has reached the set hour."""
    if not settings.smtp_host:
        return
    with database.read() as session:
        local = now().astimezone(zone_of(session, None))
        if (
            local.hour < settings.digest_hour
            or session.scalar(select(MailCursor.digest_day)) == local.date()
        ):
            return
    today = local.date()
    end_of_day = datetime.combine(today, time.max, local.tzinfo)
    due = due_page(database, Paging(_MOST_DUE), None, end_of_day, extra_fields=job_days).items
    with database.write(ACTOR) as change:
        session, cursor = change.session, _cursor(change.session)
        if cursor.digest_day == today:  # another process was first
            return
        cursor.digest_day, jobs, rows = today, queue(session), []
        urgent = [job for job in jobs if job.priority in _URGENT]
        for account in _subscribers(session, "digest"):
            compose = partial(texts.digest, today, own=_own_jobs(jobs, account, today))
            if includes(account.role, "planner"):
                compose = partial(compose, urgent=urgent, due=due)
            rows += _delivery(session, settings, account, compose, topic="digest", key=str(today))
        enqueue(change, rows)


def queue_test_mail(change: Change, settings: Settings, account: Account) -> None:
    """Queue an e-mail by which an administrator sees whether the settings work."""
    if not (settings.smtp_host and account.email):
        raise Conflict(Message("mail.no_address", "give your own account an e-mail address first"))
    key = change.now.isoformat()
    enqueue(
        change, _delivery(change.session, settings, account, texts.trial, topic="test", key=key)
    )


def _cursor(session: Session) -> MailCursor:
    """Return the row that tracks how far mail has been queued, creating it if need be.

    A new one starts at the latest event, so that past events send no e-mail.
    """
    cursor = session.scalar(select(MailCursor)) or MailCursor(id=1, event_id=last_event_id(session))
    session.add(cursor)
    return cursor


def _request_events(after: int) -> Select[Event]:
    return select(Event).where(Event.record == WorkRequest.record_name(), Event.id > after)


def _news(
    session: Session, settings: Settings, events: Sequence[Event]
) -> Iterator[dict[str, Any]]:
    """Yield the deliveries for a batch of events: at most one of each kind for each person."""
    assigned: dict[int, set[str]] = defaultdict(set)  # by request: who assigned or moved it
    stopped = set()
    for event in events:
        before, after = from_json(event.before or "{}"), from_json(event.after)
        if any(before.get(name) != after.get(name) for name in ("assignee", "scheduled_for")):
            assigned[event.record_id].add(event.actor)
        if after["priority"] == "line_stopped" != before.get("priority"):
            stopped.add(event.record_id)
    if not (assigned or stopped):
        return
    jobs, key = queue(session), str(max(event.id for event in events))
    for account in _subscribers(session, "assignment"):
        # What someone did to their own job is no news to them.
        own = [
            job
            for job in jobs
            if fits(job.assignee, account.code) and assigned[job.id] - {account.code}
        ]
        if own:
            compose = partial(
                texts.assignment, sorted(own, key=lambda job: job.scheduled_for or date.min)
            )
            yield from _delivery(session, settings, account, compose, topic="assignment", key=key)
    stops = [job for job in jobs if job.id in stopped and job.priority == "line_stopped"]
    for account in _subscribers(session, "stopped_line") if stops else ():
        if includes(account.role, "planner"):
            compose = partial(texts.stopped_line, stops)
            yield from _delivery(session, settings, account, compose, topic="stopped_line", key=key)


def _own_jobs(jobs: Sequence[QueuedRequest], account: Account, day: date) -> list[QueuedRequest]:
    """Return the jobs assigned to or claimed by a person, except those scheduled after `day`."""
    return [
        job
        for job in jobs
        if fits(job.assignee or job.claimed_by, account.code) and (job.scheduled_for or day) <= day
    ]


def _subscribers(session: Session, topic: str) -> list[Account]:
    """Return the active accounts with an e-mail address that have not left this topic."""
    reachable = (
        Account.live().where(Account.active, Account.email.is_not(None)).order_by(Account.id)
    )
    return [account for account in session.scalars(reachable) if topic not in account.unsubscribed]


def _delivery(
    session: Session,
    settings: Settings,
    account: Account,
    compose: _Composer,
    *,
    topic: str,
    key: str,
) -> list[dict[str, Any]]:
    """Compose an e-mail in the account's language, and return it as a list of one queue row.

    The list is empty if `compose` has nothing to say.
    """
    with using(Translator(account.language or "en", zone_of(session, None), settings.currency)):
        mail = compose(settings.public_url)
    if mail is None:
        return []
    return [
        {
            "account_id": account.id,
            "topic": topic,
            "key": key,
            "body": to_json(asdict(mail)).decode(),
        }
    ]
