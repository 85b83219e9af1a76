"""What several of the administrator's forms do: show a secret once, and revoke a record."""

from collections.abc import Callable
from dataclasses import dataclass

from fastapi import Response

from app.base.change import Change
from app.base.lookup import by_id
from app.base.tables import Record
from app.web.routing import see_other
from app.web.visit import Visit


@dataclass(frozen=True)
class NewSecret:
    """A token or a link that is shown once, with what to do with it."""

    title: str
    value: str
    advice: str


def submit_for_secret(
    visit: Visit, back: str, work: Callable[[Change], NewSecret]
) -> Response | None:
    """Run a form's work, and show the secret that it made; None after a refusal.

    A form that is sent again shows no secret, and leads to the path `back`.
    """
    made: list[NewSecret] = []

    def work_and_note(change: Change) -> str:
        made.append(work(change))
        return back

    response = visit.submit(work_and_note)
    if response and made:
        return visit.page("admin/secret.html", secret=made[0], back=back)
    return response


def revoke(visit: Visit, table: type[Record], record_id: int, back: str) -> Response:
    """Void a token or a feed, unless that is done already, and return to its list."""
    with visit.database.write(visit.actor.name) as change:
        if not (record := by_id(change.session, table, record_id)).voided_at:
            change.void(record, "revoked")
    return see_other(f"{back}?done=revoked")
