import math
from dataclasses import replace

import pytest

from app.reliability.errors import ReliabilityError
from app.reliability.lines import (
    BurnIn,
    CommissioningLog,
    DatasheetLife,
    LoggedStop,
    ServiceStop,
    StationDesign,
    motor_life,
    mtbf_for_oee,
    multi_head_cycle,
    predict_oee,
)
from tests.reliability.thirteen_stations import MINUTES

LINE = [
    StationDesign(f"S{index}", 1, (DatasheetLife(mttr / 60, hours=mtbf / 60),), index <= 9)
    for index, (mttr, mtbf) in enumerate(MINUTES, 1)
]
LOG = CommissioningLog(100, (LoggedStop(0.1), LoggedStop(0.3), LoggedStop(5, machine_cause=False)))


def alone(*sources):
    return predict_oee([StationDesign("press", 3.6, sources)])


def test_thirteen_stations_and_their_scrap():
    found = predict_oee(LINE)
    assert found.mtbf_hours * 60 == pytest.approx(176.44, abs=0.005)
    assert found.mttr_hours * 60 == pytest.approx(4.255, abs=0.0005)
    assert found.availability == pytest.approx(0.97645, abs=5e-6)
    per_cycle = 1 / (176.44 * 60)
    scrap = 9 / 13 * per_cycle * math.exp(-per_cycle) * 0.97645
    assert found.scrap_share == pytest.approx(scrap, rel=1e-4)
    assert found.oee == pytest.approx(0.97645 * (1 - scrap), abs=5e-6)


def test_the_station_that_loses_most_time_is_improved_first():
    assert [station.name for station in predict_oee(LINE).stations[:3]] == ["S1", "S3", "S2"]


def test_the_slowest_station_sets_the_cycle_and_lives_in_cycles():
    valve = DatasheetLife(1, cycles=1e6, count=2)
    found = predict_oee([StationDesign("fill", 2, (valve,)), StationDesign("cap", 3.6)], 3)
    assert (found.bottleneck, found.cycle_seconds) == ("cap", 3.6)
    assert (found.mtbf_hours, found.performance) == pytest.approx((500, 3 / 3.6))
    assert "cap" in found.warnings[0]


def test_rates_of_all_sources_add_and_only_machine_causes_count():
    found = alone(LOG, DatasheetLife(2, hours=200), ServiceStop(40, 0.5))
    assert found.mtbf_hours == pytest.approx(1 / (0.02 + 0.005 + 0.025))
    assert found.mttr_hours == pytest.approx((0.004 + 0.01 + 0.0125) / 0.05)


def test_faults_thin_out_past_burn_in():
    # 2 faults by 100 h with shape 0.5: N(t) = 0.2 sqrt(t), whose slope at 400 h is 1 / 200.
    assert alone(replace(LOG, burn_in=BurnIn(0.5, 400))).mtbf_hours == pytest.approx(200)


def test_a_slow_lightly_loaded_motor_outlasts_its_rating():
    life = motor_life(9000, rated_speed=3000, speed=1500, allowed_torque=8, torque=4, shock="light")
    assert life == pytest.approx(9000 * 2 / (0.25 * 1.5))


def test_broken_heads_slow_a_station_until_all_machines_stand():
    assert multi_head_cycle(0.7, heads=18, stop_at=5, broken=(2, 6)) == pytest.approx(1.575)
    assert multi_head_cycle(0.7, heads=18, stop_at=5, broken=(5, 6)) is None


def test_the_required_mtbf_just_reaches_the_target():
    needed = mtbf_for_oee(LINE, "S1", 0.98).mtbf_hours
    improved = replace(LINE[0], sources=(DatasheetLife(3.98 / 60, hours=needed),))
    assert predict_oee([improved, *LINE[1:]]).oee == pytest.approx(0.98, abs=1e-10)


def test_a_target_beyond_one_station_says_how_far_it_gets():
    found = mtbf_for_oee(LINE, "S1", 0.99)
    assert found.mtbf_hours is None
    assert found.best_oee == pytest.approx(1 / (1 / 0.97645 - 3.98 / 422.58), abs=1e-4)
    assert "never stopped" in found.reason


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: predict_oee([]), "stations"),
        (lambda: predict_oee(LINE, 2), "ideal_cycle_seconds"),
        (lambda: mtbf_for_oee(LINE, "S99", 0.9), "station"),
        (lambda: alone(DatasheetLife(1, cycles=0.5)), "sources"),
        (lambda: DatasheetLife(1), "hours"),
        (lambda: BurnIn(1.2, 100), "shape"),
        (lambda: replace(LOG, burn_in=BurnIn(0.5, 50)), "ends_at_hours"),
    ],
)
def test_bad_input_is_refused_by_field(call, field):
    with pytest.raises(ReliabilityError) as refusal:
        call()
    assert refusal.value.field == field
