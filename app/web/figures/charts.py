"""The charts of the manager's page and of the backtest."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date

from app.base.translation import _
from app.planning.backtest.schemas import CalibrationRow
from app.web.charts import Axis, Chart, Point, Shape, share_axis
from app.web.wording import day, number, percent


def monthly_chart(
    name: str, figures: Mapping[str, float | None], write: Callable[[float], str] | None = None
) -> Chart | None:
    """Draw a line chart of figures keyed by month (`2025-03`); None if all are missing.

    `write` formats a figure; without it, they are shares from 0 to 1, shown in percent. The line
    breaks at a month that has no figure.
    """
    known = [figure for figure in figures.values() if figure is not None]
    if not known:
        return None
    months = [date.fromisoformat(f"{month}-01") for month in figures]
    ticks = [(float(index), day(month, pattern="MMM y")) for index, month in enumerate(months)]
    low, high = min(known), max(known)
    chart = Chart(
        _(
            "{name} by month, between {low} and {high}.",
            name=name,
            low=(write or percent)(low),
            high=(write or percent)(high),
        ),
        Axis(_("Month"), -0.5, len(months) - 0.5, ticks[:: -(len(ticks) // 4 + 1)]),
        Axis.covering(name, min(low, 0), high or 1, number)
        if write
        else share_axis(name, max(low - 0.002, 0), max(1, high)),
    )
    runs: list[list[Point]] = [[]]
    for index, figure in enumerate(figures.values()):
        if figure is None:
            runs.append([])
        else:
            runs[-1].append((index, figure))
    for run in filter(None, runs):
        chart.shapes.extend([Shape("curve", "main", "", run), Shape("dot", "main", "", run)])
    return chart


def calibration_chart(rows: Sequence[CalibrationRow]) -> Chart | None:
    """Plot the share that failed against the chance that was forecast."""
    points = [(row.mean_chance, row.share_failed) for row in rows if row.forecasts]
    if not points:
        return None
    highest = max(0.05, *(value for point in points for value in point))
    chart = Chart(
        _("Calibration: the nearer the points lie to the diagonal, the truer the chances were."),
        share_axis(_("Chance that was forecast"), 0, highest),
        share_axis(_("Share that then failed"), 0, highest),
    )
    chart.shapes.append(
        Shape("rule", "plain", _("A perfect forecast"), [(0, 0), (chart.x.high, chart.y.high)])
    )
    chart.shapes.extend(
        [Shape("curve", "main", "", points), Shape("dot", "main", "Cadenza", points)]
    )
    return chart
