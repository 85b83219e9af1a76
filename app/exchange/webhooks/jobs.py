from app.base.background import PeriodicJob
from app.exchange.webhooks.queueing import prune_deliveries, queue_alerts, queue_changes
from app.exchange.webhooks.sending import send_deliveries

jobs = [
    PeriodicJob(queue_changes, every_seconds=1),
    PeriodicJob(queue_alerts, every_seconds=30),
    PeriodicJob(send_deliveries, every_seconds=1),
    PeriodicJob(prune_deliveries, every_seconds=3600),
]
