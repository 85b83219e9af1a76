from app.base.schemas import Body, Code, RecordReply


class CertificateRequirementIn(Body):
    asset: Code
    """Holds for the parts in it and in all below it."""
    kind: Code
    """As on the certificates, such as `food_contact`."""
    component_class: Code | None = None
    """Holds for the members of this class alone."""


class CertificateRequirementOut(CertificateRequirementIn, RecordReply):
    pass
