from datetime import datetime
from typing import Annotated

from fastapi import UploadFile
from pydantic import Field

from app.base.schemas import Body, Code, Label, RecordReply, amendment_of

FormReference = Annotated[int, Field(ge=1, le=2**53)]
"""The id of another record, in a form or a query, where it comes as text."""


class DocumentIn(Body):
    """Name exactly one record that the document is attached to."""

    asset: Code | None = None
    component: Code | None = None
    part: FormReference | None = None
    intervention: FormReference | None = None
    part_repair: FormReference | None = None
    certificate: FormReference | None = None
    title: Label | None = None


class DocumentUpload(DocumentIn):
    file: UploadFile


class DocumentAmendment(amendment_of(DocumentIn)):  # type: ignore[misc]
    pass


class DocumentOut(DocumentIn, RecordReply):
    filename: str
    media_type: str
    """Read from the file's first bytes, whatever its name or its sender said."""
    size_bytes: int
    sha256: str
    uploaded_at: datetime
