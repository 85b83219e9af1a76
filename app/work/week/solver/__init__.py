"""Gives jobs to people and days at the least cost of delay and line stops."""

from app.work.week.solver.problem import Choice, JobOptions, Placement, Problem, Solution, Stop
from app.work.week.solver.solve import keep_dates, solve

__all__ = [
    "Choice",
    "JobOptions",
    "Placement",
    "Problem",
    "Solution",
    "Stop",
    "keep_dates",
    "solve",
]
