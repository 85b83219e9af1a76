import itertools
import json
import math
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Lognormal, Normal, Weibull
from app.reliability.lines import (
    Heads,
    Service,
    Station,
    Study,
    check_work,
    compare,
    place_buffers,
    simulate,
)
from app.reliability.progress import listening
from tests.reliability.thirteen_stations import thirteen_stations

STUDY = Study(1000, replications=40, warm_up_hours=20)


def station(name, mtbf, mttr, per_hour=100, **more):
    return Station(name, 3600 / per_hour, Exponential(mtbf), Exponential(mttr), **more)


def assert_agrees(estimate, exact):
    """Within 3.5 standard errors, which are themselves small."""
    low, high = estimate.interval
    assert abs(estimate.mean - exact) <= 0.875 * (high - low) <= 0.035 * exact


def exact_efficiency(p1, r1, p2, r2, hours_held):
    """Two stations of one speed, with failure rates p and repair rates r: the Markov process on
    (first up, second up, level) has densities in proportion to exp(k level), and four end masses.
    """
    both_up = (r1 + r2) / (p1 + p2)
    k = p2 * both_up + r1 / both_up - p1 - r2
    top, inside = math.exp(k * hours_held), math.expm1(k * hours_held) / k
    delivering = inside * (1 + both_up) + 1 / p2 + top / p1
    idle = inside * (1 + 1 / both_up) + (1 + p1 / p2) / r1 + top * (1 + p2 / p1) / r2
    return delivering / (delivering + idle)


def chain_output(first, second, levels=1000):
    """Parts an hour of two stations of any speeds, from a Markov chain on a fine grid of levels."""
    states = list(itertools.product(range(levels + 1), (0, 1), (0, 1)))
    rates, output = sparse.dok_array((len(states),) * 2), []
    full = [3600 / first.cycle_seconds, 3600 / second.cycle_seconds]
    for index, (level, *up) in enumerate(states):
        flow = [full[0] * up[0], full[1] * up[1]]
        flow[0] = min(flow) if level == levels else flow[0]
        flow[1] = min(flow) if level == 0 else flow[1]
        for n, (one, bit) in enumerate([(first, 2), (second, 1)]):
            failing = flow[n] / full[n] / one.life.mttf
            rates[index, index ^ bit] = failing if up[n] else 1 / one.repair.mttf
        if net := flow[0] - flow[1]:
            rates[index, index + (4 if net > 0 else -4)] = abs(net) * levels / first.buffer_after
        output.append(flow[1])
    balance = (rates - sparse.diags_array(rates.sum(axis=1))).T.tocsc()
    weights = np.append(spsolve(balance[:-1, :-1], -balance[:-1, [-1]].toarray().ravel()), 1)
    return weights @ output / weights.sum()


@pytest.mark.parametrize("buffer", [0, 20, 100, 400])
def test_two_stations_agree_with_the_exact_markov_process(buffer):
    line = [station("a", 4, 1, buffer_after=buffer), station("b", 5, 0.5)]
    exact = exact_efficiency(1 / 4, 1, 1 / 5, 2, buffer / 100)
    assert_agrees(simulate(line, STUDY).efficiency, exact)


@pytest.mark.parametrize("speeds", [(130, 100), (100, 130)])
def test_unequal_cycles_agree_with_a_markov_chain(speeds):
    line = [station("a", 4, 1, speeds[0], buffer_after=80), station("b", 5, 0.5, speeds[1])]
    assert_agrees(simulate(line, STUDY).parts_per_hour, chain_output(*line))


def test_efficiency_rises_with_buffers_from_the_rigid_line_to_the_worst_station():
    line = [station("a", 4, 1), Station("b", 36, Weibull(2, 10), Lognormal(-1, 0.5))]
    line.append(station("c", 10, 1))
    lines = [[replace(one, buffer_after=size) for one in line] for size in (0, 30, 300, 10**9)]
    found = [one.simulation.efficiency for one in compare(lines, STUDY)]
    lost = sum(one.repair.mttf / one.life.mttf for one in line)
    assert_agrees(found[0], 1 / (1 + lost))
    assert_agrees(found[-1], 0.8)
    assert all(a.mean < b.mean for a, b in itertools.pairwise(found))


