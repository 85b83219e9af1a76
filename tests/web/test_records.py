"""The one list and the one form, on every kind of record."""

import io
from datetime import datetime

import pytest
from openpyxl import load_workbook

from app.web.records.kinds import record_kinds
from tests.api import WEEKDAYS
from tests.receiver import receiving
from tests.robustness.plant import BODIES, fill
from tests.web.furnished import both_engines
from tests.web.visitor import Visitor

SHIFT = {"days": WEEKDAYS, "start": "06:00", "end": "14:00"}


def report(api, **fields):
    typed = {"asset": "P1", "type": "corrective", "started_at": "2025-03-03T08:00:00Z"}
    return api.make("/interventions", **typed | fields)


@pytest.mark.slow
@both_engines
def test_every_kind_lists_shows_and_saves_untouched_without_a_change(api, monkeypatch):
    state = api.client.app.state
    with receiving() as receiver:
        allowed = state.settings.model_copy(update={"webhook_hosts": {receiver.host}})
        monkeypatch.setattr(state, "settings", allowed)
        monkeypatch.setitem(BODIES["/webhooks"], "url", receiver.url)
        fill(api)
    admin = Visitor(api, language="it").as_role("admin")
    assert {"interventions", "vendor-parts", "stop-rules", "tasks"} <= set(record_kinds())
    for collection, kind in record_kinds().items():
        for query in ("", "?q=a&asset=1", f"?excel={collection}"):
            assert admin.client.get(kind.path + query).status_code == 200, collection
        for link in admin.open(kind.path).all("a", "href"):
            assert "sort=" not in link or admin.open(kind.path + link).status == 200, link
        if "create" in kind.operations:
            assert admin.open(f"{kind.path}/new").status == 200, collection
        for record in api.items(f"/{collection}")[:3]:
            path = f"{kind.path}/{record['id']}"
            assert admin.open(path).status == 200, path
            if "amend" in kind.operations:
                (form,) = admin.open(f"{path}/edit").forms
                saved = admin.send(form, {"reason": "Nothing"})
                assert saved.status in (200, 409), (path, saved.text)  # 409: it is finished
                assert api.read(f"/{collection}/{record['id']}")["version"] == record["version"], (
                    path
                )


def test_a_report_is_corrected_with_a_reason_and_then_voided(api, technician):
    api.asset(timezone="Europe/Rome")
    report(api, cost=10, notes="Leak")
    typed = {"cost": "12,5", "started_at": "2025-03-03T07:30", "notes": ""}
    page = technician.fill("/records/interventions/1/edit", "Save", typed)
    assert page.fault("reason")
    page = technician.send(page.form("Save"), {"reason": "Typed wrong"})
    stored = api.read("/interventions/1")
    assert (stored["cost"], stored["notes"]) == (12.5, None)
    assert stored["started_at"] == "2025-03-03T06:30:00Z"
    assert "Started: 3 Mar 2025, 09:00 → 3 Mar 2025, 07:30" in page.text
    assert "Typed wrong" in page.text

    page = technician.fill("/records/interventions/1/void", "Void", {"reason": "Twice"})
    assert api.read("/interventions/1")["void_reason"] == "Twice"
    assert "/records/interventions/1/edit" not in page.all("a", "href")
    for query, listed in (("", False), ("?voided=true", True)):
        links = technician.open(f"/records/interventions{query}").all("a", "href")
        assert ("/records/interventions/1" in links) == listed


def test_each_kind_needs_the_role_that_its_route_needs(api, planner, technician):
    api.component()
    assert technician.open("/records/components/1").status == 200
    form = planner.open("/records/components/1/edit").form("Save")
    assert technician.send(form, {"csrf": technician.token, "name": "Mine"}).status == 403
    for path in ("components/new", "components/1/void"):
        assert technician.open(f"/records/{path}").status == 403
    for hidden in ("accounts", "tokens", "webhooks", "feeds"):
        assert planner.open(f"/records/{hidden}").status in (403, 404)


def test_an_ambiguous_number_is_asked_about(api):
    api.asset()
    italian = Visitor(api, language="it").as_role("planner")
    costs = {"inspection_cost": "1.502", "undetected_cost_per_hour": "12,5"}
    page = italian.send(italian.open("/plans/new?asset=1").forms[0], costs)
    assert not api.items("/plans")
    assert {"1502", "1,502"} <= set(page.all("option", "value"))
    italian.send(page.forms[0], {"inspection_cost": "1502"})
    plan = api.read("/plans/1")
    assert (plan["inspection_cost"], plan["undetected_cost_per_hour"]) == (1502, 12.5)
    assert italian.open("/plans/1/edit").forms[0].values["undetected_cost_per_hour"] == ["12,5"]


@pytest.mark.parametrize(("holds", "past_hours"), [("from", 8), ("always", 16)])
def test_editing_shifts_asks_from_when(api, planner, holds, past_hours):
    api.make("/calendars", code="C", timezone="UTC", shifts=[SHIFT])
    api.asset(calendar="C", in_service_since="2025-01-01T00:00:00Z")
    page = planner.fill("/calendars/1/edit", "Save", {"shifts.0.end": "22:00"})
    assert "changes from a date on" in page.fault("effective_at")
    planner.send(page.form("Save"), {"holds": holds, "effective_at": "2025-06-01T00:00"})

    def required_hours(day):
        window = {"from": f"{day}T00:00:00Z", "to": f"{day}T23:00:00Z"}
        return api.read("/availability", asset="P1", **window)["uptime_hours"]

    assert (required_hours("2025-03-03"), required_hours("2025-06-02")) == (past_hours, 16)


