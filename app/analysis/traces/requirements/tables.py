from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import code_of
from app.catalogue.classes.tables import ComponentClass
from app.plant.assets.tables import AssetRecord


class CertificateRequirement(AssetRecord):
    __tablename__ = "certificate_requirements"

    kind: Mapped[str]
    class_id: Mapped[int | None] = mapped_column(ForeignKey("component_classes.id"))

    component_class: Mapped[str | None] = code_of(ComponentClass, class_id)
