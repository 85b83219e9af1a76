from sqlalchemy.orm import Mapped, mapped_column

from app.catalogue.components.tables import ComponentRecord


class VendorPart(ComponentRecord):
    __tablename__ = "vendor_parts"

    maker: Mapped[str]
    model: Mapped[str]
    erp_code: Mapped[str | None]
    erp_key: Mapped[str | None] = mapped_column(index=True)
