"""The files that come with a form about a part, a repair or a certificate."""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.catalogue.certificates.tables import Certificate
from app.history.documents.files import MAX_DOCUMENT_BYTES, Attachment
from app.history.documents.tables import Document
from app.web.forms import Form

MAX_FORM_BYTES = 2 * MAX_DOCUMENT_BYTES + 2**20


def chosen_files(form: Form) -> list[Attachment] | None:
    """Read the files of a posted form before its transaction opens. None if one is refused."""
    with form.catching():
        return [Attachment.read(file.filename, file.file) for file in form.files.get("file", ())]
    return None


def files_of(
    session: Session, certificates: Iterable[Certificate]
) -> dict[int | None, list[Document]]:
    """Return the documents attached to these certificates, by certificate id."""
    ids = id_list([certificate.id for certificate in certificates])
    files = defaultdict(list)
    for document in session.scalars(Document.live().where(Document.certificate_id.in_(ids))):
        files[document.certificate_id].append(document)
    return files
