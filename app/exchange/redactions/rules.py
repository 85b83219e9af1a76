"""Carries out a redaction: a permanent erasure of personal data, logged in the same transaction."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.events.rewriting import ERASED, ERASED_FILE_DIGEST
from app.base.events.tables import Redaction
from app.base.messages import Listing, Message
from app.base.tables import record_tables
from app.exchange.imports.tables import RejectedRow
from app.exchange.redactions.copies import erase_from_copies
from app.exchange.redactions.log import LogErasure, erase_from_log
from app.exchange.redactions.schemas import NewRedactionOut, RedactionIn
from app.exchange.redactions.scope import ErasureScope, RecordKey, scope_of
from app.history.documents.tables import Document, DocumentContent

_BACKUPS_REMAIN = Message(
    "redaction.backups_remain",
    "Backups made before now still hold what was erased, as do exports and whatever other systems"
    " have received.",
)


def redact(change: Change, body: RedactionIn) -> NewRedactionOut:
    """Erase what the body names, for good. Call `Database.wipe_free_space` after the commit."""
    session = change.session
    scope = scope_of(session, body)
    if scope.file_digest:
        session.merge(DocumentContent(sha256=ERASED_FILE_DIGEST, content=ERASED.encode()))
        session.flush()
    erasure = erase_from_log(change, scope)
    erase_from_copies(session, scope, erasure)
    warnings = list(_delete_file(session, scope))
    found_rows = "rejected_rows" in body.fields and _delete_rejected_rows(session, body.record_id)
    if scope.pseudonym:
        change.actor = scope.eraser.text(change.actor, "person")

    # The new versions tell webhooks and caches, and make a form that holds the old text stale.
    number = session.execute(select(func.count(Redaction.id))).scalar_one() + 1
    reissued = sorted({*erasure.records, *([scope.target] if erasure.changes else [])})
    for name, record_id in reissued:
        cleared = _cleared(scope, (name, record_id))
        change.reissue(record_tables()[name], record_id, cleared, f"redaction {number}")
    facts = {
        "reason": scope.eraser.text(body.reason),
        "pseudonym": scope.pseudonym,
        "redacted_at": change.now,
        "redacted_by": change.actor,
        "records_changed": len(reissued),
        "events_changed": len(erasure.changes),
        "seal": str(erasure.seal),
    }
    reply = NewRedactionOut.model_validate(change.add(Redaction, body.model_dump() | facts))
    reply.warnings = [*warnings, *_warnings(erasure, found_rows)]
    return reply


def _cleared(scope: ErasureScope, record: RecordKey) -> dict[str, Any]:
    """Return {column: None} for an account's erased name, e-mail address and sign-on subject.

    A pseudonym would not be a valid value in these. For any other record the result is empty.
    """
    overwritten = scope.replaced.get(record, {}) if record[0] == Account.record_name() else {}
    return {name: None for name in ("name", "email", "sso_subject") if name in overwritten}


def _delete_file(session: Session, scope: ErasureScope) -> Iterator[Message]:
    """Delete an erased document's bytes, or warn that other documents hold the same."""
    if (digest := scope.file_digest) not in (None, ERASED_FILE_DIGEST):
        others = session.scalars(
            select(Document.id).filter_by(sha256=digest).order_by(Document.id)
        ).all()
        if others:
            yield Message(
                "redaction.file_shared",
                "The same file is also attached as document {ids}, and stays until that is erased"
                " too.",
                "The same file is also attached as documents {ids}, and stays until those are"
                " erased too.",
                ids=Listing(map(str, others[:50])),
                count=len(others),
            )
        else:
            session.execute(delete(DocumentContent).filter_by(sha256=digest))


def _delete_rejected_rows(session: Session, import_id: int) -> bool:
    """Delete an import's rejected rows, and tell whether it had any."""
    rows = delete(RejectedRow).where(RejectedRow.import_id == import_id)
    return session.connection().execute(rows).rowcount > 0


def _warnings(erasure: LogErasure, found_rows: bool) -> Iterator[Message]:
    """Say what the administrator should know or do next."""
    if not (erasure.changes or found_rows):
        yield Message("redaction.nothing_found", "No version of the record holds any such text.")
        return
    if erasure.retired:
        yield Message(
            "redaction.note_head",
            "Events that release 0.1.0 hashed were rewritten, and this redaction now vouches for"
            " them. Verify the audit trail, and note its new head.",
        )
    yield _BACKUPS_REMAIN
