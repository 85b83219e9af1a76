import itertools
import math
import pickle
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Histogram, Lognormal, Normal, Weibull
from app.reliability.systems import (
    Parallel,
    Series,
    Standby,
    Unit,
    assess,
    availability_over_time,
    rank_blocks,
    reliability_over_time,
)
from tests.reliability.thirteen_stations import MINUTES

PUMP = Unit(Exponential(1000), 50)


def rated(*shares):
    return tuple(Unit(availability=share, name=str(share)) for share in shares)


def surviving(*shares):
    return tuple(Unit(Exponential(-1 / math.log(share))) for share in shares)


@pytest.mark.parametrize(("group", "expected"), [(Series, 0.504), (Parallel, 0.994)])
def test_three_blocks_in_series_and_in_parallel(group, expected):
    assert assess(group(rated(0.7, 0.8, 0.9))).availability == pytest.approx(expected)
    assert assess(group(surviving(0.7, 0.8, 0.9)), 1).reliability == pytest.approx(expected)


def test_k_of_n_unequal_units_matches_enumeration():
    shares = (0.5, 0.7, 0.8, 0.9, 0.99)
    expected = sum(
        math.prod(share if up else 1 - share for share, up in zip(shares, ups, strict=True))
        for ups in itertools.product((0, 1), repeat=5)
        if sum(ups) >= 3
    )
    assert assess(Parallel(rated(*shares), needs=3)).availability == pytest.approx(expected)
    assert assess(Parallel(surviving(*shares), needs=3), 1).reliability == pytest.approx(expected)


def test_a_second_unit_adds_half_a_life_in_parallel_and_a_whole_one_in_standby():
    assert assess(Parallel((PUMP, PUMP))).mttf_hours == pytest.approx(1500)
    assert assess(Standby((PUMP, PUMP))).mttf_hours == pytest.approx(2000)
    x = np.array([0, 0.01, 0.5, 1, 3, 10])
    curve = reliability_over_time(Standby((PUMP, PUMP)), x * 1000)
    assert curve == pytest.approx(np.exp(-x) * (1 + x), abs=1e-6)


def test_a_switch_stands_in_series():
    found = assess(Standby((PUMP, PUMP), switch=Unit(Exponential(4000), 1)), 1000)
    assert found.reliability == pytest.approx(2 * math.exp(-1.25), abs=1e-6)
    assert found.mttf_hours == pytest.approx(1000 / 1.25 + 1000 / 1.25**2, rel=1e-6)


def test_many_spares_follow_the_gamma_law():
    curve = reliability_over_time(Standby((PUMP,) * 6), [2000, 6000, 15000])
    assert curve == pytest.approx(stats.gamma.sf([2, 6, 15], 6), abs=1e-5)


def test_standby_of_a_sharp_and_a_wide_law():
    block = Standby((Unit(Exponential(1000)), Unit(Normal(1000, 2))))
    times = [995, 1000, 1003, 1500, 4000]
    expected = stats.exponnorm.sf(times, 500, loc=1000, scale=2)
    assert reliability_over_time(block, times) == pytest.approx(expected, abs=1e-5)


def test_nested_diagram_of_any_laws_matches_sampled_lives():
    laws = (
        Weibull(0.6, 300),
        Lognormal(5, 1),
        Histogram((50, 100, 300, 400), (3, 0, 5)),
        Weibull(3, 900, location=100),
    )
    a, b, c, d = (Unit(law) for law in laws)
    rng = np.random.default_rng(1)
    ta, tb, tc, td = (law.sample(rng, 400_000) for law in laws)
    lives = np.minimum(np.maximum(ta, tb) + tc, td)
    found = assess(Series((Standby((Parallel((a, b)), c)), d)), 500)
    assert found.reliability == pytest.approx((lives > 500).mean(), abs=0.003)
    assert found.mttf_hours == pytest.approx(lives.mean(), rel=0.003)


@pytest.mark.parametrize("shape", [0.2, 1, 3, 200])
def test_mean_life_of_equal_weibull_units_in_series(shape):
    found = assess(Series((Unit(Weibull(shape, 100)),) * 4))
    assert found.mttf_hours == pytest.approx(Weibull(shape, 100 / 4 ** (1 / shape)).mttf, rel=1e-6)


def test_a_line_of_thirteen_stations():
    found = assess(Series(tuple(Unit(Exponential(mtbf), mttr) for mttr, mtbf in MINUTES)))
    assert found.mtbf_hours == pytest.approx(176.44, abs=0.005)
    assert found.mttr_hours == pytest.approx(4.255, abs=0.0005)
    assert found.availability == pytest.approx(0.97626, abs=5e-6)
    assert found.availability_if_halted == pytest.approx(0.97645, abs=5e-6)


def test_a_repaired_pair_fails_only_when_both_are_down():
    found = assess(Parallel((PUMP, PUMP)))
    assert found.mttr_hours == pytest.approx(25)
    assert found.mtbf_hours == pytest.approx(1000 + 1000**2 / (2 * 50))


def test_repaired_standby_matches_its_birth_and_death_chain():
    rates = np.array([[-0.001, 0.001, 0], [0.02, -0.021, 0.001], [0, 0.04, -0.04]])
    down = [linalg.expm(rates * time)[0, 2] for time in (30, 200, 1e5)]
    block = Standby((PUMP, PUMP))
    assert 1 - np.array(availability_over_time(block, [30, 200, 1e5])) == pytest.approx(down)
    assert 1 - assess(block).availability == pytest.approx(down[-1])
    assert assess(block).mttr_hours == pytest.approx(25)


