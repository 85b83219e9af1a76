import pytest
from sqlalchemy import select
from typer.testing import CliRunner

from app.base.accounts.rules import ensure_admin
from app.base.tables import Table
from app.cli import cli
from tests.api import Api, accepted, hour, refused
from tests.service import Service, run_command


def test_each_role_may_do_what_those_below_it_may(api):
    api.asset()
    report = {"asset": "P1", "type": "inspection", "started_at": hour(1)}
    statuses = {}
    for role in ("viewer", "technician", "planner", "admin"):
        user = api.as_role(role)
        answers = [
            user.get("/assets"),
            user.post("/interventions", report),
            user.post("/components", {"code": role, "name": role}),
            user.get("/accounts"),
        ]
        statuses[role] = [answer.status_code for answer in answers]
    assert statuses == {
        "viewer": [200, 403, 403, 403],
        "technician": [200, 201, 403, 403],
        "planner": [200, 201, 201, 403],
        "admin": [200, 201, 201, 200],
    }


@pytest.mark.parametrize("how", ["revoked", "expired", "shut out"])
def test_a_token_stops_working_at_once(api, how):
    account = api.make("/accounts", code="T-014", role="viewer")
    token = api.make("/tokens", account="T-014", expires_at=hour(0) if how == "expired" else None)
    if how == "revoked":
        api.void(f"/tokens/{token['id']}")
    if how == "shut out":
        api.amend(f"/accounts/{account['id']}", active=False)
    refused(Api(api.client, token["token"]).get("/me"), 401)


def test_no_table_holds_a_token_or_a_password(api, database):
    key = {"Idempotency-Key": "once"}
    api.make("/accounts", code="T-014", role="viewer", password="a long pass phrase")
    token = accepted(api.post("/tokens", {"account": "T-014"}, headers=key), 201)["token"]
    assert api.post("/tokens", {"account": "T-014"}, headers=key).json()["token"] is None
    with database.read() as session:
        stored = str([session.execute(select(t)).all() for t in Table.metadata.sorted_tables])
    assert "T-014" in stored
    assert token not in stored
    assert "pass phrase" not in stored
    assert "argon2" not in api.get("/events").text


def test_the_last_admin_stays(api):
    refused(api.patch("/accounts/1", {"role": "viewer"}), 409, "last admin")
    assert api.read("/me")["role"] == "admin"


def test_a_new_admin_token_setting_replaces_the_old(api, database):
    with database.write("test") as change:
        assert ensure_admin(change, "a-new-token") is None
    refused(api.get("/me"), 401)
    assert Api(api.client, "a-new-token").read("/me")["code"] == "admin"


@pytest.mark.slow
def test_the_first_start_prints_a_token_and_the_command_line_manages_more(tmp_path):
    url = f"sqlite:///{tmp_path}/plant.db"
    runner = CliRunner(env={"CADENZA_DATABASE_URL": url})
    assert runner.invoke(cli, "account add T-014 --role technician").exit_code == 0
    token = runner.invoke(cli, "token add t-014").stdout.strip()
    with Service(url, admin_token="") as service:
        printed = next(word for word in service.output.split() if word.startswith("cdz_"))
        assert Api(service.api.client, printed).read("/me")["role"] == "admin"
        technician = Api(service.api.client, token)
        assert technician.read("/me")["role"] == "technician"
        runner.invoke(cli, "token revoke 1")
        refused(technician.get("/me"), 401)
    unknown = run_command(url, "token", "add", "nobody")
    assert (unknown.returncode, "no account" in unknown.stderr) == (1, True)
