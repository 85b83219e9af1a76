import pytest
from fastapi.testclient import TestClient

from app.exchange.imports import uploaded
from app.exchange.imports.kinds import KINDS
from app.main import create_app
from app.web.imports import pages
from tests.api import Api
from tests.web.browser import DESK, check_page, opened, press
from tests.web.furnished import both_engines
from tests.web.jobs import run_first_job
from tests.web.visitor import Visitor

ORDERS = (
    "Equipment;Order Type;Actual start;Free text\n"
    "P1;ZM1;13.03.2024;Oiled\n"
    "P1;ZM1;14.03.2024;Greased\n"
    "P2;ZM1;15.03.2024;Cleaned\n"
    "P2;ZM1;never;Lost\n"
)
CONFIRM = {"action": "import"}
BY_HAND = "Preview with these columns"


@both_engines
def test_a_file_is_previewed_answered_imported_once_and_undone(api, planner):
    page = planner.upload(ORDERS)
    assert "To create 3" in page.text
    assert "ZM1 · 4 rows" in page.text
    page = planner.send(page.form("Import 3 rows"), CONFIRM | {"asked.0.answer": "inspection"})
    assert "Your answers changed the preview" in page.text
    assert not api.items("/assets")

    for _ in "12":
        done = planner.send(page.form("Import 3 rows"), CONFIRM | {"name": "SAP"})
    assert done.path == "/imports/1"
    assert "Next: set the dates" in done.text
    reports = [(report["type"], report["notes"]) for report in api.items("/interventions")]
    assert reports == [("inspection", notes) for notes in ("Oiled", "Greased", "Cleaned")]
    assert "P2,ZM1,never,Lost" in planner.client.get("/imports/1/rejects.csv").text
    assert "Already there 3" in planner.upload(ORDERS, mapping_name="SAP").text

    assert "Undone on" in planner.fill("/imports/1", "Undo").text
    assert not api.items("/interventions")


def test_another_process_can_take_the_next_step_but_another_planner_cannot(api, planner):
    page = planner.upload(ORDERS)
    assert Visitor(api).as_role("planner", "P-2").open(page.path).status == 404
    settings = api.client.app.state.settings.model_copy(update={"background_jobs": False})
    elsewhere = Visitor(Api(TestClient(create_app(settings))))
    elsewhere.client.cookies = dict(planner.client.cookies)
    elsewhere.send(page.form("Import 3 rows"), CONFIRM)
    elsewhere.client.app.state.database.close()
    assert len(api.items("/interventions")) == 3


def test_the_columns_can_be_chosen_by_hand(api, planner):
    page = planner.upload("Aa,Bb,Cc\nP1,03/04/2024,05/04/2024\n", kind="interventions")
    typed = {"columns.asset[]": "Aa", "columns.started_at[]": "Cc", "columns.ended_at[]": ""}
    typed |= {"defaults.type": "inspection", "date_order": "mdy"}
    page = planner.send(page.form(BY_HAND), typed)
    planner.send(page.form("Import 1 row"), CONFIRM)
    report = api.read("/interventions/1")
    assert (report["asset"], report["started_at"]) == ("P1", "2024-05-04T00:00:00Z")


def test_a_strict_import_with_a_bad_row_stores_nothing_and_keeps_the_mapping(api, planner):
    page = planner.send(planner.upload(ORDERS).form(BY_HAND), {"strict": "true"})
    page = planner.send(page.form("Import 3 rows"), CONFIRM)
    assert "nothing was stored" in page.fault("strict")
    assert page.form("Update").values["values.0.cell"] == ["ZM1"]
    assert not api.items("/assets")


def test_a_finding_is_mended_from_the_import_s_page(api, planner):
    days = [f"2024-03-{day:02}" for day in (1, 2, 3, 3, 4, 5)] + ["2014-03-06"]
    file = "Machine,Type,Date\n" + "".join(f"M1,repair,{day}\n" for day in days)
    page = planner.send(planner.upload(file).form("Import 7 rows"), CONFIRM)
    assert "The year is probably 2024" in page.text
    for kind in ("mistyped_year", "likely_duplicate"):
        page = planner.send(page.form("Keep one"), {"mend": kind})
    started = sorted(report["started_at"][:10] for report in api.items("/interventions"))
    assert started == [f"2024-03-0{day}" for day in range(1, 7)]


def test_a_long_file_goes_to_a_job_whose_page_shows_progress(api, planner, monkeypatch):
    preview = planner.upload(ORDERS)
    monkeypatch.setattr(uploaded, "LONG_FILE_BYTES", 2)
    monkeypatch.setattr(uploaded, "apart_if", lambda _, call, work, *given: work(call, *given))
    page = planner.send(preview.form("Import 3 rows"), CONFIRM)
    assert page.path == "/imports/jobs/1"
    assert "You can leave this page" in page.text
    run_first_job(api)
    assert planner.open(page.path).path == "/imports/1"
    assert len(api.items("/interventions")) == 3


def test_a_file_that_cannot_be_taken_is_refused_beside_its_field(planner, monkeypatch):
    assert "not empty" in planner.upload("").fault("file")
    assert "PDF" in planner.upload("%PDF-1.7").text
    monkeypatch.setattr(pages, "LARGEST_UPLOAD_MB", 0)
    assert "split it" in planner.upload(ORDERS).fault("file")


def test_every_kind_can_be_chosen(planner):
    assert set(planner.open("/imports").all("option", "value")) == {"", *KINDS}


@pytest.mark.slow
def test_a_file_goes_from_upload_to_its_data_report_in_a_browser(new_tab):
    rows = [
        f"{4000 + day};PM0{1 + day % 3};Oil leak at the gearbox;EX-{day % 2};{part};"
        f"{day:02}.03.{2014 if day == 9 else 2024};{day * 70},50;{'REL' if day == 4 else 'TECO'}"
        for day, part in enumerate(["Bucket", "Boom", "Engine"] * 8, start=1)
    ]
    header = "Order;Order Type;Description;Machine;Assembly;Actual start;Total costs;Status"
    content = "\n".join([header, *rows]).encode()
    tab = new_tab(DESK)
    opened(tab, "/imports", "P-001")
    check_page(tab, "/imports")
    tab.set_input_files("#file", {"name": "iw39.csv", "mimeType": "text/csv", "buffer": content})
    press(tab, "Upload and preview")
    tab.get_by_text("Choose the columns yourself").click()
    check_page(tab)
    press(tab, "Import 23 rows")
    check_page(tab)
    press(tab, "Correct the year")
    assert "Mistyped years" not in tab.inner_text("main")
