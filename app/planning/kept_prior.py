"""The plant's prior, as the caches use it. In a large plant it is learned in the background."""

import math
from typing import Any

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from app import __version__
from app.analysis.estimates.plant_prior import plant_prior
from app.base.database import Database
from app.base.derived.backlog import FEW_SUBJECTS
from app.base.derived.cache import Cache
from app.base.derived.storing import refresh_by
from app.base.instants import now
from app.planning.due.tables import KeptPrior
from app.plant.assets.tables import Asset
from app.reliability.predictive import PlantPrior

_TOLERANCE = 0.02  # far less than the prior's own uncertainty
_PATIENCE_SECONDS = 10


def kept_prior(session: Session) -> PlantPrior | None:
    """Return the stored prior, or None where there is none or it is cheap to learn afresh."""
    stored = None if _is_small(session) else _stored(session)
    return None if stored is None else PlantPrior.from_json(stored)


def learn_prior(database: Database, *caches: Cache) -> None:
    """Learn the prior again and, if it has moved, have the caches refreshed."""
    with database.read() as session:
        at, stored = now(), _stored(session)
        learned = plant_prior(session, at).to_json()
        if _is_close(learned, stored, 0 if _is_small(session) else _TOLERANCE):
            return
    with database.write_derived(_PATIENCE_SECONDS) as session:
        session.execute(delete(KeptPrior))
        session.add(KeptPrior(made_by=__version__, prior=learned))
        for cache in caches:
            refresh_by(session, cache, at)


def _is_small(session: Session) -> bool:
    return (
        session.execute(select(func.coalesce(func.max(Asset.id), 0))).scalar_one()
        <= 3 * FEW_SUBJECTS
    )


def _stored(session: Session) -> Any:
    return session.scalar(select(KeptPrior.prior).where(KeptPrior.made_by == __version__))


def _is_close(first: Any, second: Any, tolerance: float) -> bool:
    """Compare two JSON values, allowing each number in them this much difference."""
    match first, second:
        case dict(), dict() if first.keys() == second.keys():
            return all(_is_close(first[key], second[key], tolerance) for key in first)
        case list() | tuple(), list() if len(first) == len(second):
            return all(_is_close(*pair, tolerance) for pair in zip(first, second, strict=True))
        case int() | float(), int() | float():
            return math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance / 10)
    return bool(first == second)
