import itertools
import math

import numpy as np
import pytest
from scipy import optimize, sparse

from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs, cost_of_interval
from app.reliability.laws import Exponential, Histogram, Lognormal, Normal, Weibull
from app.reliability.rounds import FreeStop, Job, RoundItem, plan_round, plan_stops

REFERENCE = [(12000, 150, 80), (6000, 100, 40), (30000, 300, 20), (50000, 400, 5)]
ITEMS = [RoundItem(str(m), Exponential(m), own, hourly) for m, own, hourly in REFERENCE]


def test_the_reference_round():
    found = plan_round(2000, ITEMS)
    assert found.interval_hours == pytest.approx(585.2, abs=0.05)
    assert [visit.every for visit in found.items] == [1, 1, 2, 5]
    assert found.cost_per_hour == pytest.approx(8.5746, abs=5e-5)
    assert found.separate_cost_per_hour == pytest.approx(12.8696, abs=5e-5)


def hourly_cost(item, intervals):
    inspections = item.law.survival(intervals[:, None] * np.arange(300)).sum(axis=1)
    cycle = inspections * intervals
    hidden = item.undetected_cost_per_hour * (cycle - item.law.mttf)
    return (inspections * item.inspection_cost + hidden) / cycle


@pytest.mark.parametrize("seed", range(6))
def test_a_round_of_ageing_parts_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    laws = [Normal(900, 90), Weibull(3, 2000), Lognormal(7, 0.4), Histogram((0, 500, 800), (1, 4))]
    items = [
        RoundItem(str(i), laws[i], 10 ** rng.uniform(1, 2.7), rng.uniform(1, 4))
        for i in rng.permutation(4)[:3]
    ]
    stop, intervals = 10 ** rng.uniform(1, 2.7), np.geomspace(40, 3000, 400)
    intervals = np.append(intervals, 800 / np.arange(1, 13))  # the histogram's kinks
    tables = [[hourly_cost(item, k * intervals) for k in range(1, 13)] for item in items]
    brute = min(
        (stop / intervals + sum(table[k] for table, k in zip(tables, ks, strict=True))).min()
        for ks in itertools.product(range(12), repeat=3)
        if 0 in ks
    )
    found = plan_round(stop, items)
    assert brute * (1 - 1e-3) <= found.cost_per_hour <= brute * (1 + 1e-6)
    alone = sum(
        (stop / intervals + table[0]).min(initial=item.undetected_cost_per_hour)
        for item, table in zip(items, tables, strict=True)
    )
    assert found.separate_cost_per_hour == pytest.approx(alone, rel=1e-3)


@pytest.mark.parametrize("law", [Weibull(0.7, 5000), Lognormal(8, 1.5), Normal(900, 90)])
def test_a_round_prices_an_item_as_its_own_plan_would(law):
    found = plan_round(200, [RoundItem("a", law, 50, 20)])
    plan = cost_of_interval(law, Costs(250, 20), found.interval_hours)
    assert found.cost_per_hour == pytest.approx(plan.cost_per_hour, rel=1e-4)


def test_an_item_not_worth_inspecting_is_left_out_of_the_round():
    trivial = RoundItem("lamp", Exponential(100), 500, 0.01)
    found = plan_round(2000, [*ITEMS, trivial])
    assert [visit.every for visit in found.items] == [1, 1, 2, 5, None]
    assert found.cost_per_hour == pytest.approx(8.5846, abs=5e-5)
    assert plan_round(2000, [trivial]).interval_hours is None


@pytest.mark.parametrize("mean", [1e-30, 1, 1e30])
@pytest.mark.parametrize("cost", [1e-30, 1e30])
def test_extreme_rounds_give_finite_costs(mean, cost):
    found = plan_round(cost, [RoundItem("a", Exponential(mean), 0, 1), *ITEMS[:1]])
    assert 0 < found.cost_per_hour <= 81
    assert 0 < found.separate_cost_per_hour <= 81


@pytest.mark.parametrize("items", [[], ITEMS * 51])
def test_a_round_needs_1_to_200_items(items):
    with pytest.raises(ReliabilityError, match="items"):
        plan_round(2000, items)


def bowl(best, steepness=1.0):
    return lambda times: steepness * (times - best) ** 2


def random_jobs(rng, count, span):
    return [
        Job(str(i), bowl(best, 10 ** rng.uniform(-1, 1)), best - 8, best + rng.uniform(2, 8), hours)
        for i, (best, hours) in enumerate(rng.uniform((0, 0.2), (span, 1.5), (count, 2)))
    ]


def tables(jobs, stops):
    """Each job's cost at each (time, fee, room), and the columns of the stops."""
    times, fees, rooms = np.transpose(stops)
    extra = [
        np.where((job.earliest <= times) & (times <= job.latest), job.extra_cost(times), np.inf)
        for job in jobs
    ]
    return np.array(extra), np.array([job.duration_hours for job in jobs]), fees, rooms


