"""Webhooks: the list, a new one, and each one's settings and deliveries."""

from typing import Literal, get_args

from fastapi import Response
from sqlalchemy import select

from app.base.change import Change
from app.base.http.call import Id
from app.base.lookup import by_id
from app.base.tables import record_tables
from app.base.translation import _, label
from app.exchange.webhooks import rules
from app.exchange.webhooks.schemas import Topic, WebhookAmendment, WebhookIn, WebhookOut
from app.exchange.webhooks.tables import Delivery, Webhook
from app.web.admin.shared import NewSecret, submit_for_secret
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin, Visit

router = page_router()
_LIST = "/admin/webhooks"


def delivery_columns() -> list[Column]:
    """Return the columns that show the delivery status of webhook messages or e-mails."""
    return [
        Column("queued_at", _("Queued"), "when"),
        Column("topic", _("Topic"), "label"),
        Column(
            "state",
            _("State"),
            "label",
            note=lambda sent: sent.attempts[-1]["error"] if sent.attempts else None,
        ),
        Column("next_attempt_at", _("Next attempt"), "when", desk_only=True),
    ]


def record_choices() -> dict[str, str]:
    """Map each kind of record to its label, in the reader's alphabetical order."""
    return {name: label(name) for name in sorted(record_tables(), key=label)}


@router.api_route(_LIST, methods=["GET", "POST"])
def webhooks_page(visit: Admin) -> Response:
    """List the webhooks; on a post, create one and show its secret."""
    hosts = visit.settings.webhook_hosts

    def work(change: Change) -> NewSecret:
        return _secret_of(rules.create_webhook(change, visit.form.body(WebhookIn), hosts))

    if visit.form.is_posted and (response := submit_for_secret(visit, _LIST, work)):
        return response
    columns = [
        Column(
            "label", _("What it is for"), value=_title, link=lambda webhook: f"{_LIST}/{webhook.id}"
        ),
        Column(
            "topics",
            _("Topics"),
            value=lambda webhook: ", ".join(map(label, webhook.topics)),
            desk_only=True,
        ),
        Column(
            "active",
            _("Active"),
            "flag",
            value=lambda webhook: webhook.active and not webhook.unreadable,
        ),
    ]
    with visit.read() as session:
        found = list(
            map(WebhookOut.model_validate, session.scalars(Webhook.live().order_by(Webhook.id)))
        )
    return visit.page(
        "admin/webhooks.html",
        webhooks=sorted_list(visit.request, "webhooks", columns, found),
        hosts=sorted(hosts),
        topics={topic: label(topic) for topic in get_args(Topic)},
        kinds=record_choices(),
    )


@router.api_route(f"{_LIST}/{{id}}", methods=["GET", "POST"])
def webhook_form(id: Id, visit: Admin) -> Response:
    """Show a webhook's page; on a post, amend the webhook."""

    def work(change: Change) -> str:
        webhook = by_id(change.session, Webhook, id)
        visit.check_version(webhook)
        amendment = visit.form.amendment(
            WebhookAmendment, _form_values(WebhookOut.model_validate(webhook)), None
        )
        rules.amend_webhook(change, webhook, amendment, visit.settings.webhook_hosts)
        return f"{_LIST}/{id}?done=saved"

    return (visit.form.is_posted and visit.submit(work)) or _webhook_page(visit, id)


@router.post(f"{_LIST}/{{id}}/{{action}}")
def act_on_webhook(id: Id, action: Literal["secret", "retry", "revoke"], visit: Admin) -> Response:
    """Renew a webhook's secret, queue again what was given up, or end it."""

    def renew(change: Change) -> NewSecret:
        return _secret_of(rules.renew_secret(change, by_id(change.session, Webhook, id)))

    def retry_or_revoke(change: Change) -> str:
        webhook = by_id(change.session, Webhook, id)
        if action == "retry":
            rules.retry_failed(change, webhook)
            return f"{_LIST}/{id}?done=retried"
        rules.void_webhook(change, webhook, "revoked")
        return f"{_LIST}?done=revoked"

    done = (
        submit_for_secret(visit, f"{_LIST}/{id}", renew)
        if action == "secret"
        else visit.submit(retry_or_revoke)
    )
    return done or _webhook_page(visit, id)


def _webhook_page(visit: Visit, webhook_id: int) -> Response:
    """Render a webhook's form and its deliveries, newest first."""
    with visit.read() as session:
        webhook = WebhookOut.model_validate(by_id(session, Webhook, webhook_id))
        own = select(Delivery).where(Delivery.webhook_id == webhook_id)
        newest_first = own.order_by(Delivery.id.desc())
        deliveries = sorted_list(
            visit.request, "deliveries", delivery_columns(), newest_first, session
        )
        has_failed = session.scalar(own.where(Delivery.state == "failed").limit(1)) is not None
    visit.form.offer(_form_values(webhook))
    return visit.page(
        "admin/webhook.html",
        webhook=webhook,
        name=_title(webhook),
        deliveries=deliveries,
        has_failed=has_failed,
    )


def _form_values(webhook: WebhookOut) -> dict[str, object]:
    """Return the values with which a webhook's form opens."""
    return webhook.model_dump(include={"url", "label", "active", "version"})


def _title(webhook: WebhookOut) -> str:
    return webhook.label or _("Webhook {number}", number=webhook.id)


def _secret_of(webhook: Webhook) -> NewSecret:
    """Return a webhook's signing secret, with advice on its use."""
    advice = _(
        "Put this secret in the receiving system, which checks each message's signature with it."
    )
    return NewSecret(_("Signing secret"), webhook.decrypted(webhook.signing_secret) or "", advice)
