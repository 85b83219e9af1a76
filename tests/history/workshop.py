"""A small line with gearbox positions, and short words for moving parts about it."""

from tests.api import hour


class Workshop:
    """Instants are hours after START. Writes return the response, accepted or not."""

    def __init__(self, api, **gearbox):
        self.api = api
        api.component("GB", **gearbox)
        api.asset("L1", "line")
        for code in ("P1", "P2", "P3"):
            api.asset(code, parent="L1", component="GB")

    def report(self, asset, start, end=None, **fields):
        times = {"started_at": hour(start), "ended_at": None if end is None else hour(end)}
        body = {"asset": asset, "type": "preventive", **times, **fields}
        return self.api.post("/interventions", body)

    def fit(self, serial, asset, start, end=None, **fields):
        return self.report(asset, start, end, installed_part=gearbox(serial), **fields)

    def move(self, part, to, at, **fields):
        body = {"part": part, "to": to, "moved_at": hour(at), **fields}
        return self.api.post("/part-movements", body)

    def part(self, code, component="GB", by="serial"):
        """The id of a serial or a lot, which is registered if need be."""
        name = {"component": component, by: code}
        known = self.api.items("/parts", **name)
        return (known[0] if known else self.api.make("/parts", **name))["id"]

    def installed(self, at, asset="L1", **filters):
        rows = self.api.items("/configuration", asset=asset, at=hour(at), **filters)
        return [(row["asset"], row["serial"] or row["lot"]) for row in rows]

    def status(self, part, at):
        return self.api.read(f"/parts/{part}/status", as_of=hour(at))

    def places(self, part, at):
        stays = self.api.items(f"/parts/{part}/stays", as_of=hour(at))
        return [(stay["asset"] or stay["place"], stay["operating_hours"]) for stay in stays]


def gearbox(serial, **fields):
    return {"component": "GB", "serial": serial, **fields}


def made(response):
    assert response.status_code == 201, response.text
    return response.json()["id"]
