"""Runs a page's slow work as a background job, and shows its progress and then its result."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any
from urllib.parse import parse_qsl, urlencode

from fastapi import Response

from app.base.errors import NotFound
from app.base.http.call import API
from app.base.jobs.rules import own_job, queue_job
from app.base.jobs.tables import JobState
from app.base.jobs.wording import with_messages_restored
from app.base.messages import Message
from app.web.routing import NO_SUCH_PAGE
from app.web.visit import Visit

_REFRESH_SECONDS = 2


@dataclass(frozen=True)
class ShownJob:
    """A job as the template macro `progress` takes it."""

    path: str
    query: dict[str, str]
    state: JobState
    progress: float | None
    result: dict[str, Any] | None
    """The answer of a job that is done, with messages that can be translated. Kept for a day."""
    reasons: Sequence[Message]
    """Why it failed."""

    @property
    def is_under_way(self) -> bool:
        return self.state not in ("done", "failed")


def start_job(
    visit: Visit,
    path: str,
    *,
    query: dict[str, Any] | None = None,
    body: dict[str, Any] | None = None,
) -> int:
    """Queue a request to the API, a POST if it has a body, and return the job's id."""
    return queue_job(
        visit.database,
        visit.actor,
        "GET" if body is None else "POST",
        API + path,
        query=urlencode(query or {}),
        content_type="" if body is None else "application/json",
        body=None if body is None else BytesIO(json.dumps(body).encode()),
    ).id


def shown_job(visit: Visit, job_id: int, path: str) -> ShownJob:
    """Return the visitor's job, which must be a request to `path` in the API or to one below it."""
    with visit.read() as session:
        job = own_job(session, visit.actor, job_id)
    if not job.path.startswith(API + path):
        raise NotFound(NO_SUCH_PAGE)
    has_result = job.state == "done" and job.result
    result = with_messages_restored(json.loads(job.result or "{}"), job.messages)
    return ShownJob(
        path=job.path,
        query=dict(parse_qsl(job.query)),
        state=job.state,
        progress=job.progress,
        result=result if has_result else None,
        reasons=job.messages if job.state == "failed" else (),
    )


def job_page(visit: Visit, template: str, job: ShownJob | None, **shown: Any) -> Response:
    """Draw a page, which loads itself again for as long as its job is under way."""
    page = visit.page(template, job=job, **shown)
    if job and job.is_under_way:
        page.headers["Refresh"] = str(_REFRESH_SECONDS)
    return page
