"""The request and reply schemas of laws (lifetime distributions) and of observed lifetimes."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from app.base.messages import Message
from app.base.schemas import Body, NonNegative, Number, Positive
from app.reliability.laws import Exponential, Histogram, Law, Lognormal, Normal, Weibull
from app.reliability.observations import Observations

MAX_OBSERVATIONS = 20_000
MAX_BINS = 500

FittedLawName = Literal["exponential", "weibull", "normal", "lognormal"]


class _LawBody(Body):
    @abstractmethod
    def law(self) -> Law: ...

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        self.law()
        return self


class ExponentialLaw(_LawBody):
    name: Literal["exponential"]
    mean: Positive

    def law(self) -> Law:
        return Exponential(self.mean)


class WeibullLaw(_LawBody):
    name: Literal["weibull"]
    shape: Positive
    scale: Positive
    location: NonNegative = 0

    def law(self) -> Law:
        return Weibull(self.shape, self.scale, self.location)


class NormalLaw(_LawBody):
    """Truncated at zero."""

    name: Literal["normal"]
    mean: Positive
    sd: Positive

    def law(self) -> Law:
        return Normal(self.mean, self.sd)


class LognormalLaw(_LawBody):
    name: Literal["lognormal"]
    mu: Number
    sigma: Positive

    def law(self) -> Law:
        return Lognormal(self.mu, self.sigma)


class HistogramLaw(_LawBody):
    name: Literal["histogram"]
    edges: list[NonNegative] = Field(min_length=2, max_length=MAX_BINS + 1)
    counts: list[NonNegative] = Field(min_length=1, max_length=MAX_BINS)

    def law(self) -> Histogram:
        return Histogram(tuple(self.edges), tuple(self.counts))


def _with_parameters(law: object) -> object:
    """Refuse a law's bare name, where its parameters are needed too."""
    if isinstance(law, str):
        raise ValueError(
            Message(
                "law.name_only",
                'must be a whole law, such as {{"name": "weibull", "shape": 2, "scale": 4000}};'
                " where the law can be estimated from records, leave it out",
            )
        )
    return law


LawIn = Annotated[
    ExponentialLaw | WeibullLaw | NormalLaw | LognormalLaw | HistogramLaw,
    Field(discriminator="name"),
    BeforeValidator(_with_parameters),
]
LawOut = Annotated[
    dict[str, str | float | list[float]],
    Field(description="A law in the form that bodies take: its `name` and its parameters."),
]

_LAW: TypeAdapter[LawIn] = TypeAdapter(LawIn)


def stored_law(values: dict[str, Any]) -> Law:
    """Rebuild the law that a plan stores as JSON."""
    return _LAW.validate_python(values).law()


def law_out(law: Law) -> LawOut:
    """Describe one of the named laws for a reply."""
    assert dataclasses.is_dataclass(law)
    return {"name": law.name, **dataclasses.asdict(law)}


def truncation_warnings(law: Law) -> list[Message]:
    """Warn of a normal law that truncation at zero alters noticeably."""
    if isinstance(law, Normal) and law.mass_below_zero > 0.001:
        return [
            Message(
                "law.truncated",
                "The normal law puts {share:.1%} of lives below zero. It is truncated at zero,"
                " which makes its mean {mttf:.6g}.",
                share=law.mass_below_zero,
                mttf=law.mttf,
            )
        ]
    return []


class ObservationIn(Body):
    lower: NonNegative
    upper: NonNegative | None = None
    """Equal to `lower` for an exact failure, larger for one in between, null for a survivor."""
    entry: NonNegative | None = None
    """The age at which it began to be watched."""
    count: Positive = 1


ObservationsIn = Annotated[list[ObservationIn], Field(min_length=1, max_length=MAX_OBSERVATIONS)]


def observations_of(rows: Sequence[ObservationIn]) -> Observations:
    """Turn a body's rows into checked observations."""
    return Observations.of(
        [row.lower for row in rows],
        [math.inf if row.upper is None else row.upper for row in rows],
        [row.entry or 0 for row in rows],
        [row.count for row in rows],
    )
