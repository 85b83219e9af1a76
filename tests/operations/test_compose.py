"""The compose file, read as YAML. Running it needs a Docker engine, which the tests do not."""

import yaml

from tests.service import ROOT


def test_the_service_and_the_worker_get_the_env_file_and_only_the_worker_runs_jobs():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    service, worker = services["cadenza"], services["worker"]
    assert service["env_file"] == worker["env_file"] == ".env"
    assert service["environment"] == worker["environment"] | {"CADENZA_BACKGROUND_JOBS": "false"}
    assert worker["command"] == ["cadenza", "worker"]
    for name, value in worker["environment"].items():  # `environment` wins over the file
        assert value.startswith(f"${{{name}") or name == "PGPASSWORD"
