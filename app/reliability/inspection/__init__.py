"""Inspection schedules for hidden failures, which only an inspection reveals."""

from app.reliability.inspection._batch import InspectionProblem, SolvedProblem, solve_together
from app.reliability.inspection._review import (
    WrongMttf,
    cost_curve,
    cost_of_ages,
    cost_of_interval,
    cost_of_moving,
    excess_of_wrong_interval,
    value_of_better_data,
    wrong_first_inspection,
    wrong_mttf,
)
from app.reliability.inspection._schedule import (
    MAX_COUNT,
    Schedule,
    WholeLife,
    schedule,
    whole_life,
)
from app.reliability.inspection._terms import Costs, LifeCost, Limits, Method

__all__ = [
    "MAX_COUNT",
    "Costs",
    "InspectionProblem",
    "LifeCost",
    "Limits",
    "Method",
    "Schedule",
    "SolvedProblem",
    "WholeLife",
    "WrongMttf",
    "cost_curve",
    "cost_of_ages",
    "cost_of_interval",
    "cost_of_moving",
    "excess_of_wrong_interval",
    "schedule",
    "solve_together",
    "value_of_better_data",
    "whole_life",
    "wrong_first_inspection",
    "wrong_mttf",
]
