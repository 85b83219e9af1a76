"""The charts of an asset's page."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from app.analysis.estimates.likelihood import LEVEL
from app.analysis.lives.life import Life, as_observations
from app.planning.measurements.schemas import LimitDate, MeasurementTrendOut
from app.planning.reviews.schemas import Practice, Review
from app.reliability.fitting import survival_curve
from app.reliability.laws import Law
from app.reliability.predictive import Posterior
from app.web.charts import Axis, Chart, Colour, Point, Shape
from app.web.wording import amount, counted, hours, percent, reading

_AGE = "Age (operating hours)"
_LIVES_DRAWN = 24
_POINTS = 80
_FARTHEST = 5
"""A forecast is drawn up to so many times the age of the latest reading."""


def survival_chart(
    law: Law, belief: Posterior | None, own: Sequence[Life], age: float | None
) -> Chart:
    median, old = law.age_at(np.log([0.5, 0.05])).tolist()
    aged = as_observations(life for life in own if life.age_known)
    chart = Chart(
        f"Survival curve: half of the parts last beyond {hours(median)}.",
        Axis.covering(_AGE, 0, max(min(old, 6 * median), age or 0)),
        _shares("Share still working", 0),
    )
    ages = np.linspace(0, chart.x.high, _POINTS)
    if belief:
        low, high = belief.survival_band(ages, LEVEL)
        outline = [*zip(ages, high, strict=True), *zip(ages[::-1], low[::-1], strict=True)]
        chart.shapes.append(Shape("band", "main", f"{percent(LEVEL, 0)} band", outline))
    if any(life.failed and life.age_known for life in own):
        steps = [(0.0, 1.0)]
        for point in survival_curve(aged).points:
            if point.age <= chart.x.high:
                steps += [(point.age, steps[-1][1]), (point.age, point.survival)]
        chart.shapes.append(Shape("curve", "plain", "Its own lives", steps))
    curve = list(zip(ages, np.exp(law.log_survival(ages)), strict=True))
    chart.shapes.append(Shape("curve", "main", "Estimate" if belief else "Imposed law", curve))
    if age is not None:
        chart.shapes.append(chart.upright("marked", f"Age now, {hours(round(age, 1))}", age))
    return chart


def lives_chart(lives: Sequence[Life], asset_id: int) -> Chart:
    """The latest lives, the asset's own first, each a line from its entry to its end."""
    latest = sorted(lives, key=lambda life: (life.asset_id != asset_id, -life.started_at))
    drawn = sorted(latest[:_LIVES_DRAWN], key=lambda life: life.entry + life.exposure)
    failed = sum(life.failed for life in drawn)
    which = f": the latest {len(drawn)} of {len(lives):,}" if len(drawn) < len(lives) else ""
    chart = Chart(
        f"The lengths of {len(drawn)} lives, with {counted(failed, 'failure')}.",
        Axis.covering(_AGE, 0, max(drawn[-1].entry + drawn[-1].exposure, 1)),
        Axis(f"One line for each life{which}", -1, len(drawn)),
    )
    for row, life in enumerate(drawn):
        line = [(life.entry, row), (life.entry + life.exposure, row)]
        if life.asset_id == asset_id:
            chart.shapes.append(Shape("span", "main", "This position", line))
        else:
            chart.shapes.append(Shape("span", "plain", "A peer", line))
        if life.failed:
            chart.shapes.append(Shape("dot", "ended", "Failed or worn out", line[1:]))
    return chart


