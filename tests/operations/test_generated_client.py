"""A client that a real generator makes from the description can do a technician's day."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.api import ADMIN_TOKEN, hour
from tests.reference import unavailable
from tests.service import Service

pytestmark = pytest.mark.slow

USE = """
import datetime, json, sys
from plant import AuthenticatedClient
from plant.api.history import record_intervention
from plant.api.plans import list_due
from plant.models import InterventionIn, InterventionInType, Problem

address, token, instant = sys.argv[1:]
client = AuthenticatedClient(address, token, httpx_args={"trust_env": False})
report = InterventionIn(
    asset="P1",
    type_=InterventionInType.INSPECTION,
    started_at=datetime.datetime.fromisoformat(instant),
)
made = [record_intervention.sync(client=client, body=report, idempotency_key="k") for _ in "12"]
problem = list_due.sync(client=client, asset="P2")
assert isinstance(problem, Problem)
print(json.dumps({
    "ids": [one.id for one in made],
    "due": [item.due_at.isoformat() for item in list_due.sync(client=client).items],
    "wrong": problem.errors[0].field,
}))
"""


def _run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_a_generated_client_posts_a_report_and_reads_what_is_due(tmp_path):
    generator = shutil.which("openapi-python-client")
    if not generator:
        unavailable("openapi-python-client is not on PATH; `make test` installs it")
    python = Path(generator).resolve().with_name("python")  # has what the client imports
    with Service(f"sqlite:///{tmp_path / 'plant.db'}") as service:
        api = service.api
        (tmp_path / "openapi.json").write_bytes(api.client.get("/openapi.json").content)
        (tmp_path / "config.json").write_text('{"post_hooks": []}')
        options = "--path openapi.json --config config.json --output-path plant --meta none"
        _run(generator, "generate", *options.split(), "--fail-on-warning", cwd=tmp_path)

        api.asset()
        costs = {"inspection_cost": 100, "undetected_cost_per_hour": 5}
        api.make("/plans", asset="P1", law={"name": "exponential", "mean": 1000}, **costs)
        (before,) = api.items("/due")
        arguments = (service.address, ADMIN_TOKEN, hour(50))
        seen = json.loads(_run(python, "-B", "-c", USE, *arguments, cwd=tmp_path))
        (after,) = api.items("/due")
    assert after["due_at"] > before["due_at"]
    assert seen == {
        "ids": [1, 1],
        "due": [after["due_at"].replace("Z", "+00:00")],
        "wrong": "asset",
    }
