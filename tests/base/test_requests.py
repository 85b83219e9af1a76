"""Requests as real callers send them, and faults that meet a request half-way."""

import asyncio
import logging
import threading
from datetime import timedelta

import httpx
import pytest
from sqlalchemy import select, update

from app.analysis.estimates import routes as estimate_routes
from app.base.http import calculations, jobs
from app.base.http.tables import KeptAnswer
from tests.api import ADMIN_TOKEN, accepted, hour, refused
from tests.plants import own_plant


@pytest.mark.parametrize(
    "kind", ["Application/JSON", "APPLICATION/JSON; charset=UTF-8", "application/Merge-Patch+JSON"]
)
def test_a_key_with_another_body_is_refused_however_json_is_spelt(api, kind):
    headers = {"Idempotency-Key": "k", "Content-Type": kind}
    accepted(api.post("/components", {"code": "A", "name": "A"}, headers=headers), 201)
    refused(api.post("/components", {"code": "B", "name": "B"}, headers=headers), 422, "different")
    assert api.post("/components", {"name": "A", "code": "A"}, headers=headers).json()["id"] == 1


def test_old_kept_answers_are_pruned_and_recent_ones_stay(api, database, monkeypatch):
    monkeypatch.setattr(jobs, "_BATCH", 1)
    for code, days in (("A", 92), ("B", 91), ("C", 89)):
        api.post("/components", {"code": code, "name": code}, headers={"Idempotency-Key": code})
        with database.write("test") as change:
            aged = update(KeptAnswer).values(answered_at=change.now - timedelta(days=days))
            change.session.execute(aged.filter_by(key=code))
    jobs.prune_kept_answers(database, None)
    with database.read() as session:
        assert session.scalars(select(KeptAnswer.key)).all() == ["C"]


def test_head_answers_as_get_does_with_no_body(api):
    feed = api.make("/feeds", name="Plant")["url"]
    for path in ("/healthz", "/readyz", feed, "/feeds/unknown.ics", "/api/v1/assets"):
        head, get = api.client.head(path), api.client.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert head.headers["content-length"] == get.headers["content-length"]


def test_a_filter_matches_accented_letters_in_any_case(api):
    api.asset()
    api.report("P1", "inspection", 1, technician="Nicolò")
    assert len(api.items("/interventions", technician="NICOLÒ")) == 1
    assert api.items("/interventions", technician="NICOLO") == []


def test_a_fault_in_checking_the_token_is_logged_and_not_blamed_on_the_body(new_url, caplog):
    with own_plant(new_url) as (api, database):
        with database.engine.begin() as connection:
            connection.exec_driver_sql("ALTER TABLE tokens RENAME TO lost")
        with caplog.at_level(logging.ERROR):
            response = api.post("/components", {"code": "A", "name": "A"})
    refused(response, 500, response.headers["x-request-id"])
    assert "tokens" in caplog.text


def test_resuming_the_feed_from_a_place_that_a_restore_removed_is_refused(api, new_plant):
    for code in "ABC":
        api.component(code)
    page = api.read("/events", limit=4)
    seen = page["items"][-1]
    assert len(api.items("/events", after=seen["id"], after_hash=seen["hash"])) == 1
    assert api.items("/events", after=5) == []
    api = new_plant()  # as a backup from before the components would leave it
    refused(api.get("/events", after=seen["id"]), 409, "after", "past the last one, 2", "restored")
    refused(api.get("/events", cursor=page["next"]), 409, "cursor")
    for code in "XYZ":
        api.component(code)
    refused(api.get("/events", after=seen["id"], after_hash=seen["hash"]), 409, "not the one")


@pytest.mark.parametrize("engine", ["sqlite"])
def test_calculators_take_few_threads_and_a_report_does_not_wait_for_them(api, monkeypatch):
    monkeypatch.setattr(calculations, "MOST_WAITING", 40)
    monkeypatch.setattr(calculations, "PATIENCE_SECONDS", 120)
    api.asset()
    release, running = threading.Event(), []
    real = estimate_routes.fitted

    def heavy(*arguments):
        running.append(1)
        assert release.wait(120)
        return real(*arguments)

    monkeypatch.setattr(estimate_routes, "fitted", heavy)
    fit = {"observations": [{"lower": 5, "upper": 5}], "law": "exponential"}

    async def crowd():
        transport, headers = (
            httpx.ASGITransport(api.client.app),
            {"Authorization": f"Bearer {ADMIN_TOKEN}"},
        )
        async with httpx.AsyncClient(
            transport=transport, base_url="http://testserver/api/v1", headers=headers
        ) as client:
            fits = [asyncio.create_task(client.post("/calc/fit", json=fit)) for _ in range(45)]
            answers = asyncio.as_completed(fits)
            try:
                for _ in range(3):
                    refused(await next(answers), 503, "too many")
                report = {"asset": "P1", "type": "inspection", "started_at": hour(1)}
                accepted(await client.post("/interventions", json=report), 201)
                assert len(running) <= calculations.MOST_RUNNING
            finally:
                release.set()
            assert [(await answer).status_code for answer in answers] == [200] * 42

    asyncio.run(crowd())
