from app.base.schemas import Body, Code, Label, RecordReply, amendment_of


class VendorPartIn(Body):
    component: Code
    maker: Label
    model: Code
    """The maker's part number."""
    erp_code: Code | None = None
    """What purchasing orders it by. It may stand for one component only."""


class VendorPartAmendment(amendment_of(VendorPartIn, fixed=("component",))):  # type: ignore[misc]
    pass


class VendorPartOut(VendorPartIn, RecordReply):
    pass
