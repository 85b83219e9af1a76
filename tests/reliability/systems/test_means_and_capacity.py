import itertools
import math

import pytest

from app.reliability.errors import ReliabilityError
from app.reliability.systems import (
    Producer,
    availabilities,
    maintainability,
    mtbf_for_availability,
    payback,
    repair_law,
    supply,
)

PUMP = Producer(50, 0.9)


def test_three_availabilities_from_their_means():
    found = availabilities(
        mtbf_hours=900,
        mtbm_hours=750,
        repairs=30,
        repair_hours=20,
        services=70,
        service_hours=10,
        preparation_hours=7,
        waiting_hours=5,
    )
    assert (found.active_hours, found.downtime_hours) == (13, 25)
    shares = (found.inherent, found.achieved, found.operational)
    assert shares == pytest.approx((0.9783, 0.9830, 0.9677), abs=5e-5)


def test_mtbf_needed_for_a_target():
    assert mtbf_for_availability(0.98, 4) == pytest.approx(196)


def test_half_of_repairs_end_within_their_geometric_mean():
    law = repair_law([1, 4])
    assert maintainability(law, 2) == pytest.approx(0.5)
    assert maintainability(law, 4) == pytest.approx(0.841345)


def test_three_pumps_of_a_third_count_as_all_of_the_demand():
    found = supply([Producer(33, 0.9)] * 4, 100, enough=0.99)
    assert found.efficiency == pytest.approx(0.9810, abs=5e-5)
    assert found.fully_served == pytest.approx(0.9477)


def test_a_third_pump_repays_in_under_a_year():
    found = payback([PUMP] * 2, PUMP, 100, margin_per_unit=450, price=30_000_000)
    assert (found.before.lost_per_hour, found.after.lost_per_hour) == pytest.approx((10, 1.45))
    assert found.saving_per_year == pytest.approx(33_704_100)
    assert found.years == pytest.approx(0.89, abs=0.005)


def test_a_pump_that_saves_less_than_its_upkeep_never_repays():
    found = payback([PUMP] * 5, PUMP, 100, margin_per_unit=1, price=10, upkeep_per_year=1000)
    assert found.years is None


def test_unequal_units_match_enumeration():
    producers = [Producer(61.5, 0.8), Producer(20, 0.95), Producer(35.2, 0.6), Producer(44, 0.9)]
    served = 0
    for ups in itertools.product((0, 1), repeat=4):
        pairs = list(zip(producers, ups, strict=True))
        chance = math.prod(p.availability if up else 1 - p.availability for p, up in pairs)
        served += chance * min(sum(p.capacity * up for p, up in pairs), 100)
    assert supply(producers, 100).lost_per_hour == pytest.approx(100 - served)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: mtbf_for_availability(1, 4), "target"),
        (lambda: repair_law([]), "repair_hours"),
        (lambda: repair_law([2, 2]), "repair_hours"),
        (lambda: repair_law([0, 2]), "repair_hours"),
        (lambda: supply([], 1), "producers"),
        (lambda: supply([PUMP], 0), "demand"),
        (lambda: supply([Producer(math.sqrt(n), 0.9) for n in range(2, 40)], 99), "producers"),
    ],
)
def test_bad_input_is_refused_by_field(call, field):
    with pytest.raises(ReliabilityError) as refusal:
        call()
    assert refusal.value.field == field
