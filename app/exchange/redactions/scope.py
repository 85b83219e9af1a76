"""Works out what a redaction is to erase: some fields of one record, or a person everywhere."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic_core import from_json
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.accounts.rules import FIRST_ADMIN
from app.base.accounts.tables import Account
from app.base.errors import Conflict, Invalid
from app.base.events.rewriting import ERASED, ERASED_FILE_DIGEST, has_erased_text, new_pseudonym
from app.base.events.tables import Event, Redaction
from app.base.lookup import check_record_name, find, no_such_record
from app.base.messages import Listing, Message
from app.base.tables import Coded, Record, key_of, record_tables
from app.exchange.imports.tables import Import
from app.exchange.redactions.schemas import RedactionIn
from app.exchange.redactions.texts import Eraser, erasable_columns, text_columns, texts_in
from app.history.documents.tables import Document

RecordKey = tuple[str, int]
"""A kind of record and an id."""

_BEYOND_COLUMNS: dict[type[Record], list[str]] = {
    Account: ["code"],
    Document: ["content"],
    Import: ["rejected_rows"],
}
_MIRRORS = {"reason": "void_reason", "description": "written_as"}
"""Columns that repeat another field, and are erased with it."""
_IDENTITY = ("code", "code_key", "name", "email", "sso_subject")
_SHORTEST_SUBJECT = 6  # a shorter one is some number that other values may equal


@dataclass(frozen=True)
class ErasureScope:
    """What to erase, and where."""

    target: RecordKey
    eraser: Eraser
    fields: Sequence[str] = ()
    """Of the target: the columns to erase it from."""
    replaced: Mapping[RecordKey, Mapping[str, str]] = field(default_factory=dict)
    """Columns that are overwritten whatever they hold, such as an account's code."""
    linked: frozenset[RecordKey] = frozenset()
    """Records into whose free text the target's may have been copied."""
    pseudonym: str | None = None
    """Set for a person, who is erased from every record."""
    file_digest: str | None = None
    """The SHA-256 of a document's file that is erased."""

    def reason(self, record: RecordKey, reason: str) -> str:
        """Return the reason given for one change of a record, with the scope's texts erased."""
        is_named = record == self.target and "reason" in self.fields
        return ERASED if is_named else self.eraser.text(reason)

    def state(self, record: RecordKey, state: dict[str, Any]) -> dict[str, Any]:
        """Return a copy of one version of a record's columns, with the scope's texts erased."""
        erased = dict(state)
        for name, kind in text_columns(record_tables()[record[0]]).items():
            is_named = record == self.target and name in self.fields
            is_copy = kind == "free_text" and (record in self.linked or record == self.target)
            if name in state and (
                self.pseudonym or is_named or (is_copy and name not in ("name", "cause"))
            ):
                erased[name] = self.eraser.value(state[name], kind)
        overwritten = self.replaced.get(record, {})
        return erased | {name: value for name, value in overwritten.items() if name in state}


def erasable_fields(table: type[Record]) -> list[str]:
    """List what a redaction may name for this kind of record."""
    columns = [name for name in erasable_columns(table) if name not in _MIRRORS.values()]
    return list(dict.fromkeys([*_BEYOND_COLUMNS.get(table, ()), *columns, "reason"]))


def scope_of(session: Session, body: RedactionIn) -> ErasureScope:
    """Validate a request for erasure, and return which texts to erase from which records."""
    check_record_name(body.record, "record")
    table = record_tables()[body.record]
    record = session.scalar(table.published().where(table.id == body.record_id))
    if record is None:
        raise Invalid(no_such_record(table, body.record_id), field="record_id")
    allowed = erasable_fields(table)
    for name in body.fields:
        if name not in (*allowed, "void_reason"):
            reason = Message(
                "redaction.not_erasable",
                "{name!r} is not a text that can be erased from this record;"
                " choose from {fields}, and correct any other field by an amendment",
                name=name,
                fields=Listing(allowed),
            )
            raise Invalid(reason, field="fields")
    if isinstance(record, Account) and (body.whole_person or {*body.fields} & {*_IDENTITY}):
        named = _IDENTITY if body.whole_person or "code" in body.fields else body.fields
        scope = _person_scope(session, _key(record), record, named)
        return replace(scope, fields=body.fields)
    if body.whole_person:
        name = _person_named(record, body.fields)
        return _person_scope(session, _key(record), find(session, Account, name), _IDENTITY, name)
    return _fields_scope(session, record, body.fields)


