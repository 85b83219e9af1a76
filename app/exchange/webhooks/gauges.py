from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.exchange.webhooks.tables import Delivery, Webhook
from app.settings import Settings


def gauges(session: Session, _settings: Settings) -> Iterator[Metric]:
    """Count the undelivered messages in the database, whichever process does the sending."""
    meaning = "Messages to live webhooks, and e-mails, that are waiting or were given up."
    undelivered = GaugeMetricFamily("cadenza_undelivered_messages", meaning, labels=["state"])
    query = (
        select(Delivery.state, func.count())
        .outerjoin(Webhook)
        .where(Delivery.state != "delivered", Webhook.voided_at.is_(None))
        .group_by(Delivery.state)
    )
    counts: dict[str, int] = dict(session.execute(query).all())
    for state in ("pending", "failed"):
        undelivered.add_metric([state], counts.get(state, 0))
    yield undelivered
