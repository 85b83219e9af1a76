from tests.api import accepted


def fill(api):
    accepted(api.post("/calc/line", {}, headers={"Prefer": "respond-async"}), 202)
