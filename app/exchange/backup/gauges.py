import math
from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.instants import now
from app.exchange.backup.tables import LastBackup
from app.settings import Settings


def gauges(session: Session, settings: Settings) -> Iterator[Metric]:
    """Yield a Prometheus gauge of the age of the last good scheduled backup.

    The age is infinite if a backup folder is set but no backup has been written yet.
    """
    last = session.scalar(select(LastBackup.started_at))
    if last or settings.backup_folder:
        age = (now() - last).total_seconds() if last else math.inf
        meaning = "Age of the last scheduled backup that was written and read back."
        yield GaugeMetricFamily("cadenza_last_backup_age_seconds", meaning, age)
