from sqlalchemy import select

from app.base.background import PeriodicJob
from app.base.database import Database
from app.base.paging import Paging
from app.planning.reviews.ranking import ranked_reviews
from app.planning.reviews.tables import ReviewState
from app.settings import Settings


def refresh_reviews(database: Database, _settings: Settings) -> None:
    """Spares the next reader the wait. A plant that never reads its ranking pays nothing."""
    with database.read() as session:
        ever_read = session.scalar(select(ReviewState.id))
    if ever_read:
        ranked_reviews(database, Paging(limit=1))


jobs = [PeriodicJob(refresh_reviews, every_seconds=300)]
