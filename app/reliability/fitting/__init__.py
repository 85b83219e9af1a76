"""Maximum-likelihood fits of lifetime distributions ("laws"), with intervals and checks."""

from app.reliability.errors import NoMaximum
from app.reliability.fitting._batch import WeibullBatch, fit_weibull_batch
from app.reliability.fitting._choice import LawChoice, choose_law
from app.reliability.fitting._curve import CurvePoint, SurvivalCurve, survival_curve
from app.reliability.fitting._families import LAW_NAMES
from app.reliability.fitting._fit import Fit, fit
from app.reliability.fitting._intervals import Interval, Intervals, likelihood_intervals
from app.reliability.fitting._trend import FailureTimes, Trend, laplace_trend

__all__ = [
    "LAW_NAMES",
    "CurvePoint",
    "FailureTimes",
    "Fit",
    "Interval",
    "Intervals",
    "LawChoice",
    "NoMaximum",
    "SurvivalCurve",
    "Trend",
    "WeibullBatch",
    "choose_law",
    "fit",
    "fit_weibull_batch",
    "laplace_trend",
    "likelihood_intervals",
    "survival_curve",
]
