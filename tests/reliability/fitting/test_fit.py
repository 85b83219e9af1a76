from dataclasses import replace
from math import inf, isfinite

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.reliability.errors import ReliabilityError
from app.reliability.fitting import (
    LAW_NAMES,
    NoMaximum,
    choose_law,
    fit,
    fit_weibull_batch,
    likelihood_intervals,
    survival_curve,
)
from app.reliability.observations import Observations
from tests.reliability.fitting.lives import exact, log_likelihood, mixed, published

TWO_PARAMETER_LAWS = ("weibull", "normal", "lognormal")


@pytest.mark.parametrize(
    ("name", "shape", "scale", "precision"),
    [
        ("bearingcage", 2.035319, 11792.178, 1e-6),
        ("fan", 1.0584, 26296.8, 5e-5),
        ("power_transformer", 3.46597, 81.443, 1e-5),
        ("circuit_breaker", 3.72675, 81.147, 1e-5),
        ("heatexchanger", 1.3455, 23.620, 5e-5),
    ],
)
def test_weibull_fits_match_the_published_ones(name, shape, scale, precision):
    law = fit(published(name), "weibull").law
    assert (law.shape, law.scale) == pytest.approx((shape, scale), rel=precision)


def test_lognormal_fit_of_the_bearing_cages_matches_the_published_one():
    law = fit(published("bearingcage"), "lognormal").law
    assert (law.mu, law.sigma) == pytest.approx((10.754053, 1.554268), abs=1e-6)


def test_ignoring_late_entry_overstates_ageing():
    lives = published("power_transformer")
    law = fit(replace(lives, entry=0 * lives.entry), "weibull").law
    assert law.shape == pytest.approx(4.119, abs=5e-4)


@pytest.mark.parametrize(
    ("lives", "shape", "scale"),
    [
        (exact([100], [50, 200, 300]), 1.32690, 488.455),
        (exact([1, 2, 3, 4, 5], [6] * 100), 1.21554, 71.8322),
        (Observations.of([1, 10, 100], [10, 100, 1000]), 0.65306, 73.393),
    ],
)
def test_scant_data_still_has_its_maximum(lives, shape, scale):
    law = fit(lives, "weibull").law
    assert (law.shape, law.scale) == pytest.approx((shape, scale), rel=1e-5)


@pytest.mark.parametrize("intervals", [False, True])
@pytest.mark.parametrize("name", LAW_NAMES)
def test_a_fit_is_the_top_of_the_likelihood_and_its_errors_the_curvature(name, intervals):
    lives = mixed(1, intervals=intervals)
    found = fit(lives, name)
    names = list(found.standard_errors)
    top = np.array([getattr(found.law, parameter) for parameter in names])
    errors = np.array(list(found.standard_errors.values()))
    steps = np.diag(errors) / 1000

    def at(move):
        return log_likelihood(lives, name, **dict(zip(names, top + move, strict=True)))

    assert found.log_likelihood == pytest.approx(at(0))
    assert [(at(step) - at(-step)) * 500 for step in steps] == pytest.approx(
        [0] * len(top), abs=1e-5
    )
    bends = [[at(u - v) + at(v - u) - at(u + v) - at(-u - v) for u in steps] for v in steps]
    assert np.diag(np.linalg.inv(np.array(bends) * 1e6 / 4)) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("name", TWO_PARAMETER_LAWS)
@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (exact([]), "no failure"),
        (exact([], [10, 20]), "no failure"),
        (exact([300], [100, 200, 300]), "only failure"),
        (exact([50, 50, 50], [20]), "tied"),
        (exact([100, 100.000001]), "so close"),
        (Observations.of([1, 2, 3], [4, 5, 6]), "one age"),
        (Observations.of([0, 1], [1, 2]), "one age"),
        (Observations.of(0, [10, 20, 30]), "seen working"),
        (Observations.of([0, 0, 20, 30], [5, 10, inf, inf]), "spreads out"),
        (Observations.of([101, 102, 9000], [101, 102, inf], 100), "spreads out"),
    ],
)
def test_without_a_maximum_the_fit_says_why(lives, reason, name):
    with pytest.raises(NoMaximum, match=reason):
        fit(lives, name)


def test_a_lower_summit_is_not_taken_for_the_maximum():
    lives = Observations.of([93, 78, 111, 0], [inf, 83, inf, 107], [19, 49, 9, 0], [1, 1, 1, 4])
    shapes, rates = np.meshgrid(np.geomspace(0.05, 30, 80), np.geomspace(0.01, 50, 80))
    scales = 100 * rates ** (-1 / shapes)
    grid = log_likelihood(lives, "weibull", shape=shapes[..., None], scale=scales[..., None])
    found = fit(lives, "weibull")
    assert found.log_likelihood >= grid[np.isfinite(grid)].max()
    assert "oldest age seen" in found.warnings[0]


@pytest.mark.parametrize("last_seen", [0, 0.999])
def test_one_very_early_failure_among_thousands_is_no_obstacle(last_seen):
    ages, counts = [2900, 3000, 3100, 1], [4000, 4000, 4000, 1]
    found = fit(Observations.of([*ages[:3], last_seen], ages, count=counts), "lognormal")
    logs = np.log(np.repeat(ages, counts))
    assert (found.law.mu, found.law.sigma) == pytest.approx((logs.mean(), logs.std()), rel=1e-3)


