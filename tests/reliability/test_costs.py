import pytest

from app.reliability.costs import CostParts, Season, cost_cases
from app.reliability.errors import ReliabilityError

PARTS = CostParts(
    people=2,
    hours=1.5,
    labour_cost_per_hour=40,
    instruments=10,
    energy=5,
    materials=15,
    stop_hours=0.5,
    lost_efficiency=0.05,
    scrap_per_hour=12,
    other_damage_per_hour=3,
)


def test_the_three_cases_differ_only_by_the_margin():
    cases = cost_cases(PARTS, [Season(2000, 4), Season(500, 8)], saturated_margin_per_hour=3000)
    assert [tuple(vars(case).values()) for case in cases] == [
        ("high_season", 2000, 1150, 1000, 115),
        ("weighted", 1000, 650, 500, 65),
        ("saturated", 3000, 1650, 1500, 165),
    ]


def test_there_is_no_saturated_case_without_its_margin():
    assert [case.case for case in cost_cases(PARTS, [Season(1)])] == ["high_season", "weighted"]


def test_bad_parts_are_refused_by_name():
    with pytest.raises(ReliabilityError, match="lost_efficiency"):
        CostParts(lost_efficiency=5)
    with pytest.raises(ReliabilityError, match="seasons"):
        cost_cases(PARTS, [])
