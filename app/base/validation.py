"""Lets a rule check a record against the packages above it, without importing them.

A feature's `validators.py` holds `validators`: for a kind of record from a lower package, a
function that yields a sentence for each way in which such a record disagrees with its own.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from sqlalchemy.orm import Session

from app.base.messages import Message
from app.base.tables import Record
from app.features import feature_modules

Validators = Mapping[type[Record], Callable[[Session, Any], Iterable[Message]]]


def conflicts_with(session: Session, record: Record) -> list[Message]:
    """List the faults that higher packages find in a record. The caller refuses, or warns."""
    asked = (declared[type(record)] for declared in _declared() if type(record) in declared)
    return [sentence for validator in asked for sentence in validator(session, record)]


@cache
def _declared() -> list[Validators]:
    """Collect every feature's `validators`."""
    return [module.validators for module in feature_modules("validators")]
