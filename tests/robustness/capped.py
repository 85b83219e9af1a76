"""A service process that the system holds to so much memory and so much processor time."""

import os
import re
import resource
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from tests.databases import scratch_database
from tests.reference import unavailable
from tests.service import Service

_SPARE_BYTES = 512 * 2**20
_REFUSAL_SECONDS = 5


@contextmanager
def capped_service(folder):
    """It may grow by `_SPARE_BYTES`. Its workers, which start later, inherit the cap."""
    if not hasattr(resource, "prlimit"):
        unavailable("capping another process needs Linux")
    with (
        scratch_database("sqlite", folder) as url,
        patch.dict(os.environ, MALLOC_ARENA_MAX="1"),  # or each thread reserves 64 MiB unused
        Service(url, background_jobs=False) as service,
    ):
        service.api.client.get("/openapi.json").raise_for_status()  # sets up every route
        status = Path(f"/proc/{service.process.pid}/status").read_text()
        cap = int(re.search(r"VmSize:\s*(\d+) kB", status)[1]) * 1024 + _SPARE_BYTES
        resource.prlimit(service.process.pid, resource.RLIMIT_AS, (cap, cap))
        yield service
        assert service.process.poll() is None, service.output[-3000:]


@contextmanager
def little_work(service):
    """The system ends a service that works for long. Other load on the machine does not count."""
    pid = service.process.pid
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    used = (int(user) + int(system)) // os.sysconf("SC_CLK_TCK")
    before = resource.prlimit(pid, resource.RLIMIT_CPU)
    resource.prlimit(pid, resource.RLIMIT_CPU, (used + _REFUSAL_SECONDS, before[1]))
    yield
    resource.prlimit(pid, resource.RLIMIT_CPU, before)
