"""A bench repair, and the requests about it."""

from tests.api import hour

BODIES = {
    "/part-repairs": {
        "component": "GB",
        "serial": "SN-2",
        "started_at": hour(120),
        "ended_at": hour(123),
        "faults": ["Seal worn"],
        "materials": [{"component": "RING"}],
    }
}
CODES = {"part_repair": [1], "certificate": [1]}


def fill(api):
    api.make("/part-repairs", **BODIES["/part-repairs"])
