"""The plant's prior, as the caches use it. In a large plant it is learned in the background."""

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

_PATIENCE_SECONDS = 10


def kept_prior(session: Session) -> PlantPrior | None:
    """Return the stored prior, or None where there is none or it is cheap to learn afresh."""
    return None if is_small_plant(session) else _stored(session)


def learn_prior(database: Database, *caches: Cache) -> None:
    """Learn the prior again and, if it has moved, have the caches refreshed."""
    with database.read() as session:
        at = now()
        learned = plant_prior(session, at)
        if learned == _stored(session):
            return
    with database.write_derived(_PATIENCE_SECONDS) as session:
        session.execute(delete(KeptPrior))
        session.add(KeptPrior(made_by=__version__, prior=learned.to_json()))
        for cache in caches:
            refresh_by(session, cache, at)


def is_small_plant(session: Session) -> bool:
    """Tell whether the plant has so few assets that working on all of them is quick."""
    return (
        session.execute(select(func.coalesce(func.max(Asset.id), 0))).scalar_one()
        <= 3 * FEW_SUBJECTS
    )


def _stored(session: Session) -> PlantPrior | None:
    stored = session.scalar(select(KeptPrior.prior).where(KeptPrior.made_by == __version__))
    return None if stored is None else PlantPrior.from_json(stored)
