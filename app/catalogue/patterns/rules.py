from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.tables import key_of
from app.catalogue.patterns.schemas import CodePatternIn, Sourcing
from app.catalogue.patterns.tables import CodePattern

_WILDCARDS = {"#": str.isdecimal, "@": str.isalpha}


def create_pattern(change: Change, body: CodePatternIn) -> CodePattern:
    return change.add(CodePattern, body.model_dump())


def sourcing_of(session: Session, code: str, stated: Sourcing | None) -> Sourcing | None:
    """The stated sourcing, if the code suits it. With none stated, the one that the code shows."""
    patterns = session.scalars(CodePattern.live().order_by(CodePattern.id)).all()
    shown = {one.sourcing for one in patterns if _follows(key_of(code), key_of(one.pattern))}
    if stated is None:
        return shown.pop() if len(shown) == 1 else None
    allowed = [one.pattern for one in patterns if one.sourcing == stated]
    if allowed and stated not in shown:
        raise Invalid(
            f"the code of a {stated} component must look like {' or '.join(allowed)};"
            " correct the code or the sourcing",
            field="code",
        )
    return stated


def _follows(code: str, pattern: str) -> bool:
    return len(code) == len(pattern) and all(
        _WILDCARDS[mark](sign) if mark in _WILDCARDS else sign == mark
        for sign, mark in zip(code, pattern, strict=True)
    )
