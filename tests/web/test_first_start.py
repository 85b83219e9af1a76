"""From the link that the first start prints to a date for every position."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.service import Service
from tests.web.browser import check_page
from tests.web.visitor import PASSWORD

ROME = ZoneInfo("Europe/Rome")
SHIFTS = {"name": "Verona", "timezone": "Europe/Rome"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('start')}/plant.db"
    with Service(url, background_jobs=False) as service:
        yield service


def work_orders():
    """Return an Italian export for two machines. One position has never failed."""
    today, lines = datetime.now(ROME), ["Ordine;Sede tecnica;Tipo di ordine;Data inizio eff.;Costi"]
    failures = {"RIE-POMPA": (700, 520, 300, 90), "RIE-VALVOLA": (650, 240), "TAP-TESTA": (400,)}
    orders = [(asset, "correttiva", day) for asset, days in failures.items() for day in days]
    for number, (asset, kind, day) in enumerate([*orders, ("TAP-MOLLA", "ispezione", 200)]):
        lines.append(f"{4000 + number};{asset};{kind};{today - timedelta(day):%d/%m/%Y};120,50")
    return {"name": "ordini.csv", "mimeType": "text/csv", "buffer": "\n".join(lines).encode()}


@pytest.mark.slow
def test_the_guide_leads_from_the_printed_link_to_dates_in_under_25_clicks(new_tab, service):
    tab, clicks = new_tab(), []

    def fill(label, text):
        clicks.append(label)
        tab.get_by_label(label).first.fill(text)

    def click(role, name):
        clicks.append(name)
        tab.get_by_role(role, name=name).click()

    tab.goto(re.search(r"/sign-in/password\S+", service.output)[0])
    fill("New password", PASSWORD)
    fill("New password again", PASSWORD)
    click("button", "Save and sign in")
    fill("Name of the plant", "Verona")
    fill("Time zone", "Europe/Rome")
    click("checkbox", "Closed on public holidays")
    check_page(tab)
    click("button", "Save the shifts")
    clicks += ["Choose a file", "The file", "Open"]
    tab.get_by_label("File").set_input_files(work_orders())
    click("button", "Upload and preview")
    click("button", "Import 8 rows")
    click("link", "set the dates")
    fill("Cost of one inspection", "60")
    fill("Cost per hour of running", "12,5")
    check_page(tab)
    click("button", "Plan 4 positions")
    expect(tab.get_by_text("4 positions have a date.")).to_be_visible()
    check_page(tab)
    click("link", "Go to the board")

    assert len(clicks) < 25
    due = service.api.items("/due")
    assert len({item["asset"] for item in due}) == 4
    for item in due:
        local = datetime.fromisoformat(item["due_at"]).astimezone(ROME)
        assert (local.weekday() < 5, 6 <= local.hour <= 22, item["overdue"]) == (True, True, False)
    assert service.api.read("/calendars/1")["holidays"] == "IT"


def test_only_a_planner_with_nothing_planned_lands_on_the_guide(api, planner):
    assert planner.open("/home").path == "/start"
    api.asset()
    costs = {"inspection_cost": 9, "undetected_cost_per_hour": 9, "expected_mttf_hours": 900}
    api.make("/plans", asset="P1", **costs)
    assert planner.open("/home").path == "/"


@pytest.mark.parametrize(("adopt", "parent"), [("true", "Verona"), ("false", None)])
def test_assets_beside_the_site_take_its_shifts_only_if_that_is_ticked(api, planner, adopt, parent):
    planner.fill("/start", "Save the shifts", SHIFTS | {"pattern": "three"})
    api.asset()
    costs = {"inspection_cost": "9", "undetected_cost_per_hour": "9", "expected_mttf_hours": "900"}
    page = planner.fill("/start", "Plan 1 position", costs | {"adopt": adopt})
    assert "1 position has a date." in page.text
    assert api.read("/assets/2")["parent"] == parent
    assert [shift["start"] for shift in api.read("/calendars/1")["shifts"]][-1] == "22:00"
