from math import inf

import numpy as np
import pytest
from scipy import stats

from app.reliability.fitting import survival_curve
from app.reliability.laws import Weibull
from app.reliability.observations import Observations
from tests.reliability.fitting.lives import exact, mixed, published

LAW = Weibull(2, 1000)


def point_at(curve, age):
    return [point for point in curve.points if point.age <= age][-1]


def inspected(rng, size):
    """Lives that enter late, if they last that long, and are inspected every 250 hours."""
    ages, entry = LAW.sample(rng, size), rng.choice([0, 250, 500], size)
    ages, entry = ages[ages > entry], entry[ages > entry]
    gap = rng.choice([250, 500], len(ages))
    lower = entry + (ages - entry) // gap * gap
    return Observations.of(lower, lower + gap, entry)


def test_kaplan_meier_and_its_band_match_scipy():
    failed, running = [3, 5, 5, 8, 13, 20], [4, 5, 15, 25]
    theirs = stats.ecdf(stats.CensoredData(failed, right=running)).sf
    band = theirs.confidence_interval(0.9, method="log-log")
    curve = survival_curve(exact(failed, running))
    assert [point.age for point in curve.points] == [0, 3, 5, 8, 13, 20]
    for age, *figures in curve.points[1:]:
        assert figures == pytest.approx(
            np.array([f.evaluate(age) for f in (theirs, band.low, band.high)])
        )
    assert (curve.method, curve.last_age) == ("kaplan_meier", 25)


def test_a_life_is_at_risk_only_after_its_entry():
    lives = Observations.of([2, 4, 6, 7], [2, 4, 6, inf], entry=[0, 0, 2, 5])
    survival = [point.survival for point in survival_curve(lives).points]
    assert survival == pytest.approx([1, 1 / 2, 1 / 4, 1 / 8])


def test_inspection_counts_give_the_life_table():
    curve = survival_curve(published("heatexchanger"))
    expected = np.cumprod([1, 1 - 4 / 300, 1 - 5 / 197, 1 - 2 / 97])
    assert [point.survival for point in curve.points] == pytest.approx(expected)
    assert curve.method == "turnbull"


@pytest.mark.parametrize("seed", range(3))
def test_turnbull_matches_self_consistency_with_unseen_lives(seed):
    lives = mixed(seed, size=14)
    ends = np.unique([lives.lower, lives.entry, np.where(lives.failed, lives.upper, 0)])
    atoms = np.append(ends[ends > 0], 1e9)
    lower, upper = lives.lower[:, None], lives.upper[:, None]
    within = ((atoms > lower) & (atoms <= upper)) | ((atoms == lower) & (lower == upper))
    visible = atoms > lives.entry[:, None]
    mass = np.full(len(atoms), 1 / len(atoms))
    for _ in range(5000):
        mass *= lives.count / (within @ mass) @ within + lives.count / (visible @ mass) @ ~visible
        mass /= mass.sum()
    for point in survival_curve(lives).points:
        assert point.survival == pytest.approx(mass[atoms > point.age].sum(), abs=2e-3)


def test_the_turnbull_band_holds_the_truth_nine_times_in_ten():
    rng = np.random.default_rng(6)
    points = [point_at(survival_curve(inspected(rng, 150)), 750) for _ in range(200)]
    held = [point.low < LAW.survival(750) < point.high for point in points]
    assert np.mean(held) == pytest.approx(0.9, abs=0.055)


def test_a_large_history_is_rounded_and_thinned_but_stays_true():
    rng = np.random.default_rng(7)
    ages = LAW.sample(rng, 20_000)
    gap = rng.uniform(50, 300, len(ages))
    lower = ages // gap * gap
    curve = survival_curve(Observations.of(lower, lower + gap), max_points=50)
    assert len(curve.points) == 50
    assert "rounded" in curve.warnings[0]
    age, survival, _, _ = np.transpose(curve.points)
    assert survival == pytest.approx(LAW.survival(age), abs=0.025)


def test_a_curve_that_dies_out_before_later_entries_is_flagged():
    curve = survival_curve(Observations.of([2, 9], [2, inf], entry=[1, 5]))
    assert curve.points == ((1, 1, 1, 1), (2, 0, 0, pytest.approx(0.95)))
    assert "before age 1" in curve.warnings[0]
    assert "falls to zero" in curve.warnings[1]


def test_without_failures_the_curve_never_drops():
    assert survival_curve(exact([], [5, 9])).points == ((0, 1, 1, 1),)
    assert survival_curve(exact([])).points == ()
