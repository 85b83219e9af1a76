"""The figures that docs/limits.md states for the web pages."""

from io import BytesIO

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from app.web import sortable
from tests.robustness.many import copy_record
from tests.robustness.stated import at_limit
from tests.web.browser import PHONE, opened
from tests.web.furnished import PHOTO

_MIB = 2**20
_FOR_THE_OTHER_FIELDS = 8192


def _files(field, count, total_bytes):
    """Make so many different files, which have this size together."""
    size = total_bytes // count
    return [(field, (f"{n}.txt", str(n).encode().ljust(size))) for n in range(count)]


@pytest.mark.slow
@at_limit("Photos of a report")
def test_the_phone_takes_so_many_photos(new_tab, most):
    tab = opened(new_tab(PHONE), "/at/3/report", "T-014")
    photos = [
        {"name": f"{n}.png", "mimeType": "image/png", "buffer": PHOTO} for n in range(most + 1)
    ]
    tab.get_by_label("Add photos").set_input_files(photos)
    tab.wait_for_function("() => !document.querySelector('#photos').files.length")
    expect(tab.locator("[data-photos] img")).to_have_count(most)
    expect(tab.get_by_label("Add photos")).to_be_disabled()


@at_limit("Files in a technician's form, which may total 27 MiB")
def test_a_technicians_form_takes_so_many_files(api, technician, most):
    api.asset("FILLER", "machine")

    def report(count, total_bytes):
        files = _files("photos", count, total_bytes)
        return technician.fill("/at/1/report", "File the report", files=files)

    for too_much in (report(most + 1, 100), report(2, 27 * _MIB)):
        assert "too large" in too_much.text
    assert api.items("/interventions") == []
    assert report(most, 27 * _MIB - _FOR_THE_OTHER_FIELDS).status == 200
    assert len(api.items("/documents")) == most


@pytest.mark.slow
@at_limit("Mebibytes (MiB) of files in a form of the stores or of quality")
def test_the_files_of_a_part_or_a_certificate_are_bounded(api, planner, most):
    api.component(tracking="serial")
    api.make("/parts", component="GEARBOX", serial="S1")
    too_large = _files("file", 3, most * _MIB)
    for path in ("/parts/1/attach", "/quality/certificates/new"):
        form = planner.open(path).forms[-1]
        assert "too large" in planner.send(form, files=too_large).text
    assert api.items("/documents") == []
    largest = _files("file", 3, most * _MIB - _FOR_THE_OTHER_FIELDS)
    assert planner.fill("/parts/1/attach", "Attach", files=largest).status == 200
    assert len(api.items("/documents")) == 3


@at_limit("Positions in a round; a larger machine lists its groups instead")
def test_a_round_has_so_many_positions(api, database, technician, most):
    api.asset("FILLER", "machine")
    api.asset("VALVES", "group", parent="FILLER")
    copy_record(database, "asset", api.asset(parent="VALVES")["id"], most - 1)
    technician.fill("/at/1", "File the round")
    (report,) = api.items("/interventions")
    assert len(report["covers"]) == most

    api.asset("DRIVE", parent="FILLER")
    page = technician.open("/at/1")
    assert "File the round" not in page.text
    assert "/at/2" in page.all("a", "href")


@pytest.mark.slow
@at_limit("Serials in one receipt")
def test_a_receipt_takes_so_many_serials(api, technician, most):
    api.component(tracking="serial")

    def receive(count):
        serials = "\n".join(f"S{number}" for number in range(count))
        return technician.fill("/stores/receive?component=GEARBOX", "Receive", {"serials": serials})

    assert f"from 1 to {most} serials" in receive(most + 1).fault("serials")
    assert receive(most).status == 200
    assert len(api.items("/stock")) == most


@at_limit("Rows of a list downloaded to Excel")
def test_a_workbook_has_so_many_rows(api, database, planner, most, monkeypatch):
    assert most == sortable.MOST_EXPORTED
    monkeypatch.setattr(sortable, "MOST_EXPORTED", few := 3)  # the real number takes long
    copy_record(database, "component", api.component()["id"], few - 1)
    address = "/records/components?excel=components"
    _header, *rows = load_workbook(BytesIO(planner.client.get(address).content)).active.rows
    assert len(rows) == few
    api.component("ONE-MORE")
    assert "download it in parts" in planner.open(address).text


@at_limit("Words in a search")
@pytest.mark.parametrize("path", ["/search", "/records/components"])
def test_a_search_heeds_so_many_words(api, planner, most, path):
    api.component()

    def finds(words_that_fit):
        return "Gearbox" in planner.open(f"{path}?q={'gear+' * words_that_fit}pump").text

    assert not finds(most - 1)
    assert finds(most)


@at_limit("Characters in a typed number")
def test_a_typed_number_has_so_many_characters(api, planner, most):
    def save(characters):
        typed = {"code": "GB", "name": "Gearbox", "unit_cost": "12.5".ljust(characters, "0")}
        return planner.fill("/records/components/new", "Save", typed)

    assert "number such as" in save(most + 1).fault("unit_cost")
    save(most)
    assert api.read("/components/1")["unit_cost"] == 12.5


@at_limit("Records offered in a choice by id, newest first")
def test_a_choice_offers_so_many_records(api, database, planner, most):
    api.asset()
    first = api.make("/procedures", asset="P1", kind="task", steps=["Look"])
    copy_record(database, "procedure", first["id"], most)
    offered = planner.open("/records/tasks/new").all("option", "value")
    assert [int(value) for value in offered if value.isdigit()] == list(range(most + 1, 1, -1))


@pytest.mark.slow
@at_limit("Versions shown of one record")
def test_a_records_page_shows_so_many_versions(api, planner, most):
    api.component()
    for version in range(2, most + 1):
        api.amend("/components/1", unit_cost=version)
    assert "Created" in planner.open("/records/components/1").text
    api.amend("/components/1", unit_cost=0)
    page = planner.open("/records/components/1")
    assert "Created" not in page.text
    assert page.text.count("“corrected”") == most
