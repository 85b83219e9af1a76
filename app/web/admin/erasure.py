"""Erasing personal data: choose a record or a person, tick what must go, and confirm."""

from fastapi import Response

from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.errors import Invalid
from app.base.events.tables import Redaction
from app.base.lookup import by_code, by_id, check_record_name
from app.base.messages import Message
from app.base.tables import Record, record_tables
from app.base.translation import _, label
from app.exchange.redactions.rules import redact
from app.exchange.redactions.schemas import NewRedactionOut, RedactionIn
from app.exchange.redactions.scope import erasable_fields
from app.exchange.redactions.texts import text_columns, texts_in
from app.web.admin.audit import record_number
from app.web.admin.webhooks import record_choices
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin, Search, Visit
from app.web.wording import shortened

router = page_router()
_START = "/admin/erasure"
_LONGEST_EXCERPT = 60


@router.get(_START)
def erasure_page(visit: Admin) -> Response:
    """Ask whom or what to erase, and list the erasures so far."""
    columns = [
        Column("redacted_at", _("When"), "when"),
        Column("redacted_by", _("Who"), desk_only=True),
        Column(
            "subject",
            _("Record"),
            value=lambda done: f"{label(done.record)} {done.record_id}",
            note=lambda done: done.pseudonym or ", ".join(map(label, done.fields)),
        ),
        Column("reason", _("Reason")),
    ]
    with visit.read() as session:
        newest_first = Redaction.live().order_by(Redaction.id.desc())
        redactions = sorted_list(visit.request, "erasures", columns, newest_first, session)
    kinds = record_choices()
    visit.form.offer({"record": "intervention"})
    return visit.page("admin/erasure.html", redactions=redactions, kinds=kinds)


@router.api_route(f"{_START}/confirm", methods=["GET", "POST"])
def erasure_form(
    visit: Admin, account: Search = "", record: Search = "", number: Search = ""
) -> Response:
    """Show what can be erased from the chosen record or person, and erase it once confirmed."""
    with visit.form.catching(), visit.read() as session:
        if account:
            target: Record = by_code(session, Account, account)
        else:
            check_record_name(record, "record")
            target = by_id(session, record_tables()[record], record_number(number))
    if visit.form.faults:
        visit.form.offer({"account": account, "number": number})
        return erasure_page(visit)
    if visit.form.is_posted and (response := _erase(visit, target)):
        return response
    if account:
        visit.form.offer({"fields": ["code"]})
    return visit.page(
        "admin/erase.html",
        name=target.code
        if isinstance(target, Account)
        else f"{label(target.record_name())} {target.id}",
        target={"record": target.record_name(), "number": target.id},
        fields={name: _described(target, name) for name in erasable_fields(type(target))},
        names_a_person="person" in text_columns(type(target)).values(),
    )


def _erase(visit: Visit, target: Record) -> Response | None:
    """Carry out the posted erasure and show what it did; None if it was refused."""
    done: list[NewRedactionOut] = []

    def work(change: Change) -> str:
        body = visit.form.body(RedactionIn, record=target.record_name(), record_id=target.id)
        if visit.form["confirmed"] != "true":
            reason = Message("redaction.unconfirmed", "tick this box to go ahead")
            raise Invalid(reason, field="confirmed")
        done.append(redact(change, body))
        return _START

    response = visit.submit(work)
    if not (response and done):
        return response
    visit.database.wipe_free_space()
    return visit.page("admin/erased.html", redaction=done[0])


def _described(record: Record, name: str) -> str:
    """Label an erasable field, with the start of the text that it now holds."""
    if isinstance(record, Account) and name == "code":
        return _("The whole person: sign-in name, name and e-mail address, wherever they appear")
    special = {
        "content": _("The file itself"),
        "rejected_rows": _("The rejected rows"),
        "reason": _("The reasons given for changes"),
    }
    kind = text_columns(type(record)).get(name)
    text = "; ".join(texts_in(getattr(record, name, None), kind))
    excerpt = shortened(text, _LONGEST_EXCERPT)
    title = special.get(name) or label(name)
    return f"{title}: {excerpt}" if excerpt else title
