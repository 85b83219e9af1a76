"""Weibull fits of many populations at once."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.reliability.errors import NoMaximum, ReliabilityError
from app.reliability.fitting._families import FLATTEST, STEEPEST
from app.reliability.fitting._fit import fit
from app.reliability.fitting._weibull import Populations, weibull_maxima
from app.reliability.laws import Floats, Weibull, floats
from app.reliability.messages import Message
from app.reliability.observations import Observations

_ROWS_AT_ONCE = 20_000  # small enough to stay in the processor's cache
_PLAIN_SHAPE, _PLAIN_LOG_SCALE = 0.1, 100  # within these every figure of a law is in range


@dataclass(frozen=True, eq=False)
class WeibullBatch:
    """The Weibull fits, as arrays with an entry for each label in `populations`, in rising order.

    `unfitted` holds the labels whose likelihood has no maximum; `fit` on one of them says why.
    """

    populations: NDArray[np.int64]
    shape: Floats
    scale: Floats
    shape_error: Floats
    scale_error: Floats
    log_likelihood: Floats
    unfitted: NDArray[np.int64]


def fit_weibull_batch(observations: Observations, population: ArrayLike) -> WeibullBatch:
    """Fit a Weibull law to each population, as `fit` would; `population` labels each row.

    Populations may differ in size. One with a failure known only to an interval is fitted alone,
    at the speed of `fit`.
    """
    labels = np.asarray(population)
    if labels.shape != (len(observations),) or (labels.size and labels.dtype.kind not in "iu"):
        raise ReliabilityError(
            "population",
            Message("fit.bad_population", "give one whole number for each observation"),
        )
    if (labels[1:] < labels[:-1]).any():
        order = np.argsort(labels, kind="stable")
        observations, labels = observations.where(order), labels[order]
    starts = np.flatnonzero(np.append(labels.size > 0, labels[1:] != labels[:-1]))
    edges = np.append(starts, labels.size)

    cuts = np.append(np.unique(starts // _ROWS_AT_ONCE, return_index=True)[1], len(starts))
    table = np.empty((5, len(starts)))
    for first, end in pairwise(cuts):
        lives = observations.where(slice(edges[first], edges[end]))
        table[:, first:end] = _fit_together(lives, edges[first : end + 1] - edges[first])
    fitted = np.isfinite(table).all(axis=0)
    names = labels[starts].astype(np.int64)
    shape, scale, shape_error, scale_error, log_likelihood = table[:, fitted]
    return WeibullBatch(
        names[fitted], shape, scale, shape_error, scale_error, log_likelihood, names[~fitted]
    )


def _fit_together(lives: Observations, edges: NDArray[np.intp]) -> Floats:
    """Fit the populations whose rows lie between consecutive `edges`, a column for each.

    The rows are shape, scale, their two standard errors and the log-likelihood. A population with
    no maximum has NaN.
    """
    with np.errstate(all="ignore"):
        maxima = weibull_maxima(lives, Populations(np.diff(edges)))
        scale = np.exp(maxima.log_scale)
        table = floats(
            [
                maxima.shape,
                scale,
                maxima.shape_error,
                scale * maxima.log_scale_error,
                maxima.log_likelihood,
            ]
        )
    found = (maxima.shape > FLATTEST) & (maxima.shape < STEEPEST)
    table[:, ~found] = np.nan
    extreme = found & ((maxima.shape < _PLAIN_SHAPE) | (abs(maxima.log_scale) > _PLAIN_LOG_SCALE))
    for index in np.flatnonzero(extreme | np.logical_or.reduceat(lives.bracketed, edges[:-1])):
        table[:, index] = _fit_alone(lives.where(slice(edges[index], edges[index + 1])))
    return table


def _fit_alone(lives: Observations) -> Floats:
    """Fit one population with `fit`, and return its column as `_fit_together` does."""
    try:
        found = fit(lives, "weibull")
    except NoMaximum:
        return np.full(5, np.nan)
    law, errors = found.law, found.standard_errors
    assert isinstance(law, Weibull)
    return floats([law.shape, law.scale, errors["shape"], errors["scale"], found.log_likelihood])
