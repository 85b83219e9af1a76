"""The charts of an asset's page.

A life is one part's time in service at a position, and a law is a lifetime distribution: either
estimated, or imposed by the plan. Peers are similar positions whose lives are pooled with its own.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from app.analysis.estimates.likelihood import LEVEL
from app.analysis.lives.life import Life, as_observations
from app.base.translation import _, ngettext
from app.planning.measurements.schemas import LimitDate, MeasurementTrendOut
from app.planning.reviews.schemas import Review
from app.reliability.fitting import survival_curve
from app.reliability.laws import Law
from app.reliability.predictive import Posterior
from app.web.charts import Axis, Chart, Colour, Shape, share_axis
from app.web.wording import hours, percent, reading

_LIVES_DRAWN = 24
_POINTS = 80
_FARTHEST = 5
"""A forecast is drawn up to so many times the age of the latest reading."""


def survival_chart(
    law: Law, posterior: Posterior | None, own: Sequence[Life], age: float | None
) -> Chart:
    """Draw the law's survival curve with its band, beside that of the position's own lives.

    `posterior` gives the band, and is None for an imposed law. `age` is that of the present part.
    """
    median, old = law.age_at(np.log([0.5, 0.05])).tolist()
    aged = as_observations(life for life in own if life.age_known)
    chart = Chart(
        _("Survival curve: half of the parts last beyond {age}.", age=hours(median)),
        Axis.covering(_("Age (operating hours)"), 0, max(min(old, 6 * median), age or 0)),
        share_axis(_("Share still working"), 0),
    )
    ages = np.linspace(0, chart.x.high, _POINTS)
    if posterior:
        low, high = posterior.survival_band(ages, LEVEL)
        outline = [*zip(ages, high, strict=True), *zip(ages[::-1], low[::-1], strict=True)]
        chart.shapes.append(
            Shape("band", "main", _("{level} band", level=percent(LEVEL, 0)), outline)
        )
    if any(life.failed and life.age_known for life in own):
        steps = [(0.0, 1.0)]
        for point in survival_curve(aged).points:
            if point.age <= chart.x.high:
                steps += [(point.age, steps[-1][1]), (point.age, point.survival)]
        chart.shapes.append(Shape("curve", "plain", _("Its own lives"), steps))
    curve = list(zip(ages, np.exp(law.log_survival(ages)), strict=True))
    chart.shapes.append(
        Shape("curve", "main", _("Estimate") if posterior else _("Imposed law"), curve)
    )
    if age is not None:
        chart.shapes.append(
            chart.vertical_line("marked", _("Age now, {age}", age=hours(round(age, 1))), age)
        )
    return chart


def lives_chart(lives: Sequence[Life], asset_id: int) -> Chart:
    """Draw the latest lives, the asset's own first, each a line from its entry to its end."""
    latest = sorted(lives, key=lambda life: (life.asset_id != asset_id, -life.started_at))
    drawn = sorted(latest[:_LIVES_DRAWN], key=lambda life: life.entry + life.exposure)
    title = _("One line for each life")
    if len(drawn) < len(lives):
        title = _(
            "The latest {shown} of {total:,} lives, a line each", shown=len(drawn), total=len(lives)
        )
    chart = Chart(
        ngettext("The length of {count:,} life.", "The lengths of {count:,} lives.", len(drawn)),
        Axis.covering(_("Age (operating hours)"), 0, max(drawn[-1].entry + drawn[-1].exposure, 1)),
        Axis(title, -1, len(drawn)),
    )
    for row, life in enumerate(drawn):
        line = [(life.entry, row), (life.entry + life.exposure, row)]
        if life.asset_id == asset_id:
            chart.shapes.append(Shape("span", "main", _("This position"), line))
        else:
            chart.shapes.append(Shape("span", "plain", _("A peer"), line))
        if life.failed:
            chart.shapes.append(Shape("dot", "ended", _("Failed or worn out"), line[1:]))
    return chart


def cost_chart(review: Review) -> Chart | None:
    """Draw the yearly cost against the inspection interval, marking the current interval.

    Return None if the plan's review has no cost curve.
    """
    best, today, plan = review.best_fixed, review.current, review.optimum
    if not (best and plan and review.cost_curve):
        return None
    usual = today or best
    widest = max(3 * best.interval_hours, 1.1 * usual.interval_hours)
    dearest = max(1.6 * best.cost_per_year, usual.cost_per_year, plan.cost_per_year)
    x = Axis.covering(_("Interval (operating hours)"), 0, widest)
    y = Axis.covering(_("Cost a year: inspections and running failed"), 0, dearest)
    chart = Chart(_("Cost curve: what a year costs at each fixed interval."), x, y)
    curve = [(point.interval_hours, point.cost_per_year) for point in review.cost_curve]
    inside = [point for point in curve if point[0] <= x.high and point[1] <= y.high]
    chart.shapes.append(Shape("curve", "main", _("At a fixed interval"), inside))
    if today:
        spot = (today.interval_hours, today.cost_per_year)
        label = _("Today: every {interval}", interval=hours(today.interval_hours))
        chart.shapes.append(Shape("rule", "marked", "", [(today.interval_hours, 0), spot]))
        chart.shapes.append(Shape("dot", "marked", label, [spot]))
    chart.shapes.append(
        chart.horizontal_line("second", _("At the plan's own dates"), plan.cost_per_year)
    )
    return chart


def trend_chart(trend: MeasurementTrendOut) -> Chart | None:
    """Draw the present part's readings, their limits and the forecast; None with no readings."""
    if not trend.readings:
        return None
    points = [(read.age_hours, read.value) for read in trend.readings]
    both: list[tuple[Colour, str, LimitDate | None]] = [
        ("marked", _("Warning limit"), trend.warning),
        ("ended", _("Failure limit"), trend.failure),
    ]
    limits = [(colour, name, date) for colour, name, date in both if date]
    age = points[-1][0]
    ahead = [
        (date.age_hours, date.limit)
        for _colour, _name, date in limits
        if date.age_hours and not date.crossed_at and age < date.age_hours <= _FARTHEST * age
    ]
    values = [point[1] for point in points] + [date.limit for _colour, _name, date in limits]
    margin = (max(values) - min(values)) / 20
    lowest = min(values) - margin if min(values) < 0 else max(min(values) - margin, 0)
    chart = Chart(
        ngettext(
            "Trend of {name}: {count:,} reading.",
            "Trend of {name}: {count:,} readings.",
            len(points),
            name=trend.name,
        ),
        Axis.covering(
            _("Age (operating hours)"), 0, max(1, *(point[0] for point in points + ahead))
        ),
        Axis.covering(trend.unit or trend.name, lowest, max(values) + margin, reading),
    )
    chart.shapes.extend(
        chart.horizontal_line(colour, name, date.limit) for colour, name, date in limits
    )
    chart.shapes.extend(Shape("rule", "plain", "", leg) for leg in pairwise([points[-1], *ahead]))
    chart.shapes.append(Shape("curve", "main", "", points))
    chart.shapes.append(Shape("dot", "main", _("Readings"), points))
    if ahead:
        chart.shapes.append(Shape("dot", "plain", _("Forecast"), ahead))
    return chart
