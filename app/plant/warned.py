"""Lets a rule hand warnings to its caller along with the record that it wrote."""

from collections.abc import Iterable, Sequence
from typing import Self

from app.base.messages import Message


class Warned:
    """A mixin for records. The warnings are not stored: a record that is read has none."""

    __allow_unmapped__ = True

    warnings: Sequence[Message] = ()

    def with_warnings(self, warnings: Iterable[Message]) -> Self:
        """Attach the warnings that the reply to this write should carry."""
        self.warnings = list(warnings)
        return self
