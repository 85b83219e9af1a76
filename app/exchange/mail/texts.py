"""The subject and the text of each kind of e-mail, in the current language.

A "job" is a work request. `address` is the service's public URL, for links, or None if unknown.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from app.base.translation import _, current, label, ngettext
from app.planning.due.schemas import DueOut
from app.work.requests.schemas import QueuedRequest

MOST_LISTED = 50


@dataclass(frozen=True)
class Mail:
    subject: str
    text: str


def assignment(jobs: Sequence[QueuedRequest], address: str | None) -> Mail:
    """Tell a person of jobs that were given to them, or moved to another day."""
    if len(jobs) == 1:
        subject = _("Work for you at {asset}", asset=jobs[0].asset)
    else:
        subject = ngettext("{count:,} job for you", "{count:,} jobs for you", len(jobs))
    heading = _("Assigned to you, or moved to another day:")
    return _mail(subject, [_section(heading, list(map(_job, jobs)))], address, "/work")


def stopped_line(jobs: Sequence[QueuedRequest], address: str | None) -> Mail:
    """Tell a planner of requests which say that a line has stopped."""
    lines = ", ".join(dict.fromkeys(job.line or job.asset for job in jobs))
    rows = [
        _job(job)
        + "\n  "
        + _(
            "Raised by {person} on {when}.",
            person=job.raised_by,
            when=current().instant(job.raised_at),
        )
        for job in jobs
    ]
    subject = _("Line stopped: {lines}", lines=lines)
    return _mail(
        subject, [_section(_("Production has stopped for this work:"), rows)], address, "/work"
    )


def digest(
    day: date,
    address: str | None,
    *,
    own: Sequence[QueuedRequest],
    urgent: Sequence[QueuedRequest] = (),
    due: Sequence[DueOut] = (),
) -> Mail | None:
    """Sum up a person's day, or return None if there is nothing to tell."""
    sections = [
        _section(_("Urgent, and not yet finished:"), list(map(_job, urgent))),
        _section(_("Your jobs today:"), list(map(_job, own))),
        _section(_("Due today:"), [_due(item) for item in due if not item.overdue]),
        _section(_("Overdue:"), [_due(item) for item in due if item.overdue]),
    ]
    if not any(sections):
        return None
    return _mail(_("Maintenance on {day}", day=current().day(day)), sections, address, "/")


def trial(address: str | None) -> Mail:
    """Write the test e-mail by which an administrator checks the mail settings."""
    return _mail(_("Test e-mail from Cadenza"), [_("E-mail is set up correctly.")], address, "/")


def _mail(subject: str, sections: Sequence[str], address: str | None, path: str) -> Mail:
    """Join the sections, and end with a link if the service's address is known."""
    link = _("Open Cadenza: {link}", link=address + path) if address else ""
    footer = _("Choose which e-mails you get on your account page in Cadenza.")
    return Mail(_one_line(subject), "\n\n".join(filter(None, [*sections, link, footer])) + "\n")


def _section(heading: str, rows: Sequence[str]) -> str:
    """Write a heading over a list, cut short if it is long. With no rows, write nothing."""
    lines = [f"- {row}" for row in rows[:MOST_LISTED]]
    if len(rows) > MOST_LISTED:
        lines.append(_("There are more in Cadenza."))
    return "\n".join([heading, *lines]) if rows else ""


def _job(job: QueuedRequest) -> str:
    """Describe a job in one line. The description is not cut, so that a redaction can find it."""
    description = _one_line(job.description or label(job.type))
    facts = [current().day(job.scheduled_for)] if job.scheduled_for else []
    facts += [label(job.priority)] if job.priority in ("safety", "line_stopped") else []
    facts += [_("required by law")] if job.statutory else []
    return f"{job.asset}: {description}" + (f" ({', '.join(facts)})" if facts else "")


def _due(item: DueOut) -> str:
    """Write one item of due work as a line: its asset, title, day and assignee."""
    facts = [current().day(item.due_at), *([item.assignee] if item.assignee else [])]
    return f"{item.asset}: {_one_line(item.title or label(item.kind))} ({', '.join(facts)})"


def _one_line(text: str) -> str:
    """Collapse whitespace and control characters to single spaces, to prevent header injection."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())
