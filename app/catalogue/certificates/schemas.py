from app.base.schemas import Body, Code, Instant, Label, RecordReply, ReportAmendment, amendment_of


class CertificateIn(Body):
    component: Code
    kind: Code
    """The plant's own word, such as `food_contact`; matched as codes are."""
    reference: Label | None = None
    issuer: Label | None = None
    serial: Code | None = None
    """Covers this serial alone."""
    lot: Code | None = None
    """Covers this lot alone."""
    valid_since: Instant | None = None
    """Without an offset it is read in UTC, as is `expires_at`."""
    expires_at: Instant | None = None
    """The first instant that it no longer covers."""


class CertificateAmendment(amendment_of(CertificateIn, ReportAmendment)):  # type: ignore[misc]
    pass


class CertificateOut(CertificateIn, RecordReply):
    pass