def cost_chart(review: Review) -> Chart | None:
    """What a year costs at each fixed interval, with the cheapest and today's marked."""
    best, today, plan = review.best_fixed, review.current, review.optimum
    if not (best and plan and review.cost_curve):
        return None
    usual = today or best
    widest = max(3 * best.interval_hours, 1.1 * usual.interval_hours)
    dearest = max(1.6 * best.cost_per_year, usual.cost_per_year, plan.cost_per_year)
    x = Axis.covering("Interval (operating hours)", 0, widest)
    y = Axis.covering("Cost a year: inspections and running failed", 0, dearest)
    chart = Chart(f"Cost curve: the cheapest fixed interval is {hours(best.interval_hours)}.", x, y)
    curve = [(one.interval_hours, one.cost_per_year) for one in review.cost_curve]
    inside = [point for point in curve if point[0] <= x.high and point[1] <= y.high]
    chart.shapes.append(Shape("curve", "main", "", inside))
    marks: list[tuple[Colour, str, Practice | None]] = [
        ("marked", "Today", today),
        ("second", "Best fixed interval", best),
    ]
    for colour, name, one in marks:
        if one:
            spot = (one.interval_hours, one.cost_per_year)
            label = f"{name}: every {hours(one.interval_hours)}, {amount(one.cost_per_year)}"
            chart.shapes.append(Shape("rule", colour, "", [(one.interval_hours, 0), spot]))
            chart.shapes.append(Shape("dot", colour, label, [spot]))
    label = f"Optimum, at the plan's dates: {amount(plan.cost_per_year)}"
    chart.shapes.append(chart.level("main", label, plan.cost_per_year))
    return chart


def trend_chart(trend: MeasurementTrendOut) -> Chart | None:
    """The readings of the present life, its limits, and where the trend meets them."""
    if not trend.readings:
        return None
    points = [(one.age_hours, one.value) for one in trend.readings]
    both: list[tuple[Colour, str, LimitDate | None]] = [
        ("marked", "Warning limit", trend.warning),
        ("ended", "Failure limit", trend.failure),
    ]
    limits = [(colour, name, date) for colour, name, date in both if date]
    age = points[-1][0]
    ahead = [
        (date.age_hours, date.limit)
        for *_, date in limits
        if date.age_hours and not date.crossed_at and age < date.age_hours <= _FARTHEST * age
    ]
    values = [value for _, value in points] + [date.limit for *_, date in limits]
    margin = (max(values) - min(values)) / 20
    lowest = min(values) - margin if min(values) < 0 else max(min(values) - margin, 0)
    chart = Chart(
        f"Trend of {trend.name}: {counted(len(points), 'reading')}.",
        Axis.covering(_AGE, 0, max(1, *(one for one, _ in points + ahead))),
        Axis.covering(trend.unit or trend.name, lowest, max(values) + margin, reading),
    )
    chart.shapes.extend(chart.level(colour, name, date.limit) for colour, name, date in limits)
    chart.shapes.extend(Shape("rule", "plain", "", leg) for leg in pairwise([points[-1], *ahead]))
    chart.shapes.append(Shape("curve", "main", "", points))
    chart.shapes.append(Shape("dot", "main", "Readings", points))
    if ahead:
        chart.shapes.append(Shape("dot", "plain", "Forecast", ahead))
    return chart


def monthly_chart(name: str, shares: Mapping[str, float | None]) -> Chart | None:
    """`shares` is by month, as in 2025-03. The line breaks at a month with no figure."""
    known = [share for share in shares.values() if share is not None]
    if not known:
        return None
    months = [date.fromisoformat(f"{month}-01") for month in shares]
    ticks = [(float(index), f"{month:%b %Y}") for index, month in enumerate(months)]
    chart = Chart(
        f"{name} by month, between {percent(min(known))} and {percent(max(known))}.",
        Axis("Month", -0.5, len(months) - 0.5, ticks[:: -(len(ticks) // 4 + 1)]),
        _shares(name, max(min(known) - 0.002, 0), max(1, *known)),
    )
    runs: list[list[Point]] = [[]]
    for index, share in enumerate(shares.values()):
        if share is None:
            runs.append([])
        else:
            runs[-1].append((index, share))
    for run in filter(None, runs):
        chart.shapes.extend([Shape("curve", "main", "", run), Shape("dot", "main", "", run)])
    return chart


def _shares(title: str, low: float, high: float = 1) -> Axis:
    return Axis.covering(title, low, high, lambda share: f"{100 * share:.4g}%")
