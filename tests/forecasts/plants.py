"""Histories for the tests of laws and forecasts, sent through the importer for speed."""

import numpy as np

from tests.api import hour
from tests.exchange.importing import imported

COSTS = {"inspection_cost": 1000, "undetected_cost_per_hour": 100}


def repaired(api, failures):
    """File a repair at each of the hours given by asset code; `M/P` makes a machine's position."""
    rows = [
        f"{code.replace('/', ',') if '/' in code else f'{code},'},corrective,{hour(round(at, 2))}"
        for code, hours in failures.items()
        for at in np.asarray(hours, dtype=float).tolist()
    ]
    asset = ["machine", "position"] if "/" in next(iter(failures)) else "machine"
    content = "\n".join(["machine,position,type,started_at", *rows])
    reply = imported(api, content, {"columns": {"asset": asset}, "create_assets": True})
    assert not reply["rejected"]


def renewals(law, rng, until, start=0):
    """Draw the hours at which a position fails, each failure mended at once."""
    hours = start + law.sample(rng, 400).cumsum()
    return hours[hours < until]


def codes(reply):
    return [warning["code"] for warning in reply["warning_details"]]
