import math

import numpy as np
import pytest

from app.reliability.laws import Lognormal, Weibull
from app.reliability.observations import Observations
from app.reliability.predictive import Evidence, Pool, posterior
from tests.reliability.predictive.oracle import Grid

NOTHING = Observations.joined([])
FAST, SLOW = Weibull(2, 5000), Weibull(2, 20000)


def failed_at(*ages):
    return Observations.of(ages, ages)


def typical(law, size, group=None):
    return Evidence(failed_at(*law.quantile((np.arange(size) + 0.5) / size)), group=group)


def figures(belief, unit=1.0):
    ages = np.array([belief.mttf, *belief.mttf_interval(), *belief.law.quantile([0.1, 0.9])])
    return [*ages / unit, belief.position_differs, belief.line_differs]


@pytest.mark.parametrize("longer", [1, 2, 4])
def test_a_small_pool_matches_a_list_of_every_way_to_split_it(longer):
    lines = [
        [failed_at(700 * longer, 1200 * longer), failed_at(900 * longer)],
        [failed_at(500, 1100, 1600), Observations.of([800, 1000], [800, math.inf])],
    ]
    everything = Observations.joined(lives for line in lines for lives in line)
    grid = Grid(everything.exposure / everything.failures / 2)
    weight, alone, line_alone = grid.first_position(lines)

    pool = Pool([Evidence(lives, group=n) for n, line in enumerate(lines) for lives in line])
    belief = pool.posterior(0)
    low, median, high = grid.mttf_quantiles(weight, [0.05, 0.5, 0.95])
    assert belief.mttf == pytest.approx(median, rel=0.02)
    assert belief.mttf_interval() == pytest.approx((low, high), rel=0.05)
    assert belief.position_differs == pytest.approx(alone, abs=0.02)
    assert belief.line_differs == pytest.approx(line_alone, abs=0.03)


def test_a_new_position_learns_from_its_peers_whatever_the_guess():
    pool = Pool([Evidence(NOTHING), *(typical(FAST, 10) for _ in range(10))])
    for guess in (None, 500, 50000):
        assert pool.posterior(0, guess).mttf == pytest.approx(FAST.mttf, rel=0.03)
    assert pool.posterior(0).position_differs < 0.15


def test_peers_that_agree_narrow_the_interval():
    evidence = [typical(FAST, 5) for _ in range(20)]
    low, high = Pool(evidence).posterior(0).mttf_interval()
    alone_low, alone_high = posterior(evidence[0].observations).mttf_interval()
    assert high - low < (alone_high - alone_low) / 3


def test_a_slow_line_leaves_the_pool_and_takes_its_new_position_along():
    lines = {"glass": SLOW, "pet": FAST, "aseptic": FAST}
    evidence = [typical(law, 4, line) for line, law in lines.items() for _ in range(3)]
    pool = Pool([*evidence, Evidence(NOTHING, group="glass")])
    for index in (0, 9):
        assert pool.posterior(index).mttf == pytest.approx(SLOW.mttf, rel=0.1)
        assert pool.posterior(index).line_differs > 0.99
        assert pool.posterior(index).position_differs < 0.2
    assert pool.posterior(3).mttf == pytest.approx(FAST.mttf, rel=0.05)
    assert pool.posterior(3).line_differs < 0.3


def test_an_odd_position_leaves_its_line():
    pool = Pool([typical(SLOW, 5, "pet"), *(typical(FAST, 5, "pet") for _ in range(6))])
    assert pool.posterior(0).mttf == pytest.approx(SLOW.mttf, rel=0.15)
    assert pool.posterior(0).position_differs > 0.99
    assert pool.posterior(0).line_differs == 0
    assert pool.posterior(1).mttf == pytest.approx(FAST.mttf, rel=0.05)


@pytest.mark.parametrize("odd_lives", [10, 300, 3000])
def test_an_odd_line_does_not_drag_the_others_however_long_its_record(odd_lives):
    others = [Evidence(NOTHING), *(typical(FAST, 8) for _ in range(8))]
    without = Pool(others).posterior(1)
    pool = Pool([*others, typical(SLOW, odd_lives)])
    assert pool.posterior(0).mttf == pytest.approx(without.mttf, rel=0.03)
    assert pool.posterior(1).mttf_interval() == pytest.approx(without.mttf_interval(), rel=0.03)


