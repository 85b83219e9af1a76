"""Hooks that let a package act on a change to a lower layer's record, in the same transaction.

A feature's `reactions.py` holds `reactions`: for a kind of record, a function that takes the
`Change`, the record as it now stands, and its columns as they were (None for a new record). It
may write records of its own, and returns warnings for the caller.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from app.base.change import Change
from app.base.messages import Message
from app.base.tables import Record
from app.features import feature_modules

Reaction = Callable[[Change, Any, Mapping[str, Any] | None], Iterable[Message]]
Reactions = Mapping[type[Record], Reaction]


def react_to(
    change: Change, record: Record, before: Mapping[str, Any] | None = None
) -> list[Message]:
    """Run the higher packages' reactions to a new, amended or voided record; return warnings."""
    kind = type(record)
    reactions = (declared[kind] for declared in _declared() if kind in declared)
    return [warning for reaction in reactions for warning in reaction(change, record, before)]


@cache
def _declared() -> list[Reactions]:
    """Collect every feature's `reactions`."""
    modules = feature_modules("reactions")
    return [module.reactions for module in modules if module.__name__ != __name__]
