"""The pending requests, sorted into a technician's own jobs and those that are free to take."""

from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from app.base.instants import now
from app.base.lookup import fits, id_list
from app.base.translation import label, translate
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.work.requests.queue import queue
from app.work.requests.tables import WorkRequest

_MOST_KEPT = 40


@dataclass(frozen=True)
class JobOnPage:
    """A request with its place in the plant."""

    request: WorkRequest
    lineage: list[Asset]
    """Its asset first, then the asset's ancestors."""
    zone: ZoneInfo

    @property
    def day(self) -> date | None:
        """The day on which it is to be done, if it has one."""
        due_at = self.request.postponed_until or self.request.due_at
        return self.request.scheduled_for or (
            due_at.astimezone(self.zone).date() if due_at else None
        )

    @property
    def days_ahead(self) -> int:
        return (self.day - now().astimezone(self.zone).date()).days if self.day else 0


@dataclass(frozen=True)
class JobLists:
    today: list[JobOnPage]
    """The technician's own jobs that are started, late, for today, or have no day."""
    later: list[JobOnPage]
    free: list[JobOnPage]
    """Neither assigned nor claimed."""
    others: int
    """How many jobs belong to other people."""


def job_title(request: WorkRequest) -> str:
    """Say what a job is, in the reader's language where Cadenza itself raised it."""
    return translate(request.title) if request.title else label(request.type)


def job_lists(session: Session, name: str) -> JobLists:
    """Sort the pending requests into this person's own and those that are free to take.

    A job belongs to whoever has claimed it, and otherwise to its assignee.
    """
    order = [queued.id for queued in queue(session)]
    stored = session.scalars(WorkRequest.live().where(WorkRequest.id.in_(id_list(order))))
    requests = {request.id: request for request in stored}
    tree = Tree.above(session, {request.asset_id for request in requests.values()})
    jobs = [
        JobOnPage(request, tree.lineage(request.asset_id), tree.zone(request.asset_id))
        for request in map(requests.__getitem__, order)
    ]
    own = [job for job in jobs if fits(job.request.claimed_by or job.request.assignee, name)]
    today = [job for job in own if job.days_ahead <= 0 or job.request.started_at]
    free = [job for job in jobs if not (job.request.claimed_by or job.request.assignee)]
    return JobLists(
        today=sorted(today, key=lambda job: job.request.started_at is None),
        later=sorted((job for job in own if job not in today), key=lambda job: job.days_ahead),
        free=free,
        others=len(jobs) - len(own) - len(free),
    )


def pages_to_keep(jobs: JobLists) -> list[str]:
    """List the paths that a phone should cache for working offline.

    They cover the technician's own jobs up to tomorrow, then the first of the free ones.
    """
    tomorrow = [job for job in jobs.later if job.days_ahead <= 1]
    paths = []
    for job in [*jobs.today, *tomorrow, *jobs.free][:_MOST_KEPT]:
        machines = [above for above in job.lineage[1:] if above.kind == "machine"]
        paths += [f"/at/{asset.id}" for asset in (job.lineage[0], *machines[:1])]
        paths += [f"/requests/{job.request.id}/finish", f"/at/{job.lineage[0].id}/report"]
    return list(dict.fromkeys(paths))
