"""Runs one job: replays its stored HTTP request, in the name of the account that queued it."""

import asyncio
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress

import httpx
from sqlalchemy import select, update
from starlette.types import ASGIApp, Receive, Scope, Send

from app.base.accounts.roles import Actor
from app.base.accounts.tables import Account
from app.base.database import Database
from app.base.errors import Forbidden, Refusal, Unavailable
from app.base.http.problems import problem
from app.base.jobs.rules import UNFINISHED, end_job
from app.base.jobs.tables import BackgroundRequest, RequestChunk
from app.base.jobs.wording import noting_messages
from app.base.messages import Message
from app.reliability.progress import listening

_MOST_ATTEMPTS = 3
_PROGRESS_SECONDS = 0.5


def run_job(app: ASGIApp, database: Database, job_id: int) -> None:
    """Run an unfinished job to its end. The caller holds the job's lock.

    A job whose worker died is started again. One that meets an outage stays in the queue.
    """
    with database.write("(worker)") as change:
        job = change.session.scalar(
            select(BackgroundRequest).where(BackgroundRequest.id == job_id, UNFINISHED)
        )
        if job is None:
            return
        job.state, job.attempts = "running", job.attempts + 1
        account = change.session.get_one(Account, job.account_id)
    if refusal := _reason_to_drop(job, account):
        body = bytes(problem(refusal.status, [refusal]).body).decode()
        end_job(database, job.id, refusal.status, body, [refusal.reason])
        return
    with _saving_progress(database, job.id), noting_messages() as messages:
        answer = asyncio.run(
            _request(app, database, job, Actor(account.id, account.code, account.role))
        )
    if answer.status_code != Unavailable.status:
        end_job(database, job.id, answer.status_code, answer.text, messages)


def _reason_to_drop(job: BackgroundRequest, account: Account) -> Refusal | None:
    """Return why a job must not run: its account is off, or it was interrupted too often."""
    if account.voided_at or not account.active:
        return Forbidden(
            Message("job.account_off", "the account that queued this job is turned off")
        )
    if job.attempts > _MOST_ATTEMPTS:
        return Unavailable(
            Message(
                "job.given_up",
                "the job was interrupted {attempts} times; check the log, then send it again",
                attempts=_MOST_ATTEMPTS,
            )
        )
    return None


async def _request(
    app: ASGIApp, database: Database, job: BackgroundRequest, actor: Actor
) -> httpx.Response:
    """Hand the kept request to the application in this process. No socket is involved."""

    async def as_actor(scope: Scope, receive: Receive, send: Send) -> None:
        await app({**scope, "state": {"actor": actor}}, receive, send)

    headers = {"Content-Type": job.content_type, "Idempotency-Key": job.idempotency_key}
    request = httpx.Request(
        job.method,
        httpx.URL(scheme="http", host="localhost", path=job.path, query=job.query.encode()),
        headers={
            name.encode(): value.encode("latin-1") for name, value in headers.items() if value
        },
        content=_body(database, job.id),
    )
    answer = await httpx.ASGITransport(as_actor, raise_app_exceptions=False).handle_async_request(
        request
    )
    await answer.aread()
    return answer


async def _body(database: Database, job_id: int) -> AsyncIterator[bytes]:
    """Yield the stored pieces of a job's request body, in order."""
    number = 0
    while True:
        with database.read() as session:
            chunk = session.get(RequestChunk, (job_id, number))
        if chunk is None:
            return
        yield chunk.content
        number += 1


@contextmanager
def _saving_progress(database: Database, job_id: int) -> Iterator[None]:
    """Save the progress that the block reports, a share from 0 to 1, in the job's row.

    A separate thread saves it, since the work itself may hold the write lock.
    """
    latest: dict[str, float] = {}
    ended = threading.Event()

    def save() -> None:
        """Store the latest share at intervals until the job ends; skip it if the lock is busy."""
        while not ended.wait(_PROGRESS_SECONDS):
            if (share := latest.pop("share", None)) is not None:
                with suppress(Unavailable), database.write_derived(0.1) as session:
                    session.execute(
                        update(BackgroundRequest)
                        .where(BackgroundRequest.id == job_id)
                        .values(progress=share)
                    )

    saver = threading.Thread(target=save, daemon=True)
    saver.start()
    try:
        with listening(lambda share: latest.update(share=share)):
            yield
    finally:
        ended.set()
        saver.join()
