"""The survival, hazard and density of an estimate's law, beside the life table of its lives.

A *law* is the probability distribution of a time to failure. A *life* is a stretch of one part's
running time that ends in a failure or is censored. The `Subject` of an estimate is a position in a
machine, or a component.
"""

import math
from itertools import pairwise

import numpy as np

from app.analysis.estimates.likelihood import LEVEL
from app.analysis.estimates.rules import Subject, estimate
from app.analysis.estimates.schemas import LawPoint, LifeCurves, LivesBin
from app.analysis.lives.life import as_observations
from app.base.errors import Invalid
from app.base.messages import Message
from app.reliability.fitting import survival_curve
from app.reliability.laws import Floats, Law, floats
from app.reliability.observations import Observations
from app.reliability.predictive import Posterior

MAX_BINS = 500
_POINTS = 100
_USUAL_BINS = 12
_ROUND_WIDTHS = floats([1, 2, 2.5, 5, 10])


def life_curves(subject: Subject, bin_hours: float | None = None) -> LifeCurves:
    """Return the curves of the subject's law, and the life table of its lives of known age."""
    lives = as_observations(life for life in subject.own_lives if life.age_known)
    posterior = subject.posterior()
    law = (
        subject.peers.law_of(subject.asset.id).law if subject.asset else posterior and posterior.law
    )
    figures = estimate(subject)
    return LifeCurves(
        asset=figures.asset,
        component=figures.component,
        as_of=figures.as_of,
        mttf_hours=figures.mttf_hours,
        basis=figures.basis,
        points=_points(law, posterior) if law else [],
        life_table=_life_table(lives, bin_hours) if len(lives) else [],
        warnings=figures.warnings,
    )


def _points(law: Law, posterior: Posterior | None) -> list[LawPoint]:
    """Evaluate a law's survival, hazard and density at even steps up to its 99th percentile."""
    ages = np.linspace(0, float(law.quantile(0.99)), _POINTS + 1)[1:]
    survival = law.survival(ages)
    low, high = posterior.survival_band(ages, LEVEL) if posterior else (survival, survival)
    columns = {
        "age_hours": ages,
        "survival": survival,
        "survival_low": np.minimum(low, survival),
        "survival_high": np.maximum(high, survival),
        "hazard_per_hour": law.hazard(ages),
        "density_per_hour": law.density(ages),
    }
    rows = np.stack(list(columns.values()), axis=1).tolist()
    return [LawPoint(**dict(zip(columns, row, strict=True))) for row in rows]


def _life_table(lives: Observations, bin_hours: float | None) -> list[LivesBin]:
    """Count failures and censored lives by bin of age, with the nonparametric survival."""
    oldest = float(np.where(lives.failed, lives.upper, lives.lower).max())
    edges = _edges(oldest, bin_hours)
    ends = np.where(lives.failed, (lives.lower + lives.upper) / 2, lives.lower)
    bins = np.clip(edges.searchsorted(ends) - 1, 0, len(edges) - 2)
    failures = np.bincount(bins, lives.failed, len(edges) - 1)
    suspensions = np.bincount(bins, ~lives.failed, len(edges) - 1)
    steps = survival_curve(lives, LEVEL, max_points=len(lives) + 2).points
    heights = floats([1, *(step.survival for step in steps)])
    survival = heights[floats([step.age for step in steps]).searchsorted(edges, "right")].tolist()
    return [
        LivesBin(
            start_hours=edges[index],
            end_hours=edges[index + 1],
            at_risk=np.count_nonzero((bins >= index) & (lives.entry < edges[index + 1])),
            failures=round(failures[index]),
            suspensions=round(suspensions[index]),
            share=entering - leaving,
            cumulative=1 - leaving,
            survival=leaving,
            hazard=1 - leaving / entering if entering > 1e-12 else None,
        )
        for index, (entering, leaving) in enumerate(pairwise(survival))
    ]


def _edges(oldest: float, bin_hours: float | None) -> Floats:
    """Return bin edges from zero to `oldest`, `bin_hours` apart or else a round width apart."""
    if bin_hours is None:
        widths = _ROUND_WIDTHS * 10.0 ** math.floor(math.log10(oldest / _USUAL_BINS))
        bin_hours = float(widths[widths * _USUAL_BINS >= oldest * (1 - 1e-9)][0])
    if oldest > MAX_BINS * bin_hours:
        reason = Message(
            "curves.too_many_bins",
            "gives more than {most:,} bins for lives of up to {oldest:,.0f} hours; raise it",
            most=MAX_BINS,
            oldest=oldest,
        )
        raise Invalid(reason, field="bin_hours")
    return floats(bin_hours * np.arange(max(math.ceil(oldest / bin_hours), 1) + 1))