@pytest.mark.parametrize("unit", [1e-290, 1e-6, 1e80])
@pytest.mark.parametrize("intervals", [False, True])
@pytest.mark.parametrize("name", ["exponential", "weibull", "normal"])
def test_the_unit_of_age_changes_nothing(name, intervals, unit):
    lives = mixed(2, intervals=intervals)
    scaled = Observations.of(
        lives.lower * unit, lives.upper * unit, lives.entry * unit, lives.count
    )
    assert fit(scaled, name).law.mttf / unit == pytest.approx(fit(lives, name).law.mttf)


@pytest.mark.parametrize("name", LAW_NAMES)
def test_a_very_narrow_interval_fits_like_an_exact_failure(name):
    ages = np.array([120.0, 340, 410, 800])
    narrow = fit(Observations.of(ages, ages * (1 + 1e-14)), name)
    assert narrow.law.mttf == pytest.approx(fit(exact(ages), name).law.mttf)


def test_aicc_needs_more_lives_than_parameters_plus_one():
    assert fit(exact([1, 2, 4]), "weibull").aicc is None
    found = fit(exact([1, 2, 4], [3, 5]), "weibull")
    assert found.aicc == pytest.approx(-2 * found.log_likelihood + 4 + 12 / 2)


def test_a_normal_law_with_mass_below_zero_is_flagged():
    ages = [1, 2, 3, 10, 40]
    found = fit(exact(ages), "normal")
    assert (found.law.mean, found.law.sd) == pytest.approx((np.mean(ages), np.std(ages)))
    assert "truncated at zero" in found.warnings[0]
    assert fit(exact([96, 98, 100, 102, 104]), "normal").warnings == ()


def test_a_normal_law_with_a_negative_mean_is_refused():
    with pytest.raises(NoMaximum, match="mean of zero or less"):
        fit(Observations.of([0, 50, 90], [1, 50, 90], count=[20, 1, 1]), "normal")


def test_an_unknown_law_is_refused_with_the_choices():
    with pytest.raises(ReliabilityError, match=r"law: .*weibull"):
        fit(exact([1, 2]), "histogram")


@pytest.mark.parametrize(
    ("columns", "field"),
    [((1e300, inf), "lower"), ((1, 1e300), "upper"), ((1, 1, 0, 1e300), "count")],
)
def test_figures_too_large_to_sum_are_refused(columns, field):
    with pytest.raises(ReliabilityError, match=f"observations.0.{field}"):
        Observations.of(*columns)


AGES = st.sampled_from([0, 5e-324, 1e-300, 1e-9, 1, 1 + 1e-12, 2, 3, 1e9, 1e100])


@st.composite
def awkward_row(draw):
    entry, lower, upper = sorted(draw(st.tuples(AGES, AGES, AGES)))
    upper = draw(st.sampled_from([lower, upper, inf])) or inf
    return lower, upper, draw(st.sampled_from([0, entry])), draw(st.sampled_from([1, 1e-3, 1e8]))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(awkward_row(), min_size=1, max_size=5))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_lives_give_finite_figures_or_a_reason(rows):
    lives = Observations.of(*np.transpose(rows))
    choice = choose_law(lives)
    assert len(choice.candidates) + len(choice.refused) == len(LAW_NAMES)
    for found in choice.candidates:
        assert np.isfinite([found.law.mttf, *found.standard_errors.values()]).all()
    if choice.chosen:
        ends = likelihood_intervals(lives, choice.chosen.law.name).mttf
        assert all(end is None or isfinite(end) for end in ends)
    assert np.isfinite(survival_curve(lives).points).all()


def test_a_batch_gives_what_single_fits_give_in_any_order_of_rows():
    parts = {7 * seed: mixed(seed, 10 + seed, intervals=seed % 3 == 0) for seed in range(9)}
    parts[99] = mixed(0, 25_000, intervals=False)
    parts[100] = exact([100], [0, 50, 200, 300])
    hopeless = {1: exact([], [5]), 2: exact([4, 4]), 3: Observations.of(0, [1, 2])}
    everything = parts | hopeless
    labels = np.repeat(list(everything), [len(part) for part in everything.values()])
    order = np.random.default_rng(0).permutation(len(labels))

    batch = fit_weibull_batch(Observations.joined(everything.values()).where(order), labels[order])

    assert batch.unfitted.tolist() == list(hopeless)
    assert batch.populations.tolist() == list(parts)
    singles = [fit(part, "weibull") for part in parts.values()]
    assert batch.shape == pytest.approx([one.law.shape for one in singles])
    assert batch.scale == pytest.approx([one.law.scale for one in singles])
    assert batch.shape_error == pytest.approx([one.standard_errors["shape"] for one in singles])
    assert batch.scale_error == pytest.approx([one.standard_errors["scale"] for one in singles])
    assert batch.log_likelihood == pytest.approx([one.log_likelihood for one in singles])


def test_a_batch_may_be_empty_but_needs_a_label_for_each_row():
    assert fit_weibull_batch(exact([]), []).shape.size == 0
    with pytest.raises(ReliabilityError, match="population"):
        fit_weibull_batch(exact([1, 2]), [0])
