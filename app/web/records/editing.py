"""The one form that creates, corrects and voids any record, through the API's own endpoints.

A dated field keeps a history, so an edit must say whether it applies from a date or corrects the
past. To void a record is to mark it as no longer counting, without deleting it.
"""

from typing import Any
from zoneinfo import ZoneInfo

from fastapi import Response
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid, NotFound
from app.base.instants import now
from app.base.lookup import by_id
from app.base.messages import Message
from app.base.schemas import Body
from app.base.tables import Record, record_tables
from app.base.translation import current
from app.plant.assets.tables import Asset
from app.plant.assets.tree import zone_of
from app.web.addresses import local_link, whole_number, with_query
from app.web.forms import Form
from app.web.records.fields import FormField, fields_of, title_of
from app.web.records.kinds import RecordKind
from app.web.records.layouts import ACTIONS, DATED_FIELDS, HINTS, sections_of
from app.web.routing import NO_SUCH_PAGE
from app.web.shapes import NamedValue
from app.web.visit import Visit

_MOST_REFERENCES = 300
_ASKED_APART = ("reason", "effective_at")


def zone_for(session: Session, record: Record) -> ZoneInfo:
    """Return the zone of a record's asset, or else the plant's."""
    asset_id = record.id if isinstance(record, Asset) else getattr(record, "asset_id", None)
    return zone_of(session, session.get(Asset, asset_id) if asset_id else None)


def create(visit: Visit, kind: RecordKind, opening: dict[str, Any]) -> Response:
    """Show the form for a new record, filled in with `opening`; on a post, store the record."""
    operation = kind.operation(visit.actor, "create")
    fields = fields_of(operation.body, kind.table)

    def work(change: Change) -> str:
        files = {name: chosen[0] for name, chosen in visit.form.files.items() if chosen}
        reply = operation.run(visit, change, visit.form.body(operation.body, **files))
        return _path_after_saving(visit, kind, change.session.get_one(kind.table, reply.id), reply)

    if visit.form.is_posted and (saved := visit.submit(work)):
        return saved
    schema = operation.body.model_fields.items()
    defaults = {name: info.default for name, info in schema if isinstance(info.default, str | bool)}
    defaults["timezone"] = str(current().zone) if kind.name == "calendar" else ""
    visit.form.offer(defaults | opening)
    with visit.read() as session:
        return _form_page(visit, session, kind, None, list(fields))


def amend(visit: Visit, kind: RecordKind, record_id: int) -> Response:
    """Show the form that corrects a record; on a post, store the fields that were changed."""
    operation = kind.operation(visit.actor, "amend")
    described = fields_of(operation.body, kind.table)
    fields = [field for field in described if field.name not in _ASKED_APART]

    def work(change: Change) -> str:
        record = by_id(change.session, kind.table, record_id)
        visit.check_version(record)
        stored, zone = _form_values(kind, record, fields), zone_for(change.session, record)
        amendment = _dated_amendment(
            visit.form, operation.body, stored, zone, _dated_fields(record)
        )
        reply = operation.run(visit, change, amendment, id=record_id)
        return _path_after_saving(visit, kind, record, reply)

    if visit.form.is_posted and (saved := visit.submit(work)):
        return saved
    with visit.read() as session:
        record = by_id(session, kind.table, record_id)
        zone, values = zone_for(session, record), _form_values(kind, record, fields)
        values |= proposed_values(visit, operation.body)
        visit.form.offer(values | {"version": record.version, "effective_at": now()}, zone)
        reason = operation.body.model_fields.get("reason")
        asks = {"dated": _dated_fields(record), "needs_reason": reason and reason.is_required()}
        return _form_page(visit, session, kind, record, fields, zone=zone, reason=reason, **asks)


def void(visit: Visit, kind: RecordKind, record_id: int) -> Response:
    """Ask why a record is to be voided, and void it."""
    operation = kind.operation(visit.actor, "void")

    def work(change: Change) -> str:
        reply = operation.run(visit, change, visit.form.body(operation.body), id=record_id)
        visit.warn(getattr(reply, "warnings", ()))
        return with_query(_back(visit) or f"{kind.path}/{record_id}", done="voided")

    if visit.form.is_posted and (voided := visit.submit(work)):
        return voided
    with visit.read() as session:
        name = title_of(by_id(session, kind.table, record_id))
    back = _back(visit) or f"{kind.path}/{record_id}"
    return visit.page("records/void.html", kind=kind, name=name, back=back)


