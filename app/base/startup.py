"""Start-up tasks of a service process: encrypting stored secrets, and warning about settings."""

import logging
from collections.abc import Iterator

from sqlalchemy.orm import Session

from app.base.accounts.rules import admin_token_warnings
from app.base.database import Database
from app.base.errors import Unavailable
from app.base.messages import Message
from app.base.stored_secrets import encrypt_stored_secrets, unreadable_secrets
from app.settings import Settings

_log = logging.getLogger("app.startup")


def prepare(database: Database, settings: Settings) -> None:
    """Encrypt the secrets that are not under the current key, and log the warnings."""
    try:
        encrypt_stored_secrets(database)
        with database.read() as session:
            for warning in configuration_warnings(session, settings):
                _log.warning("%s", warning)
    except Unavailable as outage:
        _log.warning("the stored secrets will be checked at the next start: %s", outage)


def configuration_warnings(session: Session, settings: Settings) -> Iterator[Message]:
    """Yield what is unsafe or broken in the way the service is set up."""
    if settings.admin_token:
        yield from admin_token_warnings(session, settings.admin_token.get_secret_value())
    if not settings.secret_key and not settings.demo:
        yield Message(
            "secrets.no_key",
            "CADENZA_SECRET_KEY is not set, so the secrets of webhooks are not encrypted in the"
            " database or in backups.",
        )
    yield from unreadable_secrets(session)