def test_a_duplicate_asset_is_merged(api, planner):
    api.asset()
    api.asset("P-1")
    report(api, asset="P-1")
    assert "/records/assets/2/merge" in planner.open("/records/assets/2").all("a", "href")
    planner.fill("/records/assets/2/merge", "Merge", {"into": "P1", "reason": "Typed twice"})
    assert [found["asset"] for found in api.items("/interventions")] == ["P1"]
    assert planner.open("/records/assets/1/amend").status == 404


def test_a_rules_warnings_show_on_the_next_page_to_its_sender_alone(api, planner, technician):
    api.asset("M1", "machine")
    api.asset(parent="M1")
    typed = {"asset": "M1", "type": "preventive", "started_at": "2025-03-03T08:00"}
    page = planner.fill("/records/interventions/new?back=/records", "Save", typed)
    assert page.path.startswith("/records?done=saved")
    assert "No position of M1 was touched" in page.text
    assert "No position" not in technician.open(page.path).text
    page = planner.fill("/records/interventions/new?back=//elsewhere.example", "Save", typed)
    assert page.path.startswith("/records/interventions/2?")


def test_attributes_steps_and_files_go_through_the_form(api, planner):
    attributes = [{"name": "bore", "type": "number"}, {"name": "food safe", "type": "flag"}]
    api.make("/component-classes", code="SEALS", name="Seals", attributes=attributes)
    typed = {"code": "S", "name": "Seal", "component_class": "SEALS"}
    typed |= {"attributes.0.name": "bore", "attributes.0.number": "12,5"}
    typed |= {"attributes.1.name": "food safe", "attributes.1.flag": "true"}
    planner.fill("/records/components/new", "Save", typed)
    assert api.read("/components/1")["attributes"] == {"bore": 12.5, "food safe": True}

    planner.fill("/records/procedures/new?component=S", "Save", {"steps[]": "Open\r\n\r\nLook"})
    assert api.read("/procedures/1")["steps"] == ["Open", "Look"]
    files = {"file": ("sheet.txt", b"x" * 3_000_000)}
    page = planner.fill("/records/documents/new?component=S", "Save", files=files)
    assert api.read("/documents/1")["size_bytes"] == 3_000_000, page.text


@both_engines
def test_a_list_sorts_narrows_and_downloads_with_its_types(api, planner):
    api.asset(timezone="Europe/Rome")
    for cost, notes in ((5, "=1+1"), (None, "blocked pipe"), (20.5, "Pipe leak")):
        report(api, cost=cost, notes=notes)

    def listed(query):
        links = planner.open(f"/records/interventions?{query}").all("a", "href")
        ids = [link.rpartition("/")[2] for link in links if "/interventions/" in link]
        return [id for id in dict.fromkeys(ids) if id.isdigit()]

    assert (listed("sort=-cost"), listed("sort=cost")) == (["3", "1", "2"], ["1", "3", "2"])
    assert listed("q=PIPE+leak") == ["3"]
    file = planner.client.get("/records/interventions?sort=cost&excel=interventions").content
    header, *rows = load_workbook(io.BytesIO(file)).active.iter_rows()
    first = {title.value: cell for title, cell in zip(header, rows[0], strict=True)}
    assert first["Started"].value == datetime(2025, 3, 3, 9)  # noqa: DTZ001
    assert (first["Cost (€)"].value, first["Notes"].data_type) == (5, "s")


@both_engines
def test_words_from_a_line_and_a_machine_find_the_machine(api, planner, technician):
    for line, name in (("L1", "Glass line"), ("L2", "Cans")):
        api.asset(line, "line", name=name)
        api.asset(f"{line}-3", "machine", name="Fíller", parent=line)
        api.asset(f"{line}-3-1", name="Filler valve", parent=f"{line}-3")
    found = planner.client.get("/pick/asset", params={"q": "glass FILLER"}).json()
    assert [match["value"] for match in found] == ["L1-3", "L1-3-1"]
    assert "/assets/2" in planner.open("/search?q=filler+glass").all("a", "href")
    assert technician.open("/search?q=l2-3-1").path == "/at/6"
    assert technician.open("/pick/account").status == 403


def test_links_and_redirects_keep_the_public_addresss_path(api, planner, monkeypatch):
    state = api.client.app.state
    public = {"public_url": "http://testserver/cadenza"}
    monkeypatch.setattr(state, "settings", state.settings.model_copy(update=public))
    api.asset(name='x" href="/kept')
    page = planner.open("/records/assets/1/edit")
    links = page.all("a", "href") + page.all("link", "href") + page.all("input", "data-url")
    assert not [link for link in links if link and not link.startswith(("/cadenza/", "#"))]
    assert page.form("Save").values["name"] == ['x" href="/kept']
    saved = planner.client.post(page.path, data=page.form("Save").values, follow_redirects=False)
    assert saved.headers["location"] == "/cadenza/assets/1?done=saved"


def test_a_records_times_are_in_its_own_assets_zone(api, planner):
    api.asset("ROME", timezone="Europe/Rome")
    api.asset("TOKYO", timezone="Asia/Tokyo")
    api.make("/interventions", asset="TOKYO", type="inspection", started_at="2025-03-04T01:30:00Z")
    assert "4 Mar 2025, 10:30" in planner.open("/records/interventions/1").text
