"""The errors that the mathematics raises on purpose."""

import math


class ReliabilityError(ValueError):
    """The inputs admit no answer. `field` names the input, and the text says what to try."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field}: {reason}")
        self.field = field
        self.reason = reason


class NoMaximum(ReliabilityError):
    """The observations are sound, but no law of the kind asked for fits them best."""

    def __init__(self, reason: str) -> None:
        super().__init__("observations", reason)


def require_positive(**values: float) -> None:
    """Refuse any of the named values that is not a finite number above zero."""
    for field, value in values.items():
        if not (math.isfinite(value) and value > 0):
            raise ReliabilityError(field, f"must be a finite number above zero, not {value:g}")
