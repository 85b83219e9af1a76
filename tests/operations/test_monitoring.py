import json
import threading
import time

import httpx
import pytest
from fastapi import APIRouter
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families
from pydantic import ValidationError

from app.base.accounts.schemas import AccountIn
from app.base.background import PeriodicJob, running
from app.base.monitoring.logs import without_secrets
from app.main import create_app
from app.settings import Settings
from tests.api import ADMIN_TOKEN, accepted, refused
from tests.service import Service

BEARER = {"Authorization": f"Bearer {ADMIN_TOKEN}"}


def _requests(client):
    text = client.get("/metrics", headers=BEARER).raise_for_status().text
    return {
        (sample.labels["operation"], sample.labels["status"]): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name == "cadenza_http_requests_total"
    }


def _log(service):
    return [json.loads(line) for line in service.output.splitlines() if line.startswith("{")]


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(folder))  # killed workers leave their counts behind
        service = Service(f"sqlite:///{folder / 'plant.db'}", "--workers", "2")
    with service:
        deadline = time.monotonic() + 120
        while service.output.count("startup complete") < 2 and time.monotonic() < deadline:
            time.sleep(0.1)
        yield service


@pytest.mark.slow
def test_metrics_add_up_over_workers_whichever_is_asked(two_workers):
    closing = {"Connection": "close"}  # so that each request may reach either worker
    with httpx.Client(base_url=two_workers.address, headers=closing, trust_env=False) as client:
        asked, workers = 0, set()
        while len(workers) < 2:
            assert asked < 2000, "only one worker ever answered"
            accepted(client.get("/api/v1/me", headers=BEARER))
            asked += 1
            lines = [line for line in _log(two_workers) if line["message"] == "request"]
            workers = {line["process"] for line in lines if line["operation"] == "get_own_account"}
        while sum(line.get("operation") == "get_own_account" for line in _log(two_workers)) < asked:
            time.sleep(0.01)
        assert {_requests(client)["get_own_account", "200"] for _ in range(10)} == {asked}


def test_the_log_tells_who_did_what_and_holds_no_secret(two_workers):
    api = two_workers.api
    account = {"code": "T-014", "role": "technician", "password": "correct-horse"}
    accepted(api.post("/accounts", account), 201)
    token = api.make("/tokens", account="T-014")["token"]
    for path in (f"/{token}", f"/{token[4:]}", f"/api/v1/me?token={token}"):
        api.client.get(path, headers={"X-Request-ID": token})
    api.post("/accounts", account, headers={"X-Request-ID": "mes-4711"})
    deadline = time.monotonic() + 30
    while "mes-4711" not in two_workers.output and time.monotonic() < deadline:
        time.sleep(0.01)
    (line,) = [line for line in _log(two_workers) if line.get("request_id") == "mes-4711"]
    told = {"method": "POST", "path": "/api/v1/accounts", "status": 409, "actor": "admin"}
    assert line.items() >= told.items()
    for secret in (ADMIN_TOKEN, token[4:], "correct-horse"):
        assert secret not in two_workers.output


def test_metrics_need_a_token_and_callers_cannot_add_labels(api):
    refused(api.client.get("/metrics"), 401)
    _requests(api.client)
    before = _requests(api.client)
    for number in range(5):
        api.get(f"/nowhere-{number}")
        api.get(f"/assets/{number + 1}")
    after = _requests(api.client)
    grown = {key: count - before.get(key, 0) for key, count in after.items()}
    assert {key: count for key, count in grown.items() if count} == {
        ("other", "404"): 5,
        ("get_asset", "404"): 5,
        ("get_metrics", "200"): 1,
    }


@pytest.mark.parametrize("given", ['a"b', "a b", "x" * 65, "", "cdz_abc", "plain-token"])
def test_a_request_id_that_could_do_harm_is_replaced(api, given):
    headers = {"X-Request-ID": given, "Authorization": "Bearer plain-token"}
    answered = api.client.get("/healthz", headers=headers).headers["x-request-id"]
    assert len(bytes.fromhex(answered)) == 8


def test_a_fault_of_the_service_names_its_request_id(tmp_path):
    app = create_app(Settings(database_url=f"sqlite:///{tmp_path / 'plant.db'}"))
    router = APIRouter()
    router.add_api_route("/api/v1/fault", lambda: 1 / 0)
    app.include_router(router)
    client = TestClient(app, raise_server_exceptions=False)
    response = client.get("/api/v1/fault", headers={"X-Request-ID": "mes-1"})
    refused(response, 500, "mes-1")
    assert response.headers["x-request-id"] == "mes-1"


def test_alive_is_not_ready_while_the_database_is_out_of_reach(api, tmp_path):
    assert accepted(api.client.get("/readyz")) == {"status": "ok"}
    client = TestClient(create_app(Settings(database_url=f"sqlite:///{tmp_path}/gone/plant.db")))
    accepted(client.get("/healthz"))
    refused(client.get("/readyz"), 503, "database")


def test_secrets_in_an_errors_text_are_masked():
    with pytest.raises(ValidationError) as invalid:
        AccountIn(code="T-014", role="viewer", password="s3cret")
    texts = ["postgresql://u:s3cret@db/x", "Bearer s3cret", "whsec_s3cret==", str(invalid.value)]
    for text in texts:
        assert "s3cret" in text
        assert "s3cret" not in without_secrets(text)


def test_a_job_that_fails_is_run_again_and_stops_with_the_service(database):
    runs, again = [], threading.Event()

    def work(database, settings):
        runs.append((database, settings, threading.current_thread()))
        if len(runs) == 1:
            raise RuntimeError("first run")
        again.set()

    with running([PeriodicJob(work, every_seconds=0.01)], database, "settings"):
        assert again.wait(30)
    *arguments, thread = runs[-1]
    assert (arguments, thread.is_alive()) == ([database, "settings"], False)
