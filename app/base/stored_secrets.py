"""Keeps every column that is marked `ENCRYPTED` under the current key."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from app.base.database import Database
from app.base.encryption import PREFIX, keyring_of
from app.base.events.tables import Event
from app.base.http.tables import KeptAnswer
from app.base.messages import Listing, Message
from app.base.tables import Record, record_tables

_ACTOR = "(encryption)"


def encrypt_stored_secrets(database: Database) -> None:
    """Encrypt the secrets that are in the clear or under an earlier key, as logged amendments."""
    with database.read() as session:
        if not _outdated(session):
            return
    with database.write(_ACTOR) as change:
        outdated = _outdated(change.session)
        _encrypt_kept_answers(change.session, outdated)
        for record, values in outdated:
            change.reissue(type(record), record.id, values, "encrypted with the current key")
    database.wipe_free_space()


def unreadable_secrets(session: Session) -> Iterator[Message]:
    """Yield a warning for each record, unless voided, with secrets that no key can decrypt."""
    keyring = keyring_of(session)
    for record, secrets in _stored(session):
        lost = [name for name, stored in secrets.items() if keyring.decrypt(stored) is None]
        if lost and not record.voided_at:
            yield Message(
                "secrets.unreadable",
                "{record} {id} is stopped, since CADENZA_SECRET_KEY is not the key that encrypted"
                " it. Set that key, or set these again: {fields}.",
                record=record.record_name(),
                id=record.id,
                fields=Listing(lost),
            )


def _stored(session: Session) -> Iterator[tuple[Record, dict[str, Any]]]:
    """Yield each record that has encrypted columns, with their stored values."""
    for table in record_tables().values():
        names = [column.key for column in table.__table__.columns if column.info.get("encrypted")]
        for record in session.scalars(select(table).order_by(table.id)).all() if names else ():
            yield record, {name: getattr(record, name) for name in names}


def _outdated(session: Session) -> list[tuple[Record, dict[str, str]]]:
    """List the records with a secret that is not under the current key, and their new values."""
    keyring = keyring_of(session)
    return [
        (record, renewed)
        for record, secrets in _stored(session)
        if (renewed := {name: keyring.renewed(value) for name, value in secrets.items()}) != secrets
    ]


def _encrypt_kept_answers(session: Session, outdated: list[tuple[Record, dict[str, str]]]) -> None:
    """Re-encrypt the responses stored for idempotency keys that may contain secrets.

    These are the ones already encrypted, and those stored at the time of any event on a record of
    the same kind as one in `outdated`.
    """
    written_at = [
        KeptAnswer.answered_at.in_(select(Event.at).where(Event.record == name))
        for name in {record.record_name() for record, _ in outdated}
    ]
    for kept in session.scalars(
        select(KeptAnswer).where(or_(KeptAnswer.body.startswith(PREFIX), *written_at))
    ):
        kept.body = keyring_of(session).renewed(kept.body)
    session.flush()
