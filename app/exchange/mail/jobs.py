from app.base.background import PeriodicJob
from app.exchange.mail.queueing import queue_digests, queue_news
from app.exchange.mail.sending import send_mail

jobs = [
    PeriodicJob(queue_news, every_seconds=10),
    PeriodicJob(queue_digests, every_seconds=60, exclusive=True),
    PeriodicJob(send_mail, every_seconds=2),
]
