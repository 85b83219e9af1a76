from datetime import datetime

from sqlalchemy.orm import Mapped

from app.catalogue.components.tables import ComponentRecord


class Certificate(ComponentRecord):
    __tablename__ = "certificates"

    kind: Mapped[str]
    reference: Mapped[str | None]
    issuer: Mapped[str | None]
    serial: Mapped[str | None]
    lot: Mapped[str | None]
    valid_since: Mapped[datetime | None]
    expires_at: Mapped[datetime | None]
