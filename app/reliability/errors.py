"""The errors that the mathematics raises on purpose.

A "law" is a lifetime distribution. `NoMaximum` means that its likelihood has no maximum.
"""

import math

from app.reliability.messages import Message


class ReliabilityError(ValueError):
    """The inputs admit no answer. `field` names the input, and the text says what to try."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field}: {reason}")
        self.field = field
        self.reason = reason


class NoMaximum(ReliabilityError):
    """The observations are sound, but no law of the kind asked for fits them best."""

    reason: Message

    def __init__(self, reason: Message) -> None:
        super().__init__("observations", reason)


def require_positive(**values: float) -> None:
    """Refuse any of the named values that is not a finite number above zero."""
    for field, value in values.items():
        if not (math.isfinite(value) and value > 0):
            raise ReliabilityError(
                field,
                Message(
                    "number.not_positive",
                    "must be a finite number above zero, not {value:g}",
                    value=value,
                ),
            )


def require_level(level: float) -> None:
    """Refuse a confidence level outside [0.5, 0.9999]."""
    if not 0.5 <= level <= 0.9999:
        raise ReliabilityError(
            "level",
            Message(
                "number.not_a_level",
                "must be from 0.5 to 0.9999, such as 0.9, not {level:g}",
                level=level,
            ),
        )
