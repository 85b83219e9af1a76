"""The week names a job that Cadenza raised in the reader's language, and a typed one as typed."""

from tests.web.furnished import ago
from tests.web.visitor import Visitor


def test_the_week_translates_only_the_titles_that_cadenza_wrote(api):
    api.asset()
    api.asset("P2")
    api.make("/interventions", asset="P1", type="inspection", finding="degraded", started_at=ago(1))
    api.make("/work-requests", asset="P2", priority="low", description="Leaks {oil}")

    text = Visitor(api, language="it").as_role("planner").open("/week").text
    assert "Trovato degradato." in text
    assert "Leaks {oil}" in text
