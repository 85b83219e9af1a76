"""Stores the plant's prior for the caches. In a large plant it is learned in the background.

The plant's *prior* is the Bayesian prior on lifetimes, learned from the whole plant.
"""

from operator import add

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from app import __version__
from app.analysis.estimates.plant_prior import plant_prior
from app.base.database import Database
from app.base.derived.backlog import FEW_SUBJECTS
from app.base.derived.cache import Cache
from app.base.derived.storing import refresh_by
from app.base.instants import now
from app.history.interventions.tables import Intervention
from app.planning.due.tables import KeptPrior
from app.plant.assets.tables import Asset
from app.reliability.predictive import PlantPrior

_PATIENCE_SECONDS = 10
_OUTGROWN = 4  # times the records: the stored prior is then that of another plant
# The highest ids stand for the numbers of assets and reports, which would be slow to count.
_LAST_IDS = [
    select(table.id).where(table.voided_at.is_(None)).order_by(table.id.desc()).limit(1)
    for table in (Asset, Intervention)
]
_PLANT_SIZE = add(*(func.coalesce(last.scalar_subquery(), 0) for last in _LAST_IDS))


def kept_prior(session: Session) -> PlantPrior | None:
    """Return the stored prior, or None if the caller should learn it from the records.

    That is so in a small plant, where learning is cheap, and when no valid prior is stored.
    """
    return None if is_small_plant(session) else _stored(session)


def learn_prior(database: Database, *caches: Cache) -> None:
    """Learn the prior again and, if it changed, store it and mark `caches` for a refresh."""
    with database.read() as session:
        at = now()
        learned = plant_prior(session, at)
        if learned == _stored(session):
            return
        stored = learned.to_json() | {"plant_size": session.scalar(select(_PLANT_SIZE))}
    with database.write_derived(_PATIENCE_SECONDS) as session:
        session.execute(delete(KeptPrior))
        session.add(KeptPrior(made_by=__version__, prior=stored))
        for cache in caches:
            refresh_by(session, cache, at)


def is_small_plant(session: Session) -> bool:
    """Tell whether the plant has so few assets that working on all of them is quick."""
    return (
        session.execute(select(func.coalesce(func.max(Asset.id), 0))).scalar_one()
        <= 3 * FEW_SUBJECTS
    )


def _stored(session: Session) -> PlantPrior | None:
    """Read the stored prior; None if this version of Cadenza has stored none.

    It is also None if the plant has since grown more than `_OUTGROWN` times, as after its first
    import.
    """
    query = select(KeptPrior.prior, _PLANT_SIZE).where(KeptPrior.made_by == __version__)
    row = session.execute(query).first()
    if row is None:
        return None
    stored, size = dict(row[0]), row[1]
    is_outgrown = size > _OUTGROWN * stored.pop("plant_size", 0)
    return None if is_outgrown else PlantPrior.from_json(stored)