def test_thirteen_rigid_stations_over_thousands_of_hours():
    assert_agrees(simulate(thirteen_stations(), Study(3000, 30)).efficiency, 0.97645)
    check_work([thirteen_stations(buffer=200)], Study(20_000, 30))


def test_a_stop_blocks_stations_before_it_and_starves_those_after():
    found = simulate([Station("a", 18), station("b", 4, 1), Station("c", 36)], STUDY)
    a, b, c = found.stations
    for share, exact in [(a.working, 0.4), (a.blocked, 0.6), (b.down, 0.2), (c.starved, 0.2)]:
        assert share.mean == pytest.approx(exact, abs=0.006)
    assert (a.starved.mean, c.blocked.mean, found.bottleneck) == (0, 0, "b")


def test_output_over_time_shows_the_first_failure():
    wearing = Station("a", 36, Normal(2.5, 1e-9), repair=1.0)
    found = simulate([wearing], Study(4, periods=4, warm_up_hours=1))
    assert [period.mean for period in found.by_period] == pytest.approx([100, 50, 50, 100])


def test_parallel_machines_fail_apart():
    assert_agrees(simulate([station("a", 4, 1, machines=3)], STUDY).parts_per_hour, 240)


def test_a_second_machine_wears_at_half_pace_while_the_load_is_shared():
    # Either way one machine's worth of work is done, so failures come at 1/4 an hour: Erlang loss.
    found = simulate([station("a", 4, 1, machines=2), Station("b", 36)], STUDY)
    assert_agrees(found.efficiency, 1 - 0.25**2 / 2 / (1 + 0.25 + 0.25**2 / 2))


def test_heads_slow_a_machine_before_they_stop_it():
    filler = Station("a", 36, heads=Heads(6, 3, Exponential(20), 2.0))
    running = [20 / 6, 20 / 5, 20 / 4]
    made = 100 * (running[0] + running[1] * 5 / 6 + running[2] * 4 / 6)
    assert_agrees(simulate([filler], STUDY).parts_per_hour, made / (sum(running) + 2))


def test_waiting_for_an_operator_lengthens_each_repair():
    found = simulate([station("a", 4, 0.5, operator_delay=Exponential(0.5))], STUDY)
    assert_agrees(found.efficiency, 0.8)


def test_threshold_service_trades_long_repairs_for_short_stops():
    life = Weibull(3, 10)
    run = float(life.restricted_mean(life.quantile(0.2)))
    found = simulate([Station("a", 36, life, 5.0, service=Service(0.8, 0.5))], STUDY)
    assert_agrees(found.efficiency, run / (run + 0.2 * 5 + 0.8 * 0.5))


def test_a_seed_fixes_the_result_also_in_a_worker():
    line = [station("a", 4, 1, heads=Heads(4, 2, Weibull(2, 9), 1.0), service=Service(0.5, 0.1))]
    found = simulate(line, Study(50))
    assert pickle.loads(pickle.dumps(found)) == simulate(
        *pickle.loads(pickle.dumps((line, Study(50))))
    )
    assert found != simulate(line, Study(50, seed=1))


def test_common_random_numbers_show_a_gain_that_separate_intervals_hide():
    a, b = station("a", 4, 1), station("b", 5, 0.5)
    lines = [[a, b], [replace(a, buffer_after=5), b], [Station("belt", 1), a, b]]
    base, buffered, with_belt = compare(lines, Study(300))
    assert buffered.simulation.parts_per_hour.interval[0] < base.simulation.parts_per_hour.mean
    assert buffered.gain.interval[0] > 0
    assert with_belt.gain.interval == pytest.approx((0, 0), abs=1e-9)


