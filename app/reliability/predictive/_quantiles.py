"""Weighted quantiles, of one set of values or of many at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from app.reliability._arrays import steps
from app.reliability.laws import Floats, floats

_WINDOW = np.linspace(-0.2, 0.2, 9)  # in standard normal deviates
_AS_GOOD_AS_EQUAL = 1e-10


def quantiles(values: Sequence[Floats], weights: Sequence[Floats], shares: ArrayLike) -> Floats:
    """Give the quantiles (columns) of each set of weighted values (rows).

    `shares` are the probabilities wanted, such as 0.5. Each quantile is averaged over a small
    window of shares, to smooth the steps between the values.
    """
    sizes = np.array([len(row) for row in values])
    starts, rows = sizes.cumsum() - sizes, np.arange(len(sizes))
    order = np.concatenate([row.argsort() for row in values]) + starts.repeat(sizes)
    value, weight = np.concatenate(values)[order], np.concatenate(weights)[order]
    weight /= np.add.reduceat(weight, starts).repeat(sizes)
    # Equal values count as one, or the order that rounding gives them would matter.
    is_new = np.concatenate(([True], steps(value) > _AS_GOOD_AS_EQUAL))
    is_new[starts] = True
    distinct = is_new.nonzero()[0]
    weight = np.add.reduceat(weight, distinct)
    # The weights of each row sum to 1, so row r takes up the stretch from r to r + 1.
    reached = weight.cumsum() - weight / 2
    first, last = distinct.searchsorted((starts, starts + sizes))[..., None, None]
    around = special.ndtr(special.ndtri(floats(shares)).reshape(-1, 1) + _WINDOW)
    marks = np.minimum(np.maximum(rows[:, None, None] + around, reached[first]), reached[last - 1])
    return floats(np.interp(marks, reached, value[distinct]).sum(axis=-1) / len(_WINDOW))
