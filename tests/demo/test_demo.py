from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from app.base.errors import Conflict
from app.base.instants import now
from app.demo import blueprint
from app.demo.seed import ensure_demo
from tests.api import Api
from tests.service import Service, run_command

pytestmark = pytest.mark.slow


def test_the_demo_tells_its_stories(api, database):
    ensure_demo(database)
    events = len(api.read("/events", record="asset")["items"])
    ensure_demo(database)
    assets = api.items("/assets")
    assert len(assets) == events
    assert "simulated" in assets[0]["name"]
    assert len({item["calendar"] for item in assets if item["kind"] == "line"}) == 3

    gearbox = api.read("/estimates", component=blueprint.GEARBOX.component)
    found = {item["asset"].split("/")[0]: item["mttf_hours"] for item in gearbox["positions"]}
    assert found == {
        line.code: pytest.approx(blueprint.GEARBOX.law(line).mttf, rel=0.3)
        for line in blueprint.LINES
    }

    sheet = api.read("/fmeca", component=blueprint.GEARBOX.component)
    assert [item["occurrence_source"] for item in sheet["items"]] == ["history", "history", "typed"]
    reviews = {review["asset"]: review for review in api.items("/reviews")}
    for line in blueprint.LINES:
        for machine, slot in blueprint.SLOTS:
            review = reviews[blueprint.position_code(line, machine, slot)]
            assert (review["saving_per_year"] is not None) == slot.hidden
            assert review["recommendation"]["saving_interval"]

    latest = api.items("/interventions", from_=(now() - timedelta(days=45)).isoformat())
    assert latest
    assert all(datetime.fromisoformat(item["ended_at"]) <= now() for item in latest)
    due = api.items("/due")
    assert sum(item["kind"] != "task" for item in due) == len(api.items("/plans")) == 30
    assert {item["task"] for item in due} - {None} == {task["code"] for task in api.items("/tasks")}
    next_week = api.read(
        "/week", day=(now() + timedelta(days=7)).astimezone(ZoneInfo(blueprint.ZONE)).date()
    )
    assert {person["person"] for person in next_week["people"]} == set(blueprint.CREW)
    assert all(job["pinned"] and job["assignee"] for job in next_week["jobs"])
    assert any(item["scheduled_for"] for item in due)
    assert api.read("/kpis")["jobs_done_in_week"] == 18
    assert 0.97 < api.read("/availability", asset="PET")["operational"] < 1

    rounds = api.read("/rounds", asset="PET")
    assert rounds["saving"] > rounds["separate_cost"] / 2
    assert "Weekly cleaning" in {stop["purpose"] for stop in rounds["stops"]}
    (backlash,) = api.items("/measurement-trends", asset="ASEPTIC/FILLER/GEARBOX")
    assert backlash["failure"]["limit"] == blueprint.FAILED_BACKLASH_MM

    parts = api.items("/parts")
    stays = [api.items(f"/parts/{part['id']}/stays") for part in parts]
    refitted = [
        life
        for part, life in zip(parts, stays, strict=True)
        if part["serial"] and len({stay["asset"] for stay in life} - {None}) > 1
    ]
    assert ("position", "repairer") in pairwise(stay["place"] for stay in refitted[0])
    lots = [
        {stay["asset"] for stay in life}
        for part, life in zip(parts, stays, strict=True)
        if part["lot"]
    ]
    assert max(map(len, lots)) > 1

    knife = "PET/LABELLER/KNIFE"
    (before,) = api.items("/due", asset=knife)
    finding = {"type": "inspection", "finding": "degraded", "started_at": now().isoformat()}
    api.make("/interventions", asset=knife, **finding)
    assert api.items("/due", asset=knife)[0]["due_at"] <= before["due_at"]


def test_simulated_records_never_join_a_real_plant(api, database):
    api.asset()
    with pytest.raises(Conflict, match="not the demo"):
        ensure_demo(database)
    assert len(api.items("/assets")) == 1


def test_serving_the_demo_prints_its_address_and_a_token_that_works(tmp_path):
    url = f"sqlite:///{tmp_path}/demo.db"
    with Service(url, "--demo", admin_token="") as service:
        assert f"{service.address}/api/v1" in service.output
        link = next(word for word in service.output.split() if "?" in word)
        assert "Glass line" in service.api.client.get(link, follow_redirects=True).text
        token = next(word for word in service.output.split() if word.startswith("cdz_"))
        assert Api(service.api.client, token).items("/due")
    assert run_command(url, "verify").returncode == 0
