"""A client that a real generator makes from the description can do a technician's day."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.api import ADMIN_TOKEN, hour
from tests.plants import put_first_release
from tests.reference import unavailable
from tests.service import ROOT, Service

pytestmark = pytest.mark.slow

USE = """
import datetime, json, sys
from plant import AuthenticatedClient
from plant.api.history import record_intervention
from plant.api.plans import list_due
from plant.models import InterventionIn, InterventionInType, Problem

address, token, asset, instant = sys.argv[1:]
client = AuthenticatedClient(address, token, httpx_args={"trust_env": False})
report = InterventionIn(
    asset=asset,
    type_=InterventionInType.INSPECTION,
    started_at=datetime.datetime.fromisoformat(instant),
)
made = [record_intervention.sync(client=client, body=report, idempotency_key="k") for _ in "12"]
problem = list_due.sync(client=client, asset="P2")
assert isinstance(problem, Problem)
print(json.dumps({
    "ids": [answer.id for answer in made],
    "due": [item.due_at.isoformat() for item in list_due.sync(client=client, asset=asset).items],
    "wrong": problem.errors[0].field,
}))
"""


def _run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def _generate(description, folder):
    """Generate a client in the folder, and return the Python that has what it imports."""
    generator = shutil.which("openapi-python-client")
    if not generator:
        unavailable("openapi-python-client is not on PATH; `make test-all` installs it")
    (folder / "openapi.json").write_bytes(description)
    (folder / "config.json").write_text('{"post_hooks": []}')
    options = "--path openapi.json --config config.json --output-path plant --meta none"
    _run(generator, "generate", *options.split(), "--fail-on-warning", cwd=folder)
    return Path(generator).resolve().with_name("python")


def _check_client(python, folder, service, asset):
    """Have the client report an inspection twice under one key, and read the date that follows."""
    api = service.api
    (before,), reports = api.items("/due", asset=asset), len(api.items("/interventions"))
    arguments = (service.address, ADMIN_TOKEN, asset, hour(6000))
    seen = json.loads(_run(python, "-B", "-c", USE, *arguments, cwd=folder))
    (after,) = api.items("/due", asset=asset)
    assert after["due_at"] > before["due_at"]
    assert seen == {
        "ids": [reports + 1] * 2,
        "due": [after["due_at"].replace("Z", "+00:00")],
        "wrong": "asset",
    }


def test_a_generated_client_posts_a_report_and_reads_what_is_due(emptied_service, tmp_path):
    service = emptied_service()
    api = service.api
    python = _generate(api.client.get("/openapi.json").content, tmp_path)
    api.asset()
    costs = {"inspection_cost": 100, "undetected_cost_per_hour": 5}
    api.make("/plans", asset="P1", law={"name": "exponential", "mean": 1000}, **costs)
    _check_client(python, tmp_path, service, "P1")


@pytest.fixture(scope="module")
def released_client(tmp_path_factory):
    """Generate a client from the kept description, with what it needs of the prose put back."""
    folder = tmp_path_factory.mktemp("client")
    kept = json.loads((ROOT / "tests" / "contract" / "openapi.json").read_bytes())
    kept["paths"]["/api/v1/interventions"]["post"]["tags"] = ["History"]
    kept["paths"]["/api/v1/due"]["get"]["tags"] = ["Plans"]
    for operations in kept["paths"].values():
        for operation in operations.values():
            for reply in operation["responses"].values():
                reply["description"] = ""
    return _generate(json.dumps(kept).encode(), folder), folder


def test_the_last_releases_client_works_on_the_first_releases_plant(released_client, new_url):
    with Service(put_first_release(new_url), background_jobs=False) as service:
        _check_client(*released_client, service, "GEARBOX")
