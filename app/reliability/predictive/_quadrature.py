"""Nodes over which to integrate posteriors, many records at a time.

Newton's method finds each family's peak and its curvature. A Fibonacci lattice is stretched over
the peak, and a coarser one over the whole prior; the balance heuristic of multiple importance
sampling weighs the two together. Nothing is random, and a narrow peak is resolved like a wide one.

A record is the lives of one position or group. A node is a candidate lifetime distribution ("law")
with a location and a spread, and `scatter` is the standard normal variable behind the spread. A
"height" is the unnormalised log posterior density.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from app.reliability.laws import Floats, floats
from app.reliability.predictive import _priors as priors
from app.reliability.predictive._evidence import Candidates, RecordTotals
from app.reliability.predictive._priors import MttfPrior, ShapePrior

LogLikelihood: TypeAlias = Callable[[Candidates], Floats]

_MOST_STEPS = 80
_CLOSE_ENOUGH = 0.2  # what a last Newton step may still gain, in ln(posterior)
_STEP = 0.05  # of the finite differences, in standard deviations or so
_STENCIL = _STEP * floats([[0, 1, -1, 0, 0, 1], [0, 0, 0, 1, -1, 1]])
_REACH, _STRETCH = 2.5, 0.4  # lattice point u lies REACH sinh(STRETCH logit(u)) deviations out


def _lattice(size: int, generator: int) -> Floats:
    """Return a Fibonacci lattice on the unit square, indexed [coordinate, family, point]."""
    index = np.arange(size)
    across = index + floats([[1], [3], [5]]) / 6
    up = (index * generator + generator // 2) % size + np.full((3, 1), 0.5)
    return floats(np.stack((across, up)) / size)


def _near(size: int, generator: int) -> Floats:
    """Return a lattice stretched over the plane, to cover a circular peak of unit width."""
    return floats(_REACH * np.sinh(_STRETCH * special.logit(_lattice(size, generator))))


_FINE, _COARSE = (_near(89, 55), _lattice(21, 13)), (_near(34, 21), _lattice(13, 8))


@dataclass(frozen=True)
class Nodes:
    """Candidates with their prior chances, and each family's peak as (location, scatter)."""

    laws: Candidates
    scatter: Floats
    weight: Floats
    peak: Floats


