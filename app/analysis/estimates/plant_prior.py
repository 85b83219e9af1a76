"""The prior that a plant's own records give."""

from datetime import datetime

from sqlalchemy.orm import Session

from app.reliability.predictive import PlantPrior


def plant_prior(session: Session, as_of: datetime) -> PlantPrior:
    """Learn what to expect of a position before its own lives count."""
    return PlantPrior()
