"""Code patterns: the forms, such as `CG######`, of the codes of bought and of made components."""

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.messages import Listing, Message
from app.base.tables import key_of
from app.catalogue.patterns.schemas import CodePatternIn, Sourcing
from app.catalogue.patterns.tables import CodePattern

_WILDCARDS = {"#": str.isdecimal, "@": str.isalpha}


def create_pattern(change: Change, body: CodePatternIn) -> CodePattern:
    return change.add(CodePattern, body.model_dump())


def sourcing_of(session: Session, code: str, stated: Sourcing | None) -> Sourcing | None:
    """Return whether a component is bought or made: as stated, or else as its code shows.

    The result is None if nothing is stated and the code matches neither kind, or both. A stated
    sourcing is refused if it has patterns and the code follows none of them.
    """
    patterns = session.scalars(CodePattern.live().order_by(CodePattern.id)).all()
    matched = {row.sourcing for row in patterns if _follows(key_of(code), key_of(row.pattern))}
    if stated is None:
        return matched.pop() if len(matched) == 1 else None
    allowed = [row.pattern for row in patterns if row.sourcing == stated]
    if allowed and stated not in matched:
        raise Invalid(
            Message(
                "component.code_off_pattern",
                "the code of a component with the sourcing {sourcing} must look like {patterns};"
                " correct the code or the sourcing",
                sourcing=stated,
                patterns=Listing(allowed),
            ),
            field="code",
        )
    return stated


def _follows(code: str, pattern: str) -> bool:
    """Tell whether a code follows a pattern, where `#` is a digit and `@` a letter."""
    return len(code) == len(pattern) and all(
        _WILDCARDS[mark](character) if mark in _WILDCARDS else character == mark
        for character, mark in zip(code, pattern, strict=True)
    )
