"""Charts as data, which `templates/charts.html` draws.

Horizontal positions are in percent of the width, and vertical ones in pixels from the top.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple, Self

from app.web import wording

Colour = Literal["main", "second", "marked", "ended", "plain"]
Point = tuple[float, float]

_MOST_STEPS = 5


@dataclass(frozen=True)
class Axis:
    title: str
    """With its unit."""
    low: float
    high: float
    ticks: Sequence[tuple[float, str]] = ()

    @classmethod
    def covering(
        cls, title: str, low: float, high: float, write: Callable[[float], str] = wording.number
    ) -> Self:
        """Make an axis that covers `low` to `high`, widened to round ticks.

        The ticks are 1, 2 or 5 times a power of ten apart, and `write` gives their labels.
        """
        span = max(high - low, abs(high) * 1e-3, 1e-9)
        power = 10.0 ** math.floor(math.log10(span / _MOST_STEPS))
        step = next(
            size * power for size in (1, 2, 5, 10, 20) if span <= size * power * _MOST_STEPS
        )
        last = math.ceil(high / step - 1e-9)
        first = min(math.floor(low / step + 1e-9), last - 1)
        ticks = [(index * step, write(index * step)) for index in range(first, last + 1)]
        return cls(title, first * step, last * step, ticks)

    def share(self, value: float) -> float:
        """Return how far along the axis a value lies, from 0 to 1."""
        return min(max((value - self.low) / (self.high - self.low), 0), 1)


class Shape(NamedTuple):
    kind: Literal["curve", "band", "rule", "span", "dot"]
    colour: Colour
    label: str
    """Shapes with the same label share one entry in the legend; an empty one has none."""
    points: Sequence[Point]


@dataclass(frozen=True)
class Chart:
    height: ClassVar[int] = 190

    description: str
    """The chart's alternative text, for screen readers."""
    x: Axis
    y: Axis
    shapes: list[Shape] = field(default_factory=list)

    def left(self, x: float) -> float:
        """Return a value's horizontal position, in percent."""
        return round(100 * self.x.share(x), 2)

    def top(self, y: float) -> float:
        """Return a value's vertical position, in pixels."""
        return round(self.height * (1 - self.y.share(y)), 1)

    def path(self, points: Iterable[Point]) -> str:
        """Write the SVG path that joins the points."""
        return "M" + " ".join(f"{self.left(x)},{self.top(y)}" for x, y in points)

    def vertical_line(self, colour: Colour, label: str, x: float) -> Shape:
        return Shape("rule", colour, label, [(x, self.y.low), (x, self.y.high)])

    def horizontal_line(self, colour: Colour, label: str, y: float) -> Shape:
        return Shape("rule", colour, label, [(self.x.low, y), (self.x.high, y)])

    @property
    def legend(self) -> list[Shape]:
        return list({shape.label: shape for shape in self.shapes if shape.label}.values())


def share_axis(title: str, low: float, high: float = 1) -> Axis:
    """Make an axis of shares from 0 to 1, with its ticks in percent."""
    return Axis.covering(
        title, low, high, lambda share: f"{wording.reading(round(100 * share, 2))}%"
    )
