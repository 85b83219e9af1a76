"""Hooks that let higher layers validate a record, without its own package importing them.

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
    """Run the higher layers' validators on a record, and return a message for each conflict."""
    asked = (declared[type(record)] for declared in _declared() if type(record) in declared)
    return [sentence for validator in asked for sentence in validator(session, record)]


@cache
def _declared() -> list[Validators]:
    """Collect every feature's `validators`."""
    return [module.validators for module in feature_modules("validators")]