class _Chart:
    """Coordinates in which a posterior is nearly round and about one unit wide.

    The location is measured from the typical age at failure in steps that grow with the spread,
    which straightens the funnel that few lives leave. Points have the axes
    (coordinate, record, family, candidate).
    """

    def __init__(self, totals: RecordTotals, shapes: ShapePrior, mttfs: MttfPrior) -> None:
        self.shapes, self.mttfs = shapes, mttfs
        self.failures = totals.failures[:, None, None]
        self.aged = totals.aged_failures[:, None, None]
        lightly = 0.1  # of a life at the prior's centre, so that an empty record starts there
        hours = totals.exposure[:, None, None] + lightly * np.exp(mttfs.centre)
        self.rough_location = np.log(hours / (self.failures + lightly))
        ages = totals.log_failure_ages[:, None, None] + lightly * self.rough_location
        self.pivot = ages / (self.aged + lightly)
        self.scatter_step = 1 / np.sqrt(1 + 1.4 * self.aged * shapes.log_sd**2)
        self._of_mean = self.failures - self.aged + 0.5 / mttfs.scale**2

    def _axis(self, spread: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the origin and step of the location at each spread, and the mean's offset."""
        precision, offset = self.aged / spread**2 + self._of_mean, self.shapes.mean_offset(spread)
        return self.pivot - offset * self._of_mean / precision, 1 / np.sqrt(precision), offset

    def point_of(self, location: Floats, scatter: Floats) -> Floats:
        """Give the coordinates of these laws."""
        origin, step, _ = self._axis(self.shapes.spread_of(scatter))
        return np.stack(((location - origin) / step, scatter / self.scatter_step))

    def laws_at(self, point: Floats) -> tuple[Candidates, Floats]:
        """Give the laws at these points, and ln(prior density) there, but for that of the MTTF."""
        scatter = point[1] * self.scatter_step
        spread = self.shapes.spread_of(scatter)
        origin, step, offset = self._axis(spread)
        location = origin + point[0] * step
        log_prior = priors.log_normal_density(scatter) + np.log(step * self.scatter_step)
        return Candidates(self.shapes, location, spread, location + offset), log_prior


def place_nodes(
    log_likelihood: LogLikelihood,
    totals: RecordTotals,
    shapes: ShapePrior,
    mttfs: MttfPrior,
    hints: Floats | None = None,
    *,
    coarse: bool = False,
) -> Nodes:
    """Place the quadrature nodes and weights for each record's posterior.

    `hints` are extra (location, scatter) starting points for the search for the peak. `coarse` uses
    fewer nodes.
    """
    chart = _Chart(totals, shapes, mttfs)
    round_near, wide = _COARSE if coarse else _FINE

    def height(point: Floats) -> Floats:
        laws, log_prior = chart.laws_at(point)
        return log_likelihood(laws) + log_prior + mttfs.log_density(laws.log_mttf)

    shape = (len(totals.failures), len(shapes), 1)
    start = chart.point_of(chart.rough_location, np.full(shape, 0.5))
    if hints is not None:
        tried = np.concatenate((start, chart.point_of(*hints)), axis=-1)
        start = np.take_along_axis(tried, height(tried).argmax(-1)[None, ..., None], axis=-1)
    peak, curvature = _climb(height, start, np.sqrt(4 + 2 * chart.failures))

    across, up = wide[:, : len(shapes)]
    wide_scatter = np.broadcast_to(special.ndtri(up), (*shape[:2], wide.shape[-1]))
    wide_log_mttf = mttfs.centre + mttfs.scale * special.logit(across)
    wide_location = wide_log_mttf - shapes.mean_offset(shapes.spread_of(wide_scatter))
    near = peak + curvature.from_round(round_near[:, : len(shapes)])
    points = np.concatenate((near, chart.point_of(wide_location, wide_scatter)), axis=-1)
    laws, log_prior = chart.laws_at(points)
    of_mttf = mttfs.log_density(laws.log_mttf)
    crowding = curvature.log_lattice_density(points - peak) - log_prior - of_mttf
    in_wide = (
        1 if mttfs.own_centre is None else np.exp(mttfs.log_main_density(laws.log_mttf) - of_mttf)
    )
    nodes_there = round_near.shape[-1] * np.exp(crowding.clip(-300, 300)) + wide.shape[-1] * in_wide
    found = np.stack((chart.laws_at(peak)[0].location, peak[1] * chart.scatter_step))
    return Nodes(laws, points[1] * chart.scatter_step, shapes.chance / nodes_there, found)


@dataclass(frozen=True)
class _Curvature:
    """The Cholesky factor [[a, 0], [b, c]] of minus the Hessian at a peak."""

    a: Floats
    b: Floats
    c: Floats

    @classmethod
    def measured(cls, heights: Floats, least: Floats) -> "_Curvature":
        """Estimate the curvature by finite differences, forced to be positive definite.

        `heights` are those at the `_STENCIL` points, and `least` is the floor on a^2 and c^2.
        """
        here, east, west, north, south, corner = heights
        a = np.sqrt(np.maximum(np.abs(2 * here - east - west) / _STEP**2, least))
        b = (east + north - here - corner) / _STEP**2 / a
        c = np.sqrt(np.maximum(np.abs((2 * here - north - south) / _STEP**2 - b * b), least))
        return cls(a, b, c)

    def from_round(self, point: Floats) -> Floats:
        """Turn an offset in coordinates where the peak is round into one on the chart."""
        second = point[1] / self.c
        return np.stack(((point[0] - self.b * second) / self.a, second))

    def uphill(self, heights: Floats) -> Floats:
        """Return the Newton step, in coordinates where the peak is round."""
        _, east, west, north, south, _ = heights
        first = (east - west) / (2 * _STEP) / self.a
        return np.stack((first, ((north - south) / (2 * _STEP) - self.b * first) / self.c))

    def log_lattice_density(self, offset: Floats) -> Floats:
        """Give ln(density) of the near lattice's points at these offsets from the peak."""
        rounded = np.stack((self.a * offset[0] + self.b * offset[1], self.c * offset[1]))
        logit = np.arcsinh(rounded / _REACH) / _STRETCH
        slope = _STRETCH * np.sqrt(_REACH**2 + rounded**2)
        along_axes = priors.log_logistic_density(logit) - np.log(slope)
        return floats(along_axes.sum(axis=0) + np.log(self.a * self.c))


def _climb(
    height: Callable[[Floats], Floats], start: Floats, stride: Floats
) -> tuple[Floats, _Curvature]:
    """Return each record's peak of `height`, and the curvature there.

    The method is Newton's, in a trust region of first radius `stride`. A record that has converged
    stops moving, so its result does not depend on the others.
    """

    def survey(point: Floats) -> Floats:
        """Give the heights on the stencil around each point."""
        heights = height(point + _STENCIL[:, None, None, :])
        return np.clip(np.moveaxis(heights, -1, 0)[..., None], -1e60, 1e60)

    least = 1 / stride**2
    point, heights, radius = start, survey(start), stride
    for _ in range(_MOST_STEPS):
        curvature = _Curvature.measured(heights, least)
        uphill = curvature.uphill(heights)
        step = curvature.from_round(uphill)
        length = np.hypot(*step) + 1e-300
        share = np.minimum(length, radius) / length
        trial = point + share * step
        arrived = share * (uphill**2).sum(axis=0) / 2 < _CLOSE_ENOUGH
        if arrived.all():
            return trial, curvature
        surveyed = survey(trial)
        better = (surveyed[0] > heights[0]) & ~arrived
        point, heights = np.where(better, trial, point), np.where(better, surveyed, heights)
        resized = np.where(better, np.minimum(2 * radius, 4 * stride), share * length / 3)
        radius = np.where(arrived, radius, resized)
    return np.where(arrived, trial, point), curvature
