"""Bayesian prediction of a part's lifetime from few failures, pooling data from like positions."""

from app.reliability.predictive._early import EarlyFailures
from app.reliability.predictive._evidence import Evidence
from app.reliability.predictive._learning import learn_plant_prior
from app.reliability.predictive._plant import PlantPrior
from app.reliability.predictive._pool import Pool, posterior
from app.reliability.predictive._posterior import Posterior
from app.reliability.predictive._renewals import failures_given_one

__all__ = [
    "EarlyFailures",
    "Evidence",
    "PlantPrior",
    "Pool",
    "Posterior",
    "failures_given_one",
    "learn_plant_prior",
    "posterior",
]