def _key(record: Record) -> RecordKey:
    return record.record_name(), record.id


def _events(session: Session, record: Record) -> Sequence[Event]:
    own = select(Event).filter_by(record=record.record_name(), record_id=record.id)
    return session.scalars(own).all()


def _fields_scope(session: Session, record: Record, named: Sequence[str]) -> ErasureScope:
    """Build the scope that erases every text that the named fields of one record have ever held."""
    events, columns = _events(session, record), text_columns(type(record))
    fields = [*named, *(_MIRRORS[name] for name in named if name in _MIRRORS)]
    words = {
        text
        for state in (from_json(event.after) for event in events)
        for name in fields
        for text in texts_in(state.get(name), columns.get(name))
    }
    if "reason" in named:
        words.update(texts_in([event.reason for event in events], "free_text"))
    replaced, digest = {}, None
    if isinstance(record, Document) and "content" in named:
        replaced = {_key(record): {"sha256": ERASED_FILE_DIGEST}}
        digest = record.sha256
    eraser = Eraser(words, identifiers={digest: ERASED_FILE_DIGEST} if digest else {})
    return ErasureScope(
        _key(record),
        eraser,
        fields,
        replaced,
        frozenset(_linked(session, record)),
        file_digest=digest,
    )


def _linked(session: Session, record: Record) -> Iterator[RecordKey]:
    """Yield the records that refer to this one or that it refers to, as a follow-up to its report.

    Records with a code are left out on either side: they are referred to, and not copied from.
    """
    if isinstance(record, Coded | Redaction):
        return
    for name, table in record_tables().items():
        if issubclass(table, Coded):
            continue
        for key in table.__table__.foreign_keys:
            if key.column.table is record.__table__:
                ids = session.scalars(select(table.id).where(key.parent == record.id))
                yield from ((name, record_id) for record_id in ids)
        for key in record.__table__.foreign_keys:
            if key.column.table is table.__table__ and (other := getattr(record, key.parent.key)):
                yield name, other


def _person_named(record: Record, fields: Sequence[str]) -> str:
    """Return the person whom the one named field now holds."""
    is_person = len(fields) == 1 and text_columns(type(record)).get(fields[0]) == "person"
    name = getattr(record, fields[0]) if is_person else None
    if not isinstance(name, str) or has_erased_text(name) or name.startswith("("):
        reason = Message(
            "redaction.no_person",
            "needs exactly one field, which names a person, such as a report's technician",
        )
        raise Invalid(reason, field="whole_person")
    return name


def _person_scope(
    session: Session, target: RecordKey, account: Account | None, named: Sequence[str], *names: str
) -> ErasureScope:
    """Build the scope that replaces every name a person has had with one new pseudonym.

    `named` lists the fields of their account to erase, and `names` are further names to erase.
    """
    pseudonym, words, replaced, subjects = new_pseudonym(), set(names), {}, {}
    if account:
        if "code" in named and account.code_key == FIRST_ADMIN:
            raise Conflict(
                Message(
                    "redaction.first_admin",
                    "the account {account!r} is no person, and keeps its code;"
                    " erase its name or its e-mail address",
                    account=account.code,
                )
            )
        identity = [name for name in _IDENTITY if name in named]
        states = [from_json(event.after) for event in _events(session, account)]
        words |= {
            state[name]
            for state in states
            for name in identity
            if name in state and name != "sso_subject"
        }
        subjects = {
            subject: pseudonym
            for state in states
            if "sso_subject" in identity
            and len(subject := state.get("sso_subject", "")) >= _SHORTEST_SUBJECT
        }
        replaced = {_key(account): dict.fromkeys(identity, pseudonym)}
    # A name that is also the code of an account that stays would erase that account's work.
    staying = select(Account.code_key).where(Account.code_key.in_(list(map(key_of, words))))
    if account and "code" in named:
        staying = staying.where(Account.id != account.id)
    taken = set(session.scalars(staying))
    words = {word for word in words if key_of(word) not in taken}
    eraser = Eraser(words, pseudonym, shortest_inside=4, identifiers=subjects)
    return ErasureScope(target, eraser, replaced=replaced, pseudonym=pseudonym)
