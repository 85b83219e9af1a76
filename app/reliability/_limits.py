"""Limits that keep every product and ratio of costs and hours finite."""

from app.reliability._ranges import require_between
from app.reliability.errors import ReliabilityError

_LARGEST = 1e30


def require_size(**values: float) -> None:
    """Refuse any of the named values that is not above zero and of a workable size."""
    require_between(1 / _LARGEST, _LARGEST, **values)


def require_amount(**values: float) -> None:
    """As `require_size`, but zero is allowed."""
    require_between(0, _LARGEST, **values)


def require_share(**values: float) -> None:
    require_between(0, 1, **values)


def require_chance(**values: float) -> None:
    """Refuse any of the named values that is not strictly between 0 and 1."""
    for field, value in values.items():
        if not 0 < value < 1:
            raise ReliabilityError(field, f"must be above 0 and below 1, not {value:g}")
