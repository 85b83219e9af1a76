"""Quicker forms of `np.diff` and its inverse, for short arrays."""

import numpy as np

from app.reliability.laws import Floats


def steps(values: Floats) -> Floats:
    """Give the difference from each value to the next."""
    return values[1:] - values[:-1]


def running_sums(values: Floats) -> Floats:
    """Give zero, and then the sum up to each value: the inverse of `steps`."""
    return np.concatenate(([0], values.cumsum()))
