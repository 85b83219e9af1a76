"""The state of the service: warnings about its set-up, backups and e-mail."""

from typing import IO

from fastapi import Response
from sqlalchemy import select

from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.instants import now
from app.base.lookup import by_id
from app.base.startup import configuration_warnings
from app.base.translation import _
from app.exchange.backup.saving import backup_name, write_backup
from app.exchange.backup.tables import LastBackup
from app.exchange.exports.download import download
from app.exchange.mail.queueing import queue_test_mail
from app.exchange.webhooks.tables import Delivery
from app.web.admin.webhooks import delivery_columns
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin

router = page_router()
_PAGE = "/admin/service"


@router.get(_PAGE)
def service_page(visit: Admin) -> Response:
    """Show the configuration's warnings, the last backup and the e-mails queued or sent."""
    with visit.read() as session:
        codes = dict(session.execute(select(Account.id, Account.code)).all())
        columns = delivery_columns()
        columns.insert(
            1, Column("account", _("Account"), value=lambda mail: codes[mail.account_id])
        )
        newest_first = (
            select(Delivery).where(Delivery.webhook_id.is_(None)).order_by(Delivery.id.desc())
        )
        return visit.page(
            "admin/service.html",
            warnings=list(configuration_warnings(session, visit.settings)),
            last_backup=session.scalar(select(LastBackup)),
            mails=sorted_list(visit.request, "e-mails", columns, newest_first, session),
            settings=visit.settings,
        )


@router.post(f"{_PAGE}/backup")
def download_backup(visit: Admin) -> Response:
    def write(file: IO[bytes]) -> None:
        write_backup(visit.database, file)

    return download(backup_name("cadenza", now()), write)


@router.post(f"{_PAGE}/test-mail")
def send_test_mail(visit: Admin) -> Response:
    """Queue a test e-mail to the administrator who asks."""

    def work(change: Change) -> str:
        queue_test_mail(
            change, visit.settings, by_id(change.session, Account, visit.actor.account_id)
        )
        return f"{_PAGE}?done=test_mail"

    return visit.submit(work) or service_page(visit)
