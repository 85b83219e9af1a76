"""Queues jobs, reads them, and clears away what they leave.

A job is a stored HTTP request that a background worker runs later.
"""

import secrets
from collections.abc import Sequence
from datetime import timedelta
from typing import IO

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from app.base.accounts.roles import Actor
from app.base.database import Database
from app.base.errors import NotFound, Unavailable
from app.base.instants import now
from app.base.jobs.schemas import JobOut
from app.base.jobs.tables import BackgroundRequest, RequestChunk
from app.base.messages import Message

UNFINISHED = BackgroundRequest.state.in_(("queued", "running"))
MOST_UNFINISHED = 10
"""For each account."""

_CHUNK_BYTES = 2**21
_KEPT = timedelta(days=1)


def queue_job(
    database: Database,
    actor: Actor,
    method: str,
    path: str,
    *,
    query: str = "",
    content_type: str = "",
    body: IO[bytes] | None = None,
    idempotency_key: str | None = None,
) -> JobOut:
    """Store an HTTP request for a background worker to run, and return the queued job.

    `path` is the API's, from `/api/v1` on.
    """
    with database.write(actor.name) as change:
        _check_room(change.session, actor)
        job = BackgroundRequest(
            id=(change.session.scalar(select(func.max(BackgroundRequest.id))) or 0) + 1,
            account_id=actor.account_id,
            method=method,
            path=path,
            query=query,
            content_type=content_type,
            idempotency_key=idempotency_key or f"job-{secrets.token_hex(16)}",
            state="receiving",
            queued_at=change.now,
        )
        change.session.add(job)
    for number, content in enumerate(iter(lambda: body.read(_CHUNK_BYTES), b"") if body else ()):
        with database.write(actor.name) as change:
            change.session.add(RequestChunk(job_id=job.id, number=number, content=content))
    with database.write(actor.name) as change:
        change.session.add(job)
        job.state = "queued"
    return JobOut.model_validate(job)


def own_job(session: Session, actor: Actor, job_id: int) -> BackgroundRequest:
    """Return a job to the account that queued it, or to an administrator."""
    job = session.get(BackgroundRequest, job_id)
    if job is None or not (job.account_id == actor.account_id or actor.may("admin")):
        raise NotFound(Message("job.not_found", "you have no job {id}; check the id", id=job_id))
    return job


def end_job(
    database: Database, job_id: int, status: int, result: str, messages: Sequence[Message]
) -> None:
    """Store a job's answer with the messages in it, and drop its request body."""
    with database.write("(worker)") as change:
        job = change.session.get_one(BackgroundRequest, job_id)
        job.state, job.progress = ("done", 1) if status < 400 else ("failed", None)
        job.status, job.result, job.ended_at = status, result, change.now
        job.messages = messages
        change.session.execute(delete(RequestChunk).where(RequestChunk.job_id == job_id))


def prune_jobs(database: Database) -> None:
    """Forget old answers, and the bodies of requests whose upload never finished."""
    old = now() - _KEPT
    abandoned = (BackgroundRequest.state == "receiving") & (BackgroundRequest.queued_at < old)
    with database.write("(worker)") as change:
        execute, jobs = change.session.execute, update(BackgroundRequest)
        execute(
            delete(RequestChunk).where(
                RequestChunk.job_id.in_(select(BackgroundRequest.id).where(abandoned))
            )
        )
        execute(jobs.where(abandoned).values(state="failed", ended_at=change.now))
        execute(
            jobs.where(
                BackgroundRequest.ended_at < old, BackgroundRequest.result.is_not(None)
            ).values(result=None, messages=None)
        )


def _check_room(session: Session, actor: Actor) -> None:
    """Refuse a new job to an account that has `MOST_UNFINISHED` already."""
    own = BackgroundRequest.account_id == actor.account_id
    if session.execute(select(func.count()).where(own, UNFINISHED)).scalar_one() >= MOST_UNFINISHED:
        raise Unavailable(
            Message(
                "job.too_many",
                "you have {most} jobs under way; wait for one to end",
                most=MOST_UNFINISHED,
            )
        )
