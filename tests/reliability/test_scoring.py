import math

import numpy as np
import pytest

from app.reliability.scoring import (
    PastFailures,
    calibration,
    rival_chances,
    share_in_band,
    standard_error,
)


def test_the_rivals_recover_a_known_gamma_law_of_rates():
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.gamma(2, 1 / 400, 4000) * 1000)
    plant = [PastFailures(np.append(1000, rng.uniform(0, 1000, count))) for count in counts]
    own, prior, _ = rival_chances(plant, 90).T
    assert own == pytest.approx(1 - np.exp(-90 * (counts + 0.5) / 1000))
    assert prior == pytest.approx(1 - (1 + 90 / 1400) ** -(2.0 + counts), abs=0.01)


def test_the_fading_rival_counts_recent_failures_more():
    lately, early = np.array([900.0, 60, 40, 20, 10]), np.array([900.0, 880, 860, 840, 820])
    chances = rival_chances([PastFailures(lately), PastFailures(early)] * 5, 90)
    assert chances[0, :2] == pytest.approx(chances[1, :2])
    assert chances[0, 2] > 2 * chances[1, 2]


def test_copies_of_one_forecast_do_not_shrink_the_standard_error():
    terms = np.array([0.1, 0.5, 0.2, 0.9])
    plain = terms.std(ddof=1) / math.sqrt(4)
    assert standard_error(terms, range(4)) == pytest.approx(plain)
    assert standard_error(np.repeat(terms, 5), np.repeat(range(4), 5)) == pytest.approx(plain)


def test_calibration_groups_forecasts_by_their_chance():
    low, high = calibration(np.array([0.02, 0.04, 1.0]), np.array([0.0, 1, 1]))
    assert (low.forecasts, low.share_failed, low.mean_chance) == (2, 0.5, pytest.approx(0.03))
    assert (high.low, high.high, high.failures) == (0.9, 1, 1)


def test_an_honest_band_scores_its_level_however_many_lives_still_run():
    ranks, watched = np.random.default_rng(2).random((2, 20_000))
    held = share_in_band(np.minimum(ranks, watched), ranks <= watched, 0.9)
    assert held == pytest.approx(0.9, abs=0.007)
    assert share_in_band(np.array([0.01, 0.5, 0.99]), np.array([True, True, False]), 0.9) == 1 / 3
