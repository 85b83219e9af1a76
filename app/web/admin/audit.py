"""The audit trail's pages: who changed what, and the check for tampering."""

import re
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import islice
from typing import Any

from fastapi import Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.events.chain import FINGERPRINT
from app.base.events.rules import events_matching
from app.base.events.schemas import EventOut
from app.base.events.tables import Event, EventHead
from app.base.events.verify import faults, noted_hash, redaction_notes
from app.base.tables import Coded, record_tables
from app.base.translation import _, label
from app.web import wording
from app.web.addresses import whole_number
from app.web.admin.webhooks import record_choices
from app.web.records.fields import referred_table
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin, Search

router = page_router()

_MOST_FAULTS = 100
_LONGEST_VALUE = 80
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_BOOKKEEPING = ("id", "version", "voided_at", "void_reason", "seal", "sha256", "written_as")
_CHOICES = ("type", "kind", "role", "state", "priority", "finding", "action", "record", "policy")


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
    with visit.read() as session:
        newest_first = query.order_by(Event.id.desc())
        return visit.page(
            "admin/audit.html",
            events=sorted_list(visit.request, "audit", _columns(session), newest_first, session),
            kinds={"": _("All"), **record_choices()},
            record=record,
            number=record_number(number),
        )


@router.api_route("/admin/audit/verify", methods=["GET", "POST"])
def verify_form(visit: Admin) -> Response:
    """Check the audit trail for tampering, and show its faults or its last hash (the head)."""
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
    """Read a record's id from a filter. Anything else gives 0, which no record has."""
    return whole_number(typed.strip()) or 0


def _columns(session: Session) -> list[Column]:
    """Define the audit list's columns: when, who, which record and what changed."""
    return [
        Column("at", _("When"), "when", order=Event.id),
        Column("actor", _("Who")),
        Column(
            "subject",
            _("Record"),
            value=lambda event: f"{label(event.record)} {event.record_id}",
            link=lambda event: f"/admin/audit?record={event.record}&number={event.record_id}",
            note=lambda event: label(event.action),
        ),
        Column(
            "changes",
            _("What changed"),
            value=partial(_changes, session),
            note=lambda event: event.reason,
        ),
    ]


def _changes(session: Session, stored: Event) -> str:
    """List each field that an event set, with its earlier value if it had one."""
    event = EventOut.model_validate(stored)
    before, after, table = event.before or {}, event.after, record_tables()[event.record]

    def shown(name: str, value: Any) -> str:
        referred = referred_table(table, name.removesuffix("_id"))
        if value and referred and issubclass(referred, Coded):
            return session.get_one(referred, value).code
        text = label(value) if name in _CHOICES and isinstance(value, str) else _written(value)
        return wording.shortened(text, _LONGEST_VALUE)

    return " · ".join(
        f"{label(name.removesuffix('_id'))}: "
        + (f"{shown(name, before[name])} → " if name in before else "")
        + shown(name, after.get(name))
        for name in after | before
        if before.get(name) != after.get(name)
        and (name in before or after[name] is not False)
        and name not in _BOOKKEEPING
        and not name.endswith("_key")
    )


def _written(value: Any) -> str:
    """Format a stored value for display, joining the values of a list or an object."""
    match value:
        case None:
            return "—"
        case bool():
            return wording.yes_or_no(value)
        case float():
            return wording.reading(value)
        case list():
            return "; ".join(map(_written, value))
        case dict():
            return " ".join(_written(item) for item in value.values() if item is not None)
        case str() if value.startswith(FINGERPRINT):
            return "•••"
        case str() if _INSTANT.fullmatch(value):
            with suppress(ValueError, OverflowError):
                return wording.when(datetime.fromisoformat(value))
    return str(value)
