"""A real `cadenza serve` process on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from tests.api import ADMIN_TOKEN, Api

ROOT = Path(__file__).parents[1]


def environment_for(url, **settings):
    named = {f"CADENZA_{name.upper()}": str(value) for name, value in settings.items()}
    return {**os.environ, "CADENZA_DATABASE_URL": url, "CADENZA_ADMIN_TOKEN": ADMIN_TOKEN, **named}


def run_command(url, *words, **options):
    """Run `cadenza WORDS` to its end."""
    command = [sys.executable, "-m", "app", *map(str, words)]
    return subprocess.run(
        command, cwd=ROOT, env=environment_for(url), capture_output=True, text=True, **options
    )


class Service:
    """A context manager. After `kill`, `start` serves again on the same port."""

    def __init__(self, url, *flags, **settings):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.database_url = url
        self.address = f"http://127.0.0.1:{port}"
        self.api = Api(httpx.Client(base_url=self.address, timeout=120, trust_env=False))
        self._command = [sys.executable, "-m", "app", "serve", "--port", str(port), *flags]
        self._environment = environment_for(url, **settings)

    def __enter__(self):
        self._log = tempfile.TemporaryFile("a+")
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self.api.client.close()
        self._log.close()

    @property
    def output(self):
        self._log.seek(0)
        return self._log.read()

    def start(self):
        self.process = subprocess.Popen(
            self._command,
            cwd=ROOT,
            env=self._environment,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,
        )
        deadline = time.monotonic() + 240
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                self.api.client.get("/healthz").raise_for_status()
                return
            except httpx.TransportError:
                time.sleep(0.1)
        self.kill()
        raise AssertionError(f"the service did not start:\n{self.output}")

    def kill(self):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
