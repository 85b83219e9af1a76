"""Background replanning.

A *law* is a lifetime distribution. The plant's *prior* is the Bayesian prior on lifetimes, learned
from the whole plant.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from app.base.background import PROCESSES, PeriodicJob, background_workers
from app.base.database import Database
from app.base.derived.refreshing import follow_log, refresh, warm_up
from app.base.workers import collect_garbage_less_often
from app.planning.due.caches import caches as due_caches
from app.planning.forecasts.caches import RISKS
from app.planning.kept_prior import is_small_plant, kept_prior, learn_prior
from app.planning.large_plants import RESTING_ON_LAWS, apart_if_large
from app.planning.reviews.caches import REVIEWS
from app.settings import Settings


def follow_due_dates(database: Database, _settings: Settings) -> None:
    """Update the due-date caches from new events, so that the next reader need not wait."""
    follow_log(database, *due_caches)


def refresh_due_dates(database: Database, settings: Settings) -> None:
    """Recompute the cached due dates that are outdated or due for their periodic refresh."""
    follow_log(database, *due_caches)
    for cache in due_caches:
        refresh(database, settings, cache)


def replan_in_command(database: Database, settings: Settings) -> None:
    """Learn the prior and recompute all outdated due dates on every core, for a CLI command."""
    collect_garbage_less_often()
    with closing(background_workers), ThreadPoolExecutor(PROCESSES) as threads:
        with database.read() as session:
            if not is_small_plant(session):
                for _ in range(PROCESSES - 1):
                    threads.submit(warm_up, settings)
        _learn_prior(database, settings)
        follow_log(database, *due_caches)
        for cache in due_caches:
            refresh(database, settings, cache, also_here=True)


def refresh_prior(database: Database, settings: Settings) -> None:
    """Learn the plant's prior again. If it changed, the caches that use laws are refreshed."""
    apart_if_large(database, settings, _learn_prior)


def _learn_prior(database: Database, _settings: Settings) -> None:
    learn_prior(database, *RESTING_ON_LAWS)


def refresh_rankings(database: Database, settings: Settings) -> None:
    """Update the cached rankings by risk and by saving, using one core at most."""
    with database.read() as session:
        if not is_small_plant(session) and kept_prior(session) is None:
            return  # until `refresh_prior` has run, each batch would learn the prior anew
    apart_if_large(database, settings, _follow_rankings)
    for cache in (RISKS, REVIEWS):
        refresh(database, settings, cache, processes=1)


def _follow_rankings(database: Database, _settings: Settings) -> None:
    follow_log(database, RISKS, REVIEWS)


jobs = [
    PeriodicJob(follow_due_dates, every_seconds=1, exclusive=True, after_writes=True),
    PeriodicJob(refresh_due_dates, every_seconds=5),
    PeriodicJob(refresh_prior, every_seconds=120, exclusive=True),
    PeriodicJob(refresh_rankings, every_seconds=5),
]
