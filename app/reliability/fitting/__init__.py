"""Lifetime laws from observed lives, by maximum likelihood."""

from app.reliability.errors import NoMaximum
from app.reliability.fitting._families import LAW_NAMES
from app.reliability.fitting._fit import Fit, fit

__all__ = ["LAW_NAMES", "Fit", "NoMaximum", "fit"]
