from hashlib import sha256

import pytest
from sqlalchemy import func, select

from app.history.documents.files import MAX_DOCUMENT_BYTES
from app.history.documents.tables import DocumentContent
from tests.api import accepted, refused

PHOTO = b"\xff\xd8\xff" + bytes(range(256))


@pytest.fixture(autouse=True)
def _position(api):
    api.component()
    api.asset(component="GEARBOX")


def upload(api, content=PHOTO, filename="leak.jpg", headers=None, **fields):
    files = {"file": (filename, content, "text/html")}
    return api.request("POST", "/documents", files=files, data=fields, headers=headers)


def test_a_file_comes_back_whole_and_is_stored_once_wherever_it_is_attached(api, database):
    part = api.make("/parts", component="GEARBOX", serial="S1")["id"]
    report = api.report("P1", "inspection", 1)["id"]
    owners = {"asset": "P1", "component": "GEARBOX", "part": part, "intervention": report}
    for field, owner in owners.items():
        made = accepted(upload(api, **{field: owner}), 201)
        assert (made[field], made["sha256"]) == (owner, sha256(PHOTO).hexdigest())
        assert api.items("/documents", **{field: owner}) == [made]
    photo = api.get("/documents/4/content")
    assert (photo.content, photo.headers["content-type"]) == (PHOTO, "image/jpeg")
    with database.read() as session:
        assert session.scalar(select(func.count(DocumentContent.sha256))) == 1
    api.void(f"/interventions/{report}")
    assert api.amend("/documents/4", intervention=None, asset="P1", title="Leak")["asset"] == "P1"


def test_a_page_with_a_hostile_name_is_only_ever_a_download(api):
    name = "../..\\<b>sché;ma\u202e.html"
    made = accepted(upload(api, b"<script>alert(1)</script>", name, asset="P1"), 201)
    assert made["filename"] == "<b>sché;ma.html"
    headers = api.get("/documents/1/content").headers
    assert headers["content-type"] == "application/octet-stream"
    assert headers["x-content-type-options"] == "nosniff"
    assert "sandbox" in headers["content-security-policy"]
    assert headers["content-disposition"] == (
        "attachment; filename=\"_b_sch__ma.html\"; filename*=UTF-8''%3Cb%3Esch%C3%A9%3Bma.html"
    )


def test_a_repeated_upload_stores_one_document(api):
    key = {"Idempotency-Key": "photo-1"}
    first = accepted(upload(api, headers=key, asset="P1"), 201)
    assert accepted(upload(api, headers=key, asset="P1"), 201) == first
    refused(upload(api, b"other", headers=key, asset="P1"), 422, "Idempotency-Key")
    refused(upload(api, headers=key, component="GEARBOX"), 422, "Idempotency-Key")
    assert len(api.items("/documents")) == 1


def test_a_file_may_pass_the_limit_of_other_bodies_but_not_its_own(api):
    assert accepted(upload(api, bytes(3 * 2**20), asset="P1"), 201)["size_bytes"] == 3 * 2**20
    refused(upload(api, bytes(MAX_DOCUMENT_BYTES + 1), asset="P1"), 413, "file", "25 MiB")


def test_a_bad_upload_stores_nothing(api):
    refused(upload(api, b"", asset="P1"), 422, "file", "empty")
    refused(upload(api), 422, "exactly one")
    refused(upload(api, asset="P1", component="GEARBOX"), 422, "exactly one")
    refused(upload(api, part=9), 422, "part 9")
    refused(upload(api, asset="P1", colour="red"), 422, "colour")
    refused(api.request("POST", "/documents", data={"asset": "P1"}), 422, "file")
    refused(upload(api.as_role("viewer"), asset="P1"), 403)
    assert api.items("/documents") == []


def test_a_position_follows_its_components_procedure_until_it_has_its_own(api):
    def in_force():
        return {one["kind"]: one["steps"] for one in api.items("/procedures", asset="P1")}

    api.make("/procedures", component="GEARBOX", steps=["Look"])
    api.make("/procedures", component="GEARBOX", kind="replacement", steps=["Swap"])
    own = api.make(
        "/procedures", asset="P1", steps=["Listen"], materials=[{"component": "gearbox"}]
    )
    assert own["materials"] == [{"component": "GEARBOX", "quantity": 1}]
    api.amend("/procedures/3", steps=["Listen", "Feel"])
    assert in_force() == {"inspection": ["Listen", "Feel"], "replacement": ["Swap"]}
    refused(api.post("/procedures", {"asset": "P1", "steps": ["Again"]}), 409, "procedure 3")
    unknown = {"materials": [{"component": "OIL"}]}
    refused(api.patch("/procedures/3", unknown), 422, "materials.0.component")
    refused(api.post("/procedures", {"steps": ["Whose?"]}), 422, "asset or a component")
    api.void("/procedures/3")
    assert in_force()["inspection"] == ["Look"]
