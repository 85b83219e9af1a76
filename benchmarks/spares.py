"""Reorder points for 2,674 car parts, set on 39 months of issues and tried on the next 12.

The data are from Hyndman, Koehler, Ord and Snyder (R package expsmooth). Service is the share of
lead times, one starting in each trial month, whose demand the reorder point covers. Stock is the
mean reorder point. "Needs" is the stock at which a rival, its setting tuned on the trial months,
reaches the same service.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

from app.reliability.laws import Floats
from app.reliability.spares import issued_demand, learn_habits
from benchmarks.measure import print_table

FITTED_MONTHS = 39
LEAD_MONTHS = 1, 3, 6
TARGETS = 0.85, 0.95
SAFETY_MONTHS = 1


@dataclass(frozen=True)
class Trial:
    """Each part's past mean per month, and its demand in each lead time that followed."""

    rates: Floats
    lead: int
    demands: Floats

    def outcome(self, stock: Floats) -> tuple[float, float]:
        covered = (self.demands <= stock[:, None]).sum() / np.isfinite(self.demands).sum()
        return float(covered), float(stock.mean())

    def poisson(self, target: float) -> tuple[float, float]:
        means, part = np.unique(self.rates * self.lead, return_inverse=True)
        return self.outcome(np.maximum(stats.poisson.ppf(target, means), 0)[part])

    def mean_rule(self, safety: float | Floats) -> tuple[float, float]:
        return self.outcome(np.ceil(np.round(self.rates * self.lead + safety, 6)))

    def rivals_need(self, service: float) -> tuple[float, float]:
        """The mean-demand rule gets the better of a safety stock in units and one in months."""
        steps = np.arange(0, 30, 0.05)
        poisson = [self.poisson(1 - risk) for risk in np.geomspace(0.7, 1e-12, 200)]
        in_units = [self.mean_rule(units) for units in steps]
        in_months = [self.mean_rule(self.rates * months) for months in steps]
        needs = [
            float(np.interp(service, curve[0], curve[1], right=np.inf))
            for curve in map(np.transpose, (poisson, in_units, in_months))
        ]
        return needs[0], min(needs[1:])


def shown(outcome: tuple[float, float]) -> str:
    return f"{outcome[0]:.1%}, {outcome[1]:.2f}"


def rows(issues: Floats, learned: bool) -> list[list[object]]:
    habits = learn_habits(list(issues[:, :FITTED_MONTHS])) if learned else None
    tried = issues[np.isfinite(issues[:, FITTED_MONTHS:]).any(axis=1)]
    past, later = tried[:, :FITTED_MONTHS], tried[:, FITTED_MONTHS:]
    table: list[list[object]] = []
    for lead in LEAD_MONTHS:
        spans = np.lib.stride_tricks.sliding_window_view(later, lead, axis=1)
        trial = Trial(np.nanmean(past, axis=1), lead, spans.sum(axis=2))
        forecasts = [issued_demand(record, lead, habits=habits) for record in past]
        for target in TARGETS:
            ours = trial.outcome(np.array([demand.reorder_point(target) for demand in forecasts]))
            rivals = trial.poisson(target), trial.mean_rule(trial.rates * SAFETY_MONTHS)
            needs = trial.rivals_need(ours[0])
            met = ours[0] >= target - 0.02 and ours[1] <= min(needs)
            figures = [*map(shown, (ours, *rivals)), *(f"{need:.2f}" for need in needs)]
            table.append([lead, f"{target:.0%}", *figures, "met" if met else "missed"])
    return table


def main() -> None:
    folder = os.environ.get("CADENZA_REFERENCE_DATA")
    if not folder:
        sys.exit("Set CADENZA_REFERENCE_DATA to the folder that holds carparts.csv.")
    issues = np.genfromtxt(Path(folder) / "carparts.csv", delimiter=",", skip_header=1)[:, 1:].T
    header = ["Lead, months", "Target", "Cadenza", "Poisson", "Mean + 1 month"]
    header += ["Poisson needs", "Mean rule needs", "Goal"]
    for learned, title in ((True, "Habits learned from the store"), (False, "Each part alone")):
        print(f"{title} (service, stock):\n")
        print_table(header, rows(issues, learned))


if __name__ == "__main__":
    main()
