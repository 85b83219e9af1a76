"""Refuse numbers outside the range in which a calculation means something."""

from app.reliability.errors import ReliabilityError
from app.reliability.messages import Message

SMALLEST = 1e-9
LARGEST = 1e15
_WORKABLE = 1e30  # keeps every product and ratio of costs and hours finite


def require_between(low: float, high: float, /, **values: float | None) -> None:
    """Refuse any of the named values that is given and lies outside [low, high]."""
    for field, value in values.items():
        if value is not None and not low <= value <= high:
            raise ReliabilityError(
                field,
                Message(
                    "number.out_of_range",
                    "must lie between {low:g} and {high:g}, not {value}",
                    low=low,
                    high=high,
                    value=value,
                ),
            )


def require_count(low: int, high: int, /, **values: int) -> None:
    """Refuse any of the named values that is not a whole number in [low, high]."""
    for field, value in values.items():
        if not (low <= value <= high and value == int(value)):
            reason = Message(
                "number.not_a_count",
                "must be a whole number from {low:,} to {high:,}, not {value}",
                low=low,
                high=high,
                value=value,
            )
            raise ReliabilityError(field, reason)


def require_length(low: int, high: int, /, **lengths: int) -> None:
    """Refuse any of the named lists whose length lies outside [low, high]."""
    for field, length in lengths.items():
        if not low <= length <= high:
            raise ReliabilityError(
                field,
                Message(
                    "number.wrong_length",
                    "give from {low:,} to {high:,}, not {length:,}",
                    low=low,
                    high=high,
                    length=length,
                ),
            )


def require_size(**values: float) -> None:
    """Refuse any of the named values that lies outside [1e-30, 1e30]."""
    require_between(1 / _WORKABLE, _WORKABLE, **values)


def require_amount(**values: float) -> None:
    """Refuse any of the named values that lies outside [0, 1e30]."""
    require_between(0, _WORKABLE, **values)


def require_share(**values: float) -> None:
    """Refuse any of the named values that lies outside [0, 1]."""
    require_between(0, 1, **values)


def require_chance(**values: float) -> None:
    """Refuse any of the named values that is not strictly between 0 and 1."""
    for field, value in values.items():
        if not 0 < value < 1:
            raise ReliabilityError(
                field,
                Message(
                    "number.not_a_chance", "must be above 0 and below 1, not {value:g}", value=value
                ),
            )
