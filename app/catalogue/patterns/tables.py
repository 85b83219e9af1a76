from sqlalchemy import Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Record
from app.catalogue.patterns.schemas import Sourcing


class CodePattern(Record):
    __tablename__ = "code_patterns"

    sourcing: Mapped[Sourcing] = mapped_column(Text)
    pattern: Mapped[str]
