from fastapi import APIRouter, Response
from sqlalchemy import select

from app.base.change import Change
from app.base.http.call import Admin, Id
from app.base.http.resource import Resource
from app.base.lookup import by_id
from app.base.paging import Page, Paged
from app.exchange.webhooks import rules
from app.exchange.webhooks.schemas import (
    DeliveryOut,
    DeliveryState,
    NewWebhookOut,
    RetriedDeliveries,
    WebhookAmendment,
    WebhookIn,
    WebhookOut,
)
from app.exchange.webhooks.tables import Delivery, Webhook

router = APIRouter(tags=["Webhooks"])
_webhooks = Resource("/webhooks", Webhook, WebhookOut)


def _with_secret(webhook: Webhook) -> NewWebhookOut:
    """Build a webhook's reply with its signing secret in the clear."""
    secret = webhook.decrypted(webhook.signing_secret)
    return NewWebhookOut.model_validate(webhook).model_copy(update={"secret": secret})


@router.post("/webhooks", status_code=201, response_model=NewWebhookOut)
def create_webhook(body: WebhookIn, call: Admin) -> Response:
    """Have changes or conditions posted to another system."""

    def work(change: Change) -> NewWebhookOut:
        webhook = rules.create_webhook(change, body, call.settings.webhook_hosts)
        return _with_secret(webhook)

    return call.write(work, 201, _webhooks.path)


@router.get("/webhooks")
def list_webhooks(call: Admin, paging: Paged, include_voided: bool = False) -> Page[WebhookOut]:
    """The webhooks, without their secrets."""
    with call.read() as session:
        return _webhooks.page(session, paging, include_voided)


@router.patch("/webhooks/{id}", response_model=WebhookOut)
def amend_webhook(id: Id, body: WebhookAmendment, call: Admin) -> Response:
    """Move, rename or pause a webhook. Its topics never change."""
    hosts = call.settings.webhook_hosts
    return _webhooks.alter(
        call, id, lambda change, webhook: rules.amend_webhook(change, webhook, body, hosts)
    )


@router.post("/webhooks/{id}/secret", response_model=NewWebhookOut)
def renew_webhook_secret(id: Id, call: Admin) -> Response:
    """Replace the signing secret, as after a leak or a restore without the key."""

    def work(change: Change) -> NewWebhookOut:
        webhook = by_id(change.session, Webhook, id)
        call.check_version(webhook)
        return _with_secret(rules.renew_secret(change, webhook))

    return call.write(work)


@router.get("/webhooks/{id}/deliveries")
def list_webhook_deliveries(
    id: Id, call: Admin, paging: Paged, state: DeliveryState | None = None
) -> Page[DeliveryOut]:
    """What was sent or is to be sent, with the outcome of each attempt."""
    with call.read() as session:
        query = select(Delivery).where(Delivery.webhook_id == by_id(session, Webhook, id).id)
        if state:
            query = query.where(Delivery.state == state)
        rows, cursor = paging.of_query(session, query, Delivery.id)
        return Page(items=[DeliveryOut.model_validate(row) for row in rows], next=cursor)


@router.post("/webhooks/{id}/retry", response_model=RetriedDeliveries)
def retry_webhook_deliveries(id: Id, call: Admin) -> Response:
    """Queue again every delivery that was given up."""

    def work(change: Change) -> RetriedDeliveries:
        webhook = by_id(change.session, Webhook, id)
        return RetriedDeliveries(retried=rules.retry_failed(change, webhook))

    return call.write(work)


_webhooks.add_read_routes(router)
_webhooks.add_void_route(router, Admin, rules.void_webhook)
