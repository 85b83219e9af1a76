from fastapi.testclient import TestClient

from app.main import create_app
from app.web.imports import pages
from tests.api import Api
from tests.web.furnished import both_engines
from tests.web.visitor import Visitor

ORDERS = (
    "Equipment;Order Type;Actual start;Free text\n"
    "P1;ZM1;13.03.2024;Oiled\n"
    "P2;ZM1;14.03.2024;Greased\n"
    "P2;ZM1;never;Lost\n"
)
MENDED = {
    "create_assets": "true",
    "columns.notes[]": "Free text",
    "values.0.field": "type",
    "values.0.cell": "ZM1",
    "values.0.value": "inspection",
}
CONFIRM = {"action": "import"}


@both_engines
def test_a_file_is_previewed_mended_imported_once_and_its_rejects_fetched(api, planner):
    page = planner.upload(ORDERS)
    form = page.form("Update the preview")
    assert form.values["columns.asset[]"][0] == "Equipment"
    assert "Rejected 3" in page.text
    page = planner.send(form, MENDED)
    assert "To create 2" in page.text
    assert not api.items("/assets")

    for _ in "12":
        done = planner.send(page.form("Import 2 rows"), CONFIRM | {"name": "SAP"})
    assert done.path == "/imports/1"
    assert [one["notes"] for one in api.items("/interventions")] == ["Oiled", "Greased"]
    assert "P2,ZM1,never,Lost" in planner.client.get("/imports/1/rejects.csv").text
    assert "Already there 2" in planner.upload(ORDERS, mapping_name="SAP").text

    planner.fill("/imports/1", "Undo")
    assert not api.items("/interventions")


def test_another_process_can_take_the_next_step_but_another_planner_cannot(api, planner):
    page = planner.upload(ORDERS)
    assert Visitor(api).as_role("planner", "P-2").open(page.path).status == 404
    settings = api.client.app.state.settings.model_copy(update={"background_jobs": False})
    elsewhere = Visitor(Api(TestClient(create_app(settings))))
    elsewhere.client.cookies = dict(planner.client.cookies)
    elsewhere.send(page.form("Update the preview"), MENDED | CONFIRM)
    elsewhere.client.app.state.database.close()
    assert len(api.items("/interventions")) == 2


def test_a_file_with_no_known_header_can_still_be_mapped(api, planner):
    api.asset()
    page = planner.upload("Aa,Bb\nP1,03/04/2024\n")
    assert page.status == 422
    typed = {"columns.asset[]": "Aa", "columns.started_at[]": "Bb", "defaults.type": "inspection"}
    assert "Bb" in page.all("option", "value")
    page = planner.send(page.form("Update"), typed)
    assert page.fault("date_order")
    page = planner.send(page.form("Update"), {"date_order": "dmy"})
    planner.send(page.form("Import 1 row"), CONFIRM)
    assert api.read("/interventions/1")["started_at"] == "2024-04-03T00:00:00Z"


def test_a_strict_import_with_a_bad_row_stores_nothing_and_keeps_the_mapping(api, planner):
    form = planner.upload(ORDERS).form("Update")
    page = planner.send(form, MENDED | CONFIRM | {"strict": "true"})
    assert "nothing was stored" in page.fault("strict")
    assert page.form("Update").values["values.0.cell"] == ["ZM1"]
    assert not api.items("/assets")


def test_an_empty_or_oversized_file_is_refused_beside_its_field(planner, monkeypatch):
    assert "not empty" in planner.upload("").fault("file")
    monkeypatch.setattr(pages, "LARGEST_UPLOAD_MB", 0)
    assert "cadenza import" in planner.upload(ORDERS).fault("file")
