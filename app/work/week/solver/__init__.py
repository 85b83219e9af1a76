"""Gives jobs to people and days at the least cost of delay and line stops."""

from app.work.week.solver.problem import (
    Assignment,
    Choice,
    JobOptions,
    Solution,
    StopOption,
    WeekProblem,
)
from app.work.week.solver.solve import keep_dates, solve

__all__ = [
    "Assignment",
    "Choice",
    "JobOptions",
    "Solution",
    "StopOption",
    "WeekProblem",
    "keep_dates",
    "solve",
]