def solver_optimum(jobs, stops):
    extra, hours, fees, rooms = tables(jobs, stops)
    job, stop = np.nonzero(np.isfinite(extra))
    in_job, in_stop = np.eye(len(jobs))[job].T, np.eye(len(stops))[stop].T
    rows = [
        ([in_job, np.zeros_like(extra)], 1, 1),
        ([np.eye(len(job)), -in_stop.T], -np.inf, 0),
        ([in_stop * hours[job], -np.diag(np.minimum(rooms, hours.sum()))], -np.inf, 0),
    ]
    limits = [(sparse.csr_array(np.hstack(blocks)), low, high) for blocks, low, high in rows]
    costs = np.append(extra[job, stop], fees)
    return optimize.milp(costs, constraints=limits, integrality=1, bounds=(0, 1)).fun


def assert_within_limits(calendar, jobs, longest):
    named = {job.name: job for job in jobs}
    assert sorted(name for stop in calendar.stops for name in stop.jobs) == sorted(named)
    for stop in calendar.stops:
        assert all(named[name].earliest <= stop.time <= named[name].latest for name in stop.jobs)
        assert sum(named[name].duration_hours for name in stop.jobs) <= longest + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_a_small_calendar_matches_brute_force(seed):
    jobs = random_jobs(np.random.default_rng(seed), 6, 9)
    stops = [(time, 20, 2) for time in (0, 2, 4, 6, 8)] + [(5, 0, 1.2)]
    extra, hours, fees, rooms = tables(jobs, stops)
    extra[hours[:, None] > rooms] = np.inf
    plans = np.indices((6,) * 6).reshape(6, -1).T
    loads = np.einsum("pjs,j->ps", np.eye(6)[plans], hours)
    costs = extra[np.arange(6), plans].sum(axis=1) + (loads > 0) @ fees
    found = plan_stops(20, jobs, [0, 2, 4, 6, 8], [FreeStop(5, 1.2)], longest_stop_hours=2)
    assert found.cost == pytest.approx(costs[(loads <= rooms).all(axis=1)].min())
    assert found.saving == pytest.approx((extra.min(axis=1) + 20).sum() - found.cost)


@pytest.mark.parametrize("seed", range(4))
def test_a_large_calendar_with_room_to_spare_is_the_best_possible(seed):
    jobs = random_jobs(np.random.default_rng(seed), 50, 40)
    found = plan_stops(30, jobs, range(40), [FreeStop(12.5, 99)])
    stops = [(time, 30, math.inf) for time in range(40)] + [(12.5, 0, 99)]
    assert found.cost == pytest.approx(solver_optimum(jobs, stops), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_calendar_with_full_stops_is_near_the_best_possible(seed):
    jobs = random_jobs(np.random.default_rng(seed), 20, 20)
    found = plan_stops(30, jobs, range(0, 20, 2), [FreeStop(9, 2)], longest_stop_hours=4)
    assert_within_limits(found, jobs, 4)
    best = solver_optimum(jobs, [(time, 30, 4) for time in range(0, 20, 2)] + [(9, 0, 2)])
    assert best * (1 - 1e-4) <= found.cost <= best * 1.03


def test_five_hundred_jobs_all_keep_their_limits():
    jobs = random_jobs(np.random.default_rng(0), 500, 200)
    found = plan_stops(100, jobs, range(200), longest_stop_hours=4)
    assert_within_limits(found, jobs, 4)
    assert found.saving > 0


def test_a_planned_stop_is_free_but_never_worth_breaking_a_legal_limit():
    jobs = [Job("seal", bowl(10)), Job("valve", bowl(10), latest=11)]
    alone = plan_stops(50, jobs[:1], [10], [FreeStop(12, 8)])
    assert (alone.stops[0].free, alone.cost, alone.saving) == (True, 4, 46)
    assert [stop.time for stop in plan_stops(50, jobs, [10], [FreeStop(12, 8)]).stops] == [10]


@pytest.mark.parametrize("crowd", [3, 15])
def test_a_job_that_cannot_be_placed_comes_back_with_the_reason(crowd):
    jobs = [Job("late", bowl(0), latest=-1), Job("long", bowl(0), duration_hours=9)]
    jobs += [Job(str(i), bowl(0), duration_hours=1) for i in range(crowd)]
    found = plan_stops(5, jobs, [0], longest_stop_hours=2)
    late, long, *others = (job.reason for job in found.unplaced)
    assert ("No stop" in late, "longer" in long) == (True, True)
    assert ["full" in reason for reason in others] == [True] * (crowd - 2)


def test_nothing_to_place_costs_nothing():
    assert plan_stops(5, [], []).cost == 0
    assert plan_stops(5, [Job("a", bowl(0))], []).unplaced[0].name == "a"


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("count", [2, 8, 14])
def test_a_free_stop_takes_only_the_jobs_that_it_is_open_to(count, quick):
    jobs = [Job(str(i), lambda at: np.abs(at - 5)) for i in range(count)]
    free = FreeStop(5, 1, only={"1"})
    found = plan_stops(100, jobs, [0, 7], [free], quick=quick)
    assert [(stop.free_stop, len(stop.jobs)) for stop in found.stops] == [
        (free, 1),
        (None, count - 1),
    ]
    assert found.cost == 100 + 2 * (count - 1)