def test_unequal_standby_settles_at_its_steady_availability():
    block = Standby((PUMP, Unit(Exponential(100), 80), Unit(Exponential(30), 200)), switch=PUMP)
    assert availability_over_time(block, [0, 1e12]) == pytest.approx(
        [1, assess(block).availability]
    )


@pytest.mark.parametrize(("law", "error"), [(Exponential(1000), 1e-12), (Weibull(1, 1000), 3e-5)])
def test_availability_falls_from_one_to_its_steady_value(law, error):
    times = np.array([0, 1, 30, 100, 1e4, 1e8, 1e14])
    expected = 0.02 / 0.021 + 0.001 / 0.021 * np.exp(-0.021 * times)
    assert availability_over_time(Unit(law, 50), times) == pytest.approx(expected, abs=error)


def test_availability_of_an_ageing_unit_matches_sampled_histories():
    law, rng = Weibull(4, 100), np.random.default_rng(2)
    repairs = rng.exponential(20, (100_000, 10))
    mended = (law.sample(rng, repairs.shape) + repairs).cumsum(axis=1)
    times = [30, 100, 160, 300]
    down = [((mended - repairs <= t) & (t < mended)).any(axis=1).mean() for t in times]
    assert availability_over_time(Unit(law, 20), times) == pytest.approx(
        1 - np.array(down), abs=0.004
    )


def test_figures_that_the_inputs_do_not_give_are_none_with_a_reason():
    bare = assess(Series((PUMP, *rated(0.9))), 10)
    assert astuple(bare)[:6] == (None, None, pytest.approx(0.9 / 1.05), None, None, None)
    assert "need a law" in bare.warnings[0]
    unrepaired = assess(Unit(Exponential(5)))
    assert astuple(unrepaired)[:6] == (None, 5, None, None, None, None)
    assert len(unrepaired.warnings) == 2
    assert rank_blocks(Unit(Exponential(5))) is None
    assert availability_over_time(Unit(availability=0.9), [1]) is None


def test_the_unit_without_a_partner_is_the_one_to_improve():
    ranking = rank_blocks(Series((Parallel(rated(0.7, 0.8)), *rated(0.9))))
    assert (ranking[0].path, ranking[0].name) == ((1,), "0.9")
    assert [found.gain for found in ranking] == pytest.approx(
        [0.94 - 0.846, 0.9 - 0.846, 0.9 - 0.846]
    )


def test_ranking_by_reliability_takes_in_the_switch():
    group, switch = rank_blocks(Standby((PUMP, PUMP), Unit(Exponential(4000))), hours=1000)
    now = 2 * math.exp(-1.25)
    assert (group.path, group.gain) == ((), pytest.approx(math.exp(-0.25) - now, abs=1e-6))
    assert (switch.path, switch.gain) == ((2,), pytest.approx(2 / math.e - now, abs=1e-6))


def nested(levels):
    return Series((nested(levels - 1),)) if levels > 1 else PUMP


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (Unit, "either a law or an availability"),
        (lambda: Unit(availability=1.2), "availability"),
        (lambda: Unit(Exponential(1e300)), "mean life"),
        (lambda: Series(()), "series"),
        (lambda: Parallel((PUMP,), needs=2), "needs"),
        (lambda: nested(33), "32 levels"),
        (lambda: Series((Series((PUMP,) * 600),) * 2), "1,000 blocks"),
        (lambda: Series((Standby((PUMP,) * 30),) * 2), "in standby"),
        (lambda: assess(PUMP, -1), "hours"),
        (lambda: availability_over_time(Standby((PUMP,) * 7), [1]), "at most 6"),
    ],
)
def test_what_cannot_be_assessed_is_refused(build, message):
    with pytest.raises(ReliabilityError, match=message):
        build()


def test_a_diagram_can_be_sent_to_a_worker():
    block = Standby((nested(31), PUMP), switch=PUMP)
    assert assess(pickle.loads(pickle.dumps(block))) == assess(block)


sizes = st.sampled_from([1e-8, 1.0, 500.0, 1e12])
laws = st.one_of(
    st.builds(Exponential, sizes),
    st.builds(Weibull, st.sampled_from([0.3, 2, 1e6]), sizes),
    st.builds(Normal, sizes, st.sampled_from([1e-30, 1.0])),
)
units = st.builds(Unit, laws, st.sampled_from([0, 1e-300, 5, 1e15]))
diagrams = st.recursive(
    units,
    lambda inner: st.one_of(
        st.builds(group, st.tuples(inner, inner)) for group in (Series, Parallel, Standby)
    ),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(diagrams, sizes)
def test_extreme_inputs_give_finite_figures(block, hours):
    found = assess(block, hours)
    assert all(figure is None or 0 <= figure < math.inf for figure in astuple(found)[:6])
    assert 0 <= availability_over_time(block, [hours])[0] <= 1
    assert all(0 <= gain.gain <= 1 for gain in rank_blocks(block))


@pytest.mark.parametrize("law", [Weibull(0.2, 1), Lognormal(0, 3), Normal(100, 1)])
def test_any_law_settles_at_the_availability_of_its_mean(law):
    settled = availability_over_time(Unit(law, 100), [1e13, 1e15])
    assert settled == pytest.approx([law.mttf / (law.mttf + 100)] * 2, abs=1e-5)
