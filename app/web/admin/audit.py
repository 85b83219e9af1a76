"""The audit trail: who changed what, and the check that nothing was changed behind its back."""

import json
import re
from contextlib import suppress
from datetime import datetime
from itertools import islice
from typing import Any

from fastapi import Response
from sqlalchemy import select

from app.base.events.chain import FINGERPRINT
from app.base.events.rules import events_matching
from app.base.events.schemas import EventOut
from app.base.events.tables import Event, EventHead
from app.base.events.verify import faults, noted_hash, redaction_notes
from app.base.translation import _, label
from app.web import wording
from app.web.admin.webhooks import record_choices
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin, Search

router = page_router()

_MOST_FAULTS = 100
_LONGEST_VALUE = 80
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_BOOKKEEPING = ("id", "version", "voided_at", "void_reason", "seal")


@router.get("/admin/audit")
def audit_page(
    visit: Admin, record: Search = "", number: Search = "", who: Search = ""
) -> Response:
    """List the events, newest first, each with the values that it changed."""
    visit.form.offer({"record": record, "number": number, "who": who})
    query = events_matching(
        visit.actor, record=record or None, record_id=None, actor=who.strip() or None
    )
    if number.strip():
        query = query.where(Event.record_id == record_number(number))
    columns = [
        Column("at", _("When"), "when", order=Event.id),
        Column("actor", _("Who"), desk_only=True),
        Column(
            "subject",
            _("Record"),
            value=lambda event: f"{label(event.record)} {event.record_id}",
            link=lambda event: f"/admin/audit?record={event.record}&number={event.record_id}",
            note=lambda event: label(event.action),
        ),
        Column("changes", _("What changed"), value=_changes, note=lambda event: event.reason),
    ]
    with visit.read() as session:
        events = sorted_list(
            visit.request, "audit", columns, query.order_by(Event.id.desc()), session
        )
    kinds = {"": _("All"), **record_choices()}
    return visit.page(
        "admin/audit.html", events=events, kinds=kinds, record=record, number=record_number(number)
    )


@router.api_route("/admin/audit/verify", methods=["GET", "POST"])
def verify_form(visit: Admin) -> Response:
    """Do what `cadenza verify` does, and show the faults or the head."""
    result = None
    if visit.form.is_posted:
        with visit.form.catching(), visit.read() as session:
            noted = noted_hash(visit.form["head"].strip() or None, "head")
            found = list(islice(faults(session.connection(), noted), _MOST_FAULTS))
            result = {
                "faults": found,
                "notes": [] if found else list(redaction_notes(session.connection())),
                "head": session.scalars(select(EventHead)).one(),
            }
    return visit.page("admin/verify.html", result=result)


def record_number(typed: str) -> int:
    """Read a record's number from a filter. What is no number is 0, which no record has."""
    typed = typed.strip()
    return int(typed) if typed.isascii() and typed.isdigit() and len(typed) < 16 else 0


def _changes(stored: Event) -> str:
    """List each field that an event set, with its earlier value if it had one."""
    event = EventOut.model_validate(stored)
    before, after = event.before or {}, event.after
    return " · ".join(
        f"{label(name.removesuffix('_id'))}: "
        + (f"{_brief(before[name])} → " if name in before else "")
        + _brief(after.get(name))
        for name in after | before
        if before.get(name) != after.get(name)
        and name not in _BOOKKEEPING
        and not name.endswith("_key")
    )


def _brief(value: Any) -> str:
    """Write a stored value in a few words."""
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, float):
        return wording.reading(value)
    text = (
        value
        if isinstance(value, str)
        else "—"
        if value is None
        else json.dumps(value, ensure_ascii=False)
    )
    if text.startswith(FINGERPRINT):
        return "•••"
    if _INSTANT.fullmatch(text):
        with suppress(ValueError, OverflowError):
            return wording.when(datetime.fromisoformat(text))
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
