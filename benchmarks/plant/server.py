"""A real server on loopback, and a client so thin that it takes little from the ratios."""

import json
import sys
import time
from http.client import HTTPConnection
from typing import Any

from app.base.instants import now
from tests.api import ADMIN_TOKEN
from tests.service import Service

_HEADERS = {"Authorization": f"Bearer {ADMIN_TOKEN}", "Content-Type": "application/json"}


class Client:
    """One connection, for one thread."""

    def __init__(self, service: Service) -> None:
        self._connection = HTTPConnection(service.address.removeprefix("http://"))
        self._last_used = 0.0

    def fetch(self, method: str, path: str, body: bytes | None, headers: dict[str, str]) -> bytes:
        if time.monotonic() - self._last_used > 2:  # the server drops an idle connection
            self._connection.close()
        self._connection.request(method, path, body, headers)
        response = self._connection.getresponse()
        content, self._last_used = response.read(), time.monotonic()
        assert response.status in (200, 201), content
        return content

    def send(self, method: str, path: str, body: dict[str, Any] | None = None) -> bytes:
        return self.fetch(method, f"/api/v1{path}", body and json.dumps(body).encode(), _HEADERS)

    def due(self, query: str = "") -> list[dict[str, Any]]:
        return json.loads(self.send("GET", f"/due{query}"))["items"]

    def inspect(self, **subject: object) -> None:
        report = {"type": "inspection", "started_at": now().isoformat(), "finding": "ok"}
        self.send("POST", "/interventions", report | subject)


class QuietServer(Service, Client):
    """Cadenza, or the bare yardstick, with no background work."""

    def __init__(self, url: str, *flags: str, bare: bool = False) -> None:
        Service.__init__(self, url, *flags, background_jobs=False)
        Client.__init__(self, self)
        if bare:
            factory = ("--factory", "benchmarks.plant.bare:create_app")
            port = self.address.rpartition(":")[2]
            self._command = [sys.executable, "-m", "uvicorn", *factory, "--port", port]
