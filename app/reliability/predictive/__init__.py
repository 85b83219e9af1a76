"""What to expect of the next life, given few lives: Bayesian averaging over laws and peers."""

from app.reliability.predictive._early import EarlyFailures
from app.reliability.predictive._evidence import Evidence
from app.reliability.predictive._learning import learn_plant_prior
from app.reliability.predictive._plant import PlantPrior
from app.reliability.predictive._pool import Pool, posterior
from app.reliability.predictive._posterior import Posterior

__all__ = [
    "EarlyFailures",
    "Evidence",
    "PlantPrior",
    "Pool",
    "Posterior",
    "learn_plant_prior",
    "posterior",
]
