"""What `docker compose` makes of the file. The command alone does this, with no engine."""

import json
import shutil
import subprocess

import pytest

from tests.service import ROOT

pytestmark = pytest.mark.slow


def test_every_setting_in_the_env_file_reaches_the_service_and_the_worker(tmp_path):
    if (
        not shutil.which("docker")
        or subprocess.run(["docker", "compose", "version"], capture_output=True).returncode
    ):
        pytest.skip("docker compose is not installed")
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    (tmp_path / ".env").write_text("POSTGRES_PASSWORD=p\nCADENZA_LOG_LEVEL=debug\n")
    command = ["docker", "compose", "config", "--format", "json"]
    services = json.loads(
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    )["services"]
    service, worker = (services[name]["environment"] for name in ("cadenza", "worker"))
    assert service.pop("CADENZA_BACKGROUND_JOBS") == "false"
    assert service == worker
    assert service["CADENZA_LOG_LEVEL"] == "debug"