def test_buffer_goes_between_the_stations_that_stop():
    line = [Station("feed", 36), station("a", 4, 1), station("b", 4, 1), Station("pack", 36)]
    plan = place_buffers(line, 90, Study(100))
    assert (plan.buffers, plan.settled) == ((0, 90, 0), True)
    assert plan.gain.interval[0] > 0


def test_the_search_comes_close_to_the_best_of_all_layouts():
    a, b, c = station("a", 20, 0.2), station("b", 3, 0.5), station("c", 3, 0.5)
    study = Study(150, 20)
    plan = place_buffers([a, b, c], 80, study)
    lines = [
        [replace(a, buffer_after=n), replace(b, buffer_after=80 - n), c] for n in range(0, 81, 10)
    ]
    best = max(one.simulation.parts_per_hour.mean for one in compare(lines, study))
    assert sum(plan.buffers) == 80
    assert plan.simulation.parts_per_hour.mean > 0.999 * best


def test_thin_evidence_is_named():
    found = simulate([station("rare", 1e5, 9)], Study(10, replications=1))
    assert found.parts_per_hour.interval is None
    assert "no interval" in found.warnings[0]
    assert "Too few stops are expected at rare" in found.warnings[1]


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: simulate([], STUDY), "stations"),
        (lambda: simulate([Station("a", 1)] * 101, STUDY), "stations"),
        (lambda: simulate([station("a", 1e-300, 1e-300)], STUDY), "hours"),
        (lambda: simulate([Station("a", 1, Weibull(0.04, 1e-24))], STUDY), "hours"),
        (lambda: simulate([Station("a", 1, machines=50)], Study(1, 1000)), "replications"),
        (lambda: simulate(thirteen_stations(buffer=9), Study(1e6)), "hours"),
        (lambda: place_buffers(thirteen_stations(), 99, Study(5000)), "hours"),
        (lambda: compare([thirteen_stations()] * 11, STUDY), "lines"),
        (lambda: Station("a", 0), "cycle_seconds"),
        (lambda: Station("a", 1, repair=-1), "repair"),
        (lambda: Station("a", 1, service=Service(0.8, 1)), "service"),
        (lambda: Heads(4, 5, Exponential(1), 1), "stop_at"),
        (lambda: Study(math.nan), "hours"),
    ],
)
def test_bad_input_and_too_much_work_are_refused_by_field(call, field):
    with pytest.raises(ReliabilityError) as refusal:
        call()
    assert refusal.value.field == field


means = st.sampled_from([0.3, 5.0, 1e308])
stations = st.builds(
    Station,
    name=st.just("twin"),
    cycle_seconds=st.sampled_from([1e-6, 1, 1.1, 3, 1e9]),
    life=st.builds(Exponential, st.just(1e-300) | means),
    repair=st.builds(Exponential, means),
    buffer_after=st.sampled_from([0, 1, 500, 10**12]),
    machines=st.integers(1, 3),
    heads=st.none()
    | st.builds(Heads, st.just(3), st.integers(1, 3), st.builds(Exponential, means), st.just(0.0)),
)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(stations, min_size=1, max_size=4))
def test_every_hour_of_any_line_is_accounted_for(line):
    found = simulate(line, Study(5, replications=2))
    json.dumps(asdict(found), allow_nan=False)
    for one in found.stations:
        states = (one.working, one.down, one.starved, one.blocked)
        assert sum(state.mean for state in states) == pytest.approx(1)


@pytest.mark.parametrize(
    "run",
    [
        simulate,
        lambda line, study: compare([line, line, line], study),
        lambda line, study: place_buffers(line, 500, study, search_steps=2),
    ],
)
def test_a_simulation_tells_how_far_it_is_and_gives_the_same_result(run):
    line, study, shares = thirteen_stations(buffer=50), Study(1200, replications=2), []
    with listening(shares.append):
        result = run(line, study)
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.3
    assert 0.8 < shares[-1] <= 1
    assert result == run(line, study)
