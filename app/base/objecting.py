"""How a rule hears what the packages above it know, without importing them.

A feature's `objections.py` holds `objections`: for a kind of record from a lower package, a
function that yields a sentence for each way in which such a record disagrees with its own.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from sqlalchemy.orm import Session

from app.base.tables import Record
from app.features import feature_modules

Objections = Mapping[type[Record], Callable[[Session, Any], Iterable[str]]]


def objections_to(session: Session, record: Record) -> list[str]:
    """To the record as it now stands. The caller refuses, or warns."""
    asked = (one[type(record)] for one in _declared() if type(record) in one)
    return [sentence for objector in asked for sentence in objector(session, record)]


@cache
def _declared() -> list[Objections]:
    return [module.objections for module in feature_modules("objections")]