def take_step(visit: Visit, kind: RecordKind, record_id: int, step: str) -> Response:
    """Show the form of a further step on a record, such as a merge; on a post, take the step."""
    if step not in ACTIONS.get(kind.name, ()):
        raise NotFound(NO_SUCH_PAGE)
    operation = kind.operation(visit.actor, step)

    def work(change: Change) -> str:
        reply = operation.run(visit, change, visit.form.body(operation.body), id=record_id)
        return _path_after_saving(visit, kind, change.session.get_one(kind.table, reply.id), reply)

    if visit.form.is_posted and (taken := visit.submit(work)):
        return taken
    with visit.read() as session:
        record, fields = by_id(session, kind.table, record_id), list(fields_of(operation.body))
        return _form_page(visit, session, kind, record, fields, step=ACTIONS[kind.name][step])


def proposed_values(visit: Visit, body: type[Body]) -> dict[str, Any]:
    """Return the fields of `body` that the query string gives, to prefill the form."""
    asked = visit.request.query_params
    return {name: asked[name][:500] for name in body.model_fields if name in asked}


def _dated_fields(record: Record) -> tuple[str, ...]:
    """Name the record's dated fields, whose edit must say from when it applies.

    For a retired asset they include `retired_at`, since clearing it brings the asset back.
    """
    returns = ("retired_at",) if isinstance(record, Asset) and record.retired_at else ()
    return DATED_FIELDS.get(record.record_name(), ()) + returns


def _dated_amendment(
    form: Form, body: type[Body], stored: dict[str, Any], zone: ZoneInfo, dated: tuple[str, ...]
) -> Body:
    """Read the changed fields. If one is in `dated`, require "always" or an effective date."""
    amendment = form.amendment(body, stored, zone)
    given = amendment.model_fields_set
    holds = form["holds"] if given & set(dated) else "always"
    if holds not in ("always", "from"):
        reason = Message(
            "form.from_when", "say whether this changes from a date on, or was always so"
        )
        raise Invalid(reason, field="effective_at")
    if holds == "from" and getattr(amendment, "effective_at", None) is None:
        raise Invalid(Message("form.no_date", "give the date of the change"), field="effective_at")
    kept = given - ({"effective_at"} if holds == "always" else set())
    return body.model_construct(kept, **{name: getattr(amendment, name) for name in kept})


def _form_values(kind: RecordKind, record: Record, fields: list[FormField]) -> dict[str, Any]:
    """Return a record's values for its form, taking nested ones from its API reply model."""
    reply = kind.reply.model_validate(record)
    values = {}
    for field in fields:
        value = getattr(reply if field.is_nested else record, field.name, None)
        values[field.name] = NamedValue.rows_of(value) if isinstance(value, dict) else value
    return values


def _back(visit: Visit) -> str | None:
    """Return the page that the address asks to go back to, if it is one of ours."""
    return local_link(visit.request.query_params.get("back", ""))


def _home(kind: RecordKind, record: Any) -> str:
    """Return the page that shows a record best. An asset's page shows its plan too."""
    if kind.name in ("asset", "plan") and record.voided_at is None:
        return f"/assets/{record.id if kind.name == 'asset' else record.asset_id}"
    return f"{kind.path}/{record.id}"


def _path_after_saving(visit: Visit, kind: RecordKind, record: Record, reply: Any) -> str:
    """Return the path to go to after saving a record, and pass on the reply's warnings."""
    visit.warn(getattr(reply, "warnings", ()))
    return with_query(_back(visit) or _home(kind, record), done="saved")


def _references(session: Session, field: FormField, chosen: str) -> dict[str, str]:
    """Return a drop-down's titles by id: the newest records, and the one already `chosen`."""
    table = record_tables()[field.target]
    records = list(session.scalars(table.live().order_by(table.id.desc()).limit(_MOST_REFERENCES)))
    chosen_id = whole_number(chosen)
    if chosen_id and (named := session.scalar(table.published().filter_by(id=chosen_id))):
        records.insert(0, named)
    return {"": ""} | {str(record.id): title_of(record) for record in records}


def _form_page(
    visit: Visit,
    session: Session,
    kind: RecordKind,
    record: Record | None,
    fields: list[FormField],
    **shown: Any,
) -> Response:
    """Render the form for a record of any kind; `shown` adds to the template's values."""
    return visit.page(
        "records/form.html",
        kind=kind,
        name=record and title_of(record),
        sections=sections_of("" if "step" in shown else kind.name, fields),
        hints=HINTS,
        references={
            field.name: _references(session, field, visit.form[field.name])
            for field in fields
            if field.control == "reference"
        },
        has_file=any(field.control == "file" for field in fields),
        back=_back(visit) or (_home(kind, record) if record else kind.path),
        **{"dated": (), "reason": None, "step": None} | shown,
    )
