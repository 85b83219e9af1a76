"""Censored Weibull fits by other libraries, behind one signature.

They come with the `peers` dependency group. Each takes ages and whether each life failed.
"""

import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from app.reliability.laws import Floats

os.environ.setdefault("MPLBACKEND", "Agg")  # several peers import a plotting library

Flags: TypeAlias = NDArray[np.bool_]


class Answer(NamedTuple):
    """`shape_error` is None where the library gives no standard errors."""

    shape: float
    scale: float
    shape_error: float | None


def _relife(ages: Floats, failed: Flags) -> Answer:
    from relife.lifetime_models import Weibull

    # Without `entry`, relife 3.0 compares every age with every other, and runs out of memory.
    results = Weibull().fit(ages, event=failed, entry=np.zeros_like(ages)).fitting_results
    shape, rate = results.optimal_params
    return Answer(shape, 1 / rate, None if results.se is None else results.se[0])


def _surpyval(ages: Floats, failed: Flags) -> Answer:
    from surpyval import Weibull

    model = Weibull.fit(x=ages, c=(~failed).astype(int))
    return Answer(model.beta, model.alpha, model.hess_inv[1, 1] ** 0.5)


def _reliability(ages: Floats, failed: Flags) -> Answer:
    from reliability.Fitters import Fit_Weibull_2P

    model = Fit_Weibull_2P(
        ages[failed], ages[~failed], show_probability_plot=False, print_results=False
    )
    return Answer(model.beta, model.alpha, model.beta_SE)


def _lifelines(ages: Floats, failed: Flags) -> Answer:
    from lifelines import WeibullFitter

    model = WeibullFitter().fit(ages, failed)
    return Answer(model.rho_, model.lambda_, model.variance_matrix_.loc["rho_", "rho_"] ** 0.5)


def _scipy(ages: Floats, failed: Flags) -> Answer:
    lives = stats.CensoredData.right_censored(ages, ~failed)
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    return Answer(shape, scale, None)


def installed_peers() -> dict[str, Callable[[Floats, Flags], Answer]]:
    """The fitters by library name. Prints which libraries are missing, if any."""
    peers = {
        "relife": _relife,
        "surpyval": _surpyval,
        "reliability": _reliability,
        "lifelines": _lifelines,
        "scipy": _scipy,
    }
    missing = [name for name in peers if find_spec(name) is None]
    if missing:
        print(f"Not compared: {', '.join(missing)}. Install the `peers` dependency group.\n")
    return {name: peer for name, peer in peers.items() if name not in missing}