def test_two_lines_that_disagree_both_differ():
    pool = Pool([typical(FAST, 30), typical(SLOW, 30)])
    for index, law in enumerate((FAST, SLOW)):
        assert pool.posterior(index).mttf == pytest.approx(law.mttf, rel=0.03)
        assert pool.posterior(index).line_differs > 0.95


def test_a_long_run_on_a_slow_line_does_not_overrule_the_guess_for_a_fast_one():
    slow = [Evidence(Observations.of(15000, math.inf), group="glass") for _ in range(4)]
    pool = Pool([Evidence(Observations.of(500, math.inf), group="pet"), *slow])
    assert 4000 < pool.posterior(0, 4000).mttf < 6000
    assert pool.posterior(1, 20000).mttf > 20000


def test_the_component_as_a_whole_rests_on_every_life():
    evidence = [typical(FAST, 6), typical(SLOW, 4)]
    joined = posterior(Observations.joined(item.observations for item in evidence))
    assert figures(Pool(evidence).overall()) == pytest.approx(figures(joined))


@pytest.mark.parametrize("seed", range(6))
def test_neither_the_order_of_records_nor_the_unit_of_age_changes_a_figure(seed):
    rng = np.random.default_rng(seed)
    ages = [(SLOW if n < 2 else Lognormal(8, 0.5)).sample(rng, rng.integers(6)) for n in range(9)]

    def pool(order, unit, step):
        rows = [ages[n][::step] * unit for n in order]
        lives = [Observations.of(row, row * np.where(row > 4000 * unit, 1.2, 1)) for row in rows]
        return Pool(
            [Evidence(one, n % 2, n * unit, n // 2) for one, n in zip(lives, order, strict=True)]
        )

    order = rng.permutation(9)
    plain, shuffled = pool(range(9), 1, 1), pool(order, 3600, -1)
    for place, index in enumerate(order):
        again = figures(shuffled.posterior(place, 4000 * 3600), 3600)
        assert again == pytest.approx(figures(plain.posterior(index, 4000)), rel=1e-5, abs=1e-9)


def test_a_posterior_does_not_depend_on_which_others_are_prepared_with_it():
    rng = np.random.default_rng(7)

    def evidence(size, per_line):
        """Make a pool with an odd position, some without lives, and at times early failures."""
        scale = rng.uniform(0.1, 10)
        ages = [scale * (FAST if n else SLOW).sample(rng, rng.integers(9)) for n in range(size)]
        if rng.random() < 0.3:
            ages = [np.append(row, scale * rng.exponential(30, 2)) for row in ages]
        return [Evidence(failed_at(*row), group=n // per_line) for n, row in enumerate(ages)]

    layouts = [(1, 1), (3, 1), (4, 2), (3, 3), (9, 1), (12, 3)] * 3
    plant = [evidence(*layout) for layout in layouts]
    asked = [
        (number, index, rng.choice([None, 3000, 9000]))
        for number, pool in enumerate(plant)
        for index in range(len(pool))
    ]
    together, alone = ([Pool(pool) for pool in plant] for _ in range(2))
    assert any(pool.early for pool in together)
    Pool.prepare((together[number], index, guess) for number, index, guess in asked)
    for number, index, guess in asked:
        expected = figures(alone[number].posterior(index, guess))
        found = figures(together[number].posterior(index, guess))
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-9)


def test_the_hazard_does_not_collapse_in_the_far_tail_of_a_pooled_position():
    law = Pool([typical(FAST, 8) for _ in range(20)]).posterior(0).law
    hazard = law.hazard(law.age_at(-np.arange(5.0, 30)))
    assert hazard.min() > 0.9 * FAST.hazard(FAST.age_at(-5))


def test_two_thousand_positions_find_their_common_law():
    rng = np.random.default_rng(3)
    pool = Pool([Evidence(failed_at(*FAST.sample(rng, 2)), group=n % 23) for n in range(2000)])
    assert pool.posterior(1999).mttf == pytest.approx(FAST.mttf, rel=0.02)
