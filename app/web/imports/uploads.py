"""Stores an uploaded file, and inspects, previews and imports it.

Its kind is the type of record that it holds, and its mapping says which column fills which field.
"""

import secrets
from dataclasses import dataclass
from datetime import timedelta
from hashlib import sha256
from io import BytesIO

import httpx
from fastapi import Response
from sqlalchemy import delete, update

from app.base.change import Change
from app.base.errors import Invalid, NotFound
from app.base.http.call import API, Call
from app.base.jobs.apart import apart_if
from app.base.jobs.rules import queue_job
from app.base.messages import Message
from app.base.schemas import checked
from app.exchange.imports.inspection.schemas import Answer, ImportInspection
from app.exchange.imports.mappings import save_mapping
from app.exchange.imports.rules import opened_file
from app.exchange.imports.schemas import ImportReport, Mapping, SavedMappingIn
from app.exchange.imports.uploaded import UploadedFile, inspected
from app.web.imports.tables import Upload
from app.web.routing import see_other
from app.web.visit import Visit

_KEPT_FOR = timedelta(days=1)


@dataclass(frozen=True)
class ImportSettings:
    """The kind and the mapping under which an upload is previewed or imported."""

    kind: str
    mapping: Mapping

    @property
    def digest(self) -> str:
        """A hash of the settings, to check that an import uses those that were previewed."""
        return sha256(f"{self.kind} {self.mapping.model_dump_json()}".encode()).hexdigest()[:24]


def keep_upload(
    visit: Visit, name: str, content: bytes, kind: str, mapping_name: str | None
) -> Upload:
    """Store a file for a day, and delete older ones. A blank `kind` is to be recognised."""
    with visit.database.write(visit.actor.name) as change:
        change.session.execute(delete(Upload).where(Upload.uploaded_at < change.now - _KEPT_FOR))
        upload = Upload(
            key=secrets.token_hex(12),
            account_id=visit.actor.account_id,
            uploaded_at=change.now,
            file_name="".join(filter(str.isprintable, name))[:255],
            kind=kind,
            mapping_name=mapping_name,
            content=content,
        )
        change.session.add(upload)
    return upload


def own_upload(visit: Visit, key: str) -> Upload:
    """Return an upload to the account that made it."""
    with visit.read() as session:
        upload = session.get(Upload, key)
    if upload is None or upload.account_id != visit.actor.account_id:
        raise NotFound(
            Message("upload.gone", "this upload is no longer kept; upload the file again")
        )
    return upload


def inspect_upload(
    visit: Visit, upload: Upload, kind: str | None, answers: dict[str, Answer]
) -> ImportInspection:
    """Work out an upload's kind and mapping, given the user's answers to earlier questions.

    An answer that is refused, as when another has made it obsolete, is removed from `answers`.
    """
    while True:
        try:
            return inspected(visit, BytesIO(upload.content), upload.file_name, kind, answers)
        except Invalid as refusal:
            if answers.pop((refusal.field or "").removeprefix("answers."), None) is None:
                raise


def preview_upload(visit: Visit, upload: Upload, reading: ImportSettings) -> ImportReport:
    """Do a dry run of an upload's import, and report what it would do."""
    file = UploadedFile(BytesIO(upload.content))
    return apart_if(file.is_long, visit, _preview, file, reading)


def _preview(call: Call, upload: UploadedFile, reading: ImportSettings) -> ImportReport:
    with opened_file(upload.content, reading.kind, reading.mapping) as file:
        return file.preview(call.database)


def import_upload(visit: Visit, upload: Upload, reading: ImportSettings) -> Response | None:
    """Import an upload or queue a long one, and go to its page. None after a refusal."""
    sent = UploadedFile(BytesIO(upload.content))
    if sent.is_long:
        return see_other(_queued(visit, upload, reading))
    with opened_file(sent.content, reading.kind, reading.mapping) as file:
        write = file.importing(visit.database, upload.file_name)

        def work(change: Change) -> str:
            result = write.finish(change)
            _settle(change, upload, result.id)
            _save_if_named(change, visit, ImportSettings(result.kind, result.mapping))
            return f"/imports/{result.id}"

        return visit.submit(work, write.transaction)


def _queued(visit: Visit, upload: Upload, reading: ImportSettings) -> str:
    """Queue the import as a background job, and return the path of its progress page."""
    if visit.form["name"].strip():
        with visit.database.write(visit.actor.name) as change:
            _save_if_named(change, visit, reading)
    request = httpx.Request(
        "POST",
        "/",
        data={"kind": reading.kind, "mapping": reading.mapping.model_dump_json()},
        files={"file": (upload.file_name or "upload", upload.content)},
    )
    job = queue_job(
        visit.database,
        visit.actor,
        "POST",
        f"{API}/imports",
        content_type=request.headers["content-type"],
        body=BytesIO(request.read()),
        idempotency_key=f"upload {upload.key} {reading.digest}",
    )
    return f"/imports/jobs/{job.id}"


def _settle(change: Change, upload: Upload, import_id: int) -> None:
    """Mark an upload as imported, under the lock, so that a second tab cannot import it again."""
    waiting = update(Upload).where(Upload.key == upload.key, Upload.import_id.is_(None))
    done = waiting.values(import_id=import_id, content=b"")
    if not change.session.connection().execute(done).rowcount:
        raise Invalid(
            Message(
                "upload.imported", "this upload has just been imported; see the list of imports"
            )
        )


def _save_if_named(change: Change, visit: Visit, reading: ImportSettings) -> None:
    """Save the mapping for reuse, if the form gives it a name."""
    if name := visit.form["name"].strip():
        fields = {"name": name, "kind": reading.kind, "mapping": reading.mapping}
        save_mapping(change, checked(SavedMappingIn, fields))
