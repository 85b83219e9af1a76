from typing import Literal

from app.base.schemas import Body, Code, RecordReply

Sourcing = Literal["bought", "made"]


class CodePatternIn(Body):
    sourcing: Sourcing
    pattern: Code
    """`#` stands for a digit, `@` for a letter, and all else for itself: `CG######`."""


class CodePatternOut(CodePatternIn, RecordReply):
    pass
