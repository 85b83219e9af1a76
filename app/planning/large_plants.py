"""Keeps a large plant's long calculations out of the process that answers requests."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from app.base.background import background_workers, run_apart
from app.base.database import Database
from app.base.derived.backlog import FEW_SUBJECTS, find_backlogs
from app.base.derived.cache import Cache
from app.base.derived.reading import await_other_threads, catch_up
from app.base.derived.refreshing import refresh
from app.base.errors import Unavailable
from app.base.instants import now
from app.planning.due.caches import PLAN_DATES
from app.planning.forecasts.caches import RISKS
from app.planning.kept_prior import is_small_plant, kept_prior, learn_prior
from app.planning.reviews.caches import REVIEWS
from app.plant.assets.subtrees import ids_below
from app.settings import Settings

T = TypeVar("T")

RESTING_ON_LAWS = (PLAN_DATES, REVIEWS, RISKS)
_WORTH_SHARING_OUT = 3 * FEW_SUBJECTS


def apart_if_large(
    database: Database, settings: Settings, work: Callable[..., T], *arguments: Any
) -> T:
    """Call `work(database, settings, *arguments)`; for a large plant, in a low-priority process.

    A small plant's work is too short to be worth the memory of another process.
    """
    with database.read() as session:
        stays_here = is_small_plant(session)
    if stays_here:
        return work(database, settings, *arguments)
    return run_apart(background_workers, settings, work, *arguments)


def share_out_backlog(database: Database, cache: Cache, asset_id: int | None) -> None:
    """Recompute a cache's outdated positions in a subtree on all cores, if there are many.

    Call it before reading the cache. Whatever it cannot store is left for that read to compute.
    """
    await_other_threads(cache)
    with database.read() as session:

        def scope() -> set[int] | None:
            return set(session.scalars(ids_below(asset_id))) if asset_id else None

        (backlog,) = find_backlogs(session, [cache], now(), scope)
        if len(backlog.wanted) <= _WORTH_SHARING_OUT:
            return
        lacks_prior = kept_prior(session) is None
    with suppress(Unavailable):
        if lacks_prior:  # or each batch would learn it anew
            learn_prior(database, *RESTING_ON_LAWS)
        catch_up(database, cache, scope=lambda _: ())
        refresh(database, database.settings, cache, among=backlog.wanted)
