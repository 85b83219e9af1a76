from app.base.background import Job
from app.exchange.webhooks.delivering import send_deliveries
from app.exchange.webhooks.queueing import prune_deliveries, queue_alerts, queue_changes

jobs = [
    Job(queue_changes, every_seconds=1),
    Job(queue_alerts, every_seconds=30),
    Job(send_deliveries, every_seconds=1),
    Job(prune_deliveries, every_seconds=3600),
]
