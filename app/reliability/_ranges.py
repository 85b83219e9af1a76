"""Refuse numbers outside the range in which a calculation means something."""

from app.reliability.errors import ReliabilityError

SMALLEST = 1e-9
LARGEST = 1e15


def require_between(low: float, high: float, /, **values: float | None) -> None:
    """Refuse any of the named values that is given and lies outside [low, high]."""
    for field, value in values.items():
        if value is not None and not low <= value <= high:
            raise ReliabilityError(field, f"must lie between {low:g} and {high:g}, not {value}")


def require_count(low: int, high: int, /, **values: int) -> None:
    """Refuse any of the named values that is not a whole number in [low, high]."""
    for field, value in values.items():
        if not (low <= value <= high and value == int(value)):
            reason = f"must be a whole number from {low:,} to {high:,}, not {value}"
            raise ReliabilityError(field, reason)


def require_length(low: int, high: int, /, **lengths: int) -> None:
    """Refuse any of the named lists whose length lies outside [low, high]."""
    for field, length in lengths.items():
        if not low <= length <= high:
            raise ReliabilityError(field, f"give from {low:,} to {high:,}, not {length:,}")
