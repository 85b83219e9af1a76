"""Many predictive laws evaluated at once, each on its own row of an array.

A predictive law is a lifetime distribution held as a quadratic spline of ln H against ln t, where t
is age, R is survival and H = -ln R. `_x` and `_y` are its knots on those two axes.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from app.reliability.laws import Floats, floats
from app.reliability.predictive._table import (
    _GAUSS_POINTS,
    _GAUSS_WEIGHTS,
    _HAZARD_LADDER,
    PredictiveLaw,
    _log,
)

_ROW_SPACING = 4096.0  # more than the range of any logarithm


class _Knots:
    """Rising rows of logarithms, laid end to end so that one search serves them all."""

    def __init__(self, rows: Sequence[Floats]) -> None:
        sizes = [len(row) for row in rows]
        self.values = np.concatenate(rows)
        self._offsets = _ROW_SPACING * np.arange(len(rows))[:, None]
        self._first = np.cumsum([0, *sizes[:-1]])[:, None]
        self._keys = self.values + np.repeat(self._offsets, sizes)

    def of_rows(self, rows: NDArray[np.intp]) -> Self:
        """Return a view that searches only these rows."""
        view = copy(self)
        view._offsets, view._first = self._offsets[rows], self._first[rows]
        return view

    def piece(self, values: Floats) -> NDArray[np.intp]:
        """Return the index of the last knot at or before each value, or its row's first knot."""
        found = self._keys.searchsorted(values + self._offsets, "right") - 1
        return np.asarray(np.maximum(found, self._first))


class PredictiveLaws:
    """A vectorised `PredictiveLaw`: row i of each argument is evaluated under law i."""

    def __init__(self, laws: Sequence[PredictiveLaw]) -> None:
        self._laws = laws
        self._x, self._y = _Knots([law._x for law in laws]), _Knots([law._y for law in laws])
        self._slope = np.concatenate([law._slope for law in laws])
        self._quadratic = np.concatenate([law._quadratic for law in laws])

    def of_rows(self, rows: NDArray[np.intp]) -> Self:
        """Return a view of some of the laws, which shares their tables."""
        view = copy(self)
        view._laws = [self._laws[row] for row in rows.tolist()]
        view._x, view._y = self._x.of_rows(rows), self._y.of_rows(rows)
        for cached in ("mttf", "_areas"):
            vars(view).pop(cached, None)
        return view

    @cached_property
    def mttf(self) -> Floats:
        """A column of the laws' means."""
        return self._areas[1][:, -1:]

    def log_survival(self, age: Floats) -> Floats:
        return floats(-np.exp(np.minimum(self._spline(_log(age))[0], 700)))

    def hazard(self, age: Floats) -> Floats:
        x = _log(age)
        log_hazard, piece, run = self._spline(x)
        slope = self._slope[piece] + 2 * run * self._quadratic[piece]
        return floats(slope * np.exp(np.minimum(log_hazard - x, 700)))

    def age_at(self, log_survival: Floats) -> Floats:
        """Return the age at which ln R falls to each finite value."""
        y = _log(np.abs(log_survival))
        piece = self._y.piece(y)
        rise, slope = y - self._y.values[piece], self._slope[piece]
        run = 2 * rise / (slope + np.sqrt(slope * slope + 4 * self._quadratic[piece] * rise))
        return floats(np.exp(self._x.values[piece] + run) * (log_survival != 0))

    def restricted_mean(self, age: Floats) -> Floats:
        """Return the integral of R up to each age, given as one column."""
        edges, areas = self._areas
        age = np.minimum(age, edges[:, -1:])
        piece = (edges[:, 1:] <= age).sum(axis=1, keepdims=True)
        start, before = (np.take_along_axis(table, piece, axis=1) for table in (edges, areas))
        return floats(before + self._area(start, age))

    def _spline(self, x: Floats) -> tuple[Floats, NDArray[np.intp], Floats]:
        """Return ln H at each ln t, with the piece of the spline and the distance into it."""
        piece = self._x.piece(x)
        run = x - self._x.values[piece]
        rise = run * (self._slope[piece] + run * self._quadratic[piece])
        return self._y.values[piece] + rise, piece, run

    def _area(self, start: Floats, end: Floats) -> Floats:
        """Integrate R over short spans, by Gauss-Legendre quadrature."""
        half = (end - start) / 2
        ages = start[..., None] + half[..., None] * (1 + _GAUSS_POINTS)
        survival = np.exp(self.log_survival(ages.reshape(len(ages), -1))).reshape(ages.shape)
        return floats(half * (survival @ _GAUSS_WEIGHTS))

    @cached_property
    def _areas(self) -> tuple[Floats, Floats]:
        """Ages close enough for `_area`, and the integral of R up to each. Zeros pad short rows."""
        knots = np.zeros((len(self._laws), 1 + max(len(law._x) for law in self._laws)))
        for row, law in zip(knots, self._laws, strict=True):
            row[: len(law._x)] = np.exp(law._x)
        ladder = self.age_at(np.tile(-_HAZARD_LADDER, (len(knots), 1)))
        edges = np.sort(np.hstack((knots, ladder)))
        areas = self._area(edges[:, :-1], edges[:, 1:]).cumsum(axis=1)
        return edges, np.pad(areas, ((0, 0), (1, 0)))
