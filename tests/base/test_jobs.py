"""Long requests as jobs, and the workers that run them."""

import signal
import subprocess
import sys
import time
from datetime import timedelta

import pytest
from sqlalchemy import func, select, update

from app.base.instants import now
from app.base.jobs import rules
from app.base.jobs.middleware import LONG_OPERATIONS
from app.base.jobs.running import run_job
from app.base.jobs.tables import BackgroundRequest, RequestChunk
from tests.api import accepted, hour, refused
from tests.service import ROOT, Service, environment_for

ASYNC = {"Prefer": "wait=5, respond-async"}


def queue_import(api, rows=3, **form):
    lines = ["asset,type,started_at", *(f"P1,inspection,{hour(at)}" for at in range(rows))]
    files = {"file": ("reports.csv", "\n".join(lines).encode())}
    return api.request("POST", "/imports", files=files, data=form, headers=ASYNC)


def test_every_long_operation_exists(api):
    paths = api.client.app.openapi()["paths"].values()
    assert {
        operation["operationId"] for path in paths for operation in path.values()
    } >= LONG_OPERATIONS


def test_a_job_gives_the_answer_of_the_direct_request_and_stores_once(api, database, monkeypatch):
    monkeypatch.setattr(rules, "_CHUNK_BYTES", 100)
    api.asset()
    planner = api.as_role("planner")
    queued = queue_import(planner)
    assert accepted(queued, 202)["state"] == "queued"
    assert queued.headers["Location"] == "/api/v1/jobs/1"
    assert api.items("/interventions") == []

    with monkeypatch.context() as dying:  # between the import's commit and the note of its end
        dying.setattr("app.base.jobs.running.end_job", lambda *_: None)
        run_job(api.client.app, database, 1)
    assert planner.read("/jobs/1")["state"] == "running"
    run_job(api.client.app, database, 1)

    job = planner.read("/jobs/1")
    assert (job["state"], job["status"], job["progress"]) == ("done", 201, 1)
    assert (job["result"]["created"], len(api.items("/interventions"))) == (3, 3)
    assert api.items("/events")[-1]["actor"] == "planner-1"
    with database.read() as session:
        assert session.scalar(select(func.count()).select_from(RequestChunk)) == 0


def test_a_refusal_is_the_jobs_result(api, database):
    accepted(queue_import(api, kind="nonsense"), 202)
    run_job(api.client.app, database, 1)
    job = api.read("/jobs/1")
    assert (job["state"], job["status"]) == ("failed", 422)
    assert "kind" in job["result"]["detail"]


def test_jobs_obey_roles_and_limits(api, database, monkeypatch):
    monkeypatch.setattr(rules, "MOST_UNFINISHED", 1)
    viewer, planner = api.as_role("viewer"), api.as_role("planner")
    refused(queue_import(viewer), 403, "planner")
    refused(viewer.request("POST", "/calc/line", content=b" " * 2**22, headers=ASYNC), 413, "limit")
    accepted(queue_import(planner), 202)
    refused(queue_import(planner), 503, "under way")
    refused(viewer.get("/jobs/1"), 404)
    accepted(viewer.request("GET", "/assets", headers=ASYNC))

    api.amend("/accounts/3", active=False)
    run_job(api.client.app, database, 1)
    assert api.read("/jobs/1")["status"] == 403


def test_a_job_that_keeps_killing_its_worker_is_given_up_and_later_forgotten(
    api, database, monkeypatch
):
    accepted(queue_import(api), 202)
    with database.write_derived(1) as session:
        session.execute(update(BackgroundRequest).values(attempts=3))
    run_job(api.client.app, database, 1)
    rules.prune_jobs(database)
    assert api.read("/jobs/1")["result"]["code"] == "job.given_up"
    monkeypatch.setattr(rules, "now", lambda: now() + timedelta(days=2))
    rules.prune_jobs(database)
    assert api.read("/jobs/1")["result"] is None


def wait_for(condition, pause=0.1):
    deadline = time.monotonic() + 900  # jobs run at a low priority
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(pause)


@pytest.mark.slow
def test_a_worker_killed_in_a_job_loses_nothing_and_another_does_it_once(new_url):
    def start_worker():
        command = [sys.executable, "-m", "app", "worker"]
        return subprocess.Popen(command, cwd=ROOT, env=environment_for(new_url))

    with Service(new_url, background_jobs=False) as service:
        api = service.api
        api.asset()
        accepted(queue_import(api, rows=8000), 202)
        with start_worker() as first:
            try:
                wait_for(lambda: api.read("/jobs/1")["state"] != "queued")
            finally:
                first.kill()
        assert api.read("/jobs/1")["state"] == "running"
        with start_worker() as second:
            try:
                wait_for(lambda: api.read("/jobs/1")["ended_at"], pause=1)
            finally:
                second.send_signal(signal.SIGTERM)
        assert second.returncode == 0
        assert (
            api.read("/jobs/1")["result"]["created"]
            == len(api.items("/interventions", limit=1000))
            == 8000
        )
        assert len(api.items("/imports")) == 1


@pytest.mark.slow
def test_the_command_line_loads_no_heavy_library_until_a_command_runs():
    heavy = {"alembic", "fastapi", "numpy", "scipy", "sqlalchemy", "uvicorn"}
    script = "import sys, app.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert "app.planning.commands" in loaded
    assert heavy.intersection(loaded) == set()
