"""Hands queued e-mails to the SMTP server."""

import asyncio
import smtplib
from contextlib import closing, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.utils import format_datetime, formataddr
from functools import partial

from pydantic_core import from_json

from app.base.accounts.tables import Account
from app.base.database import Database
from app.base.instants import now
from app.base.messages import Message
from app.exchange.webhooks.delivering import DeliveryOutcome, is_waiting, work_off
from app.exchange.webhooks.schemas import DeliveryAttempt
from app.exchange.webhooks.sending import TIMEOUT_SECONDS, system_trust
from app.exchange.webhooks.tables import Delivery
from app.settings import Settings

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_SERVER_PAUSE = timedelta(minutes=1)
_WORTH_SENDING = timedelta(days=3)


def send_mail(database: Database, settings: Settings) -> None:
    """Send the e-mails that are waiting."""
    if not settings.smtp_host:
        return
    with database.read() as session:
        if not is_waiting(session, None):
            return

    async def send(delivery: Delivery) -> DeliveryOutcome:
        return await asyncio.to_thread(_attempt, database, settings, delivery)

    asyncio.run(work_off(database, None, send, lambda _session: True))


def _attempt(database: Database, settings: Settings, delivery: Delivery) -> DeliveryOutcome:
    """Send one e-mail to its account's present address, and turn any fault into an outcome."""
    at = now()

    def failure(error: Message, status: int | None = None) -> DeliveryAttempt:
        return DeliveryAttempt(at=at, status=status, error=error)

    with database.read() as session:
        account = session.get_one(Account, delivery.account_id)
    if not (account.active and account.email):
        reason = Message("mail.unreachable", "the account is switched off, or has no address")
        return DeliveryOutcome(failure(reason), is_final=True)
    if at - delivery.queued_at > _WORTH_SENDING:
        reason = Message("mail.outdated", "it could not be sent in time, and is out of date")
        return DeliveryOutcome(failure(reason), is_final=True)
    try:
        _hand_over(settings, _message(settings, account.email, delivery))
    except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as refusal:
        # The server's own words may repeat the address, which erasure could not find here.
        status = (
            refusal.smtp_code
            if isinstance(refusal, smtplib.SMTPDataError)
            else refusal.recipients[account.email][0]
        )
        reason = Message(
            "mail.refused", "the mail server refused it with the code {status}", status=status
        )
        return DeliveryOutcome(failure(reason, status), is_final=status >= 500)
    except (OSError, UnicodeError) as fault:  # the faults of SMTP and TLS are among these
        reason = Message(
            "mail.server_fault",
            "the mail server cannot be used: {cause}",
            cause=str(fault) if isinstance(fault, OSError) else type(fault).__name__,
        )
        return DeliveryOutcome(failure(reason), pause=_SERVER_PAUSE)
    return DeliveryOutcome(DeliveryAttempt(at=at, status=250, error=None))


def _message(settings: Settings, address: str, delivery: Delivery) -> EmailMessage:
    """Build the e-mail. Its id is the same at each attempt, so a mailbox can drop a repeat."""
    mail, sender = from_json(delivery.body), settings.mail_from or ""
    message = EmailMessage()
    message["From"] = formataddr(("Cadenza", sender))
    message["To"] = address
    # The library would decode an encoded word that a user typed, line breaks and all.
    message["Subject"] = mail["subject"].replace("=?", "= ?")
    message["Date"] = format_datetime(delivery.queued_at)
    message["Message-ID"] = f"<{delivery.message_id}@{sender.partition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(mail["text"], cte="quoted-printable")
    return message


def _hand_over(settings: Settings, message: EmailMessage) -> None:
    """Connect, secure the connection as the settings ask, sign in and send."""
    host, port = settings.smtp_host or "", settings.smtp_port or _PORTS[settings.smtp_security]
    connect = (
        partial(smtplib.SMTP_SSL, context=system_trust())
        if settings.smtp_security == "tls"
        else smtplib.SMTP
    )
    with closing(connect(host, port, timeout=TIMEOUT_SECONDS)) as server:
        if settings.smtp_security == "starttls":
            server.starttls(context=system_trust())
        if settings.smtp_user and settings.smtp_password:
            server.login(settings.smtp_user, settings.smtp_password.get_secret_value())
        server.send_message(message)
        with suppress(OSError):  # the message is taken, however the farewell goes
            server.quit()
