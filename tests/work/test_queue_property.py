"""Whatever is done to requests and reports, due work is in the queue once and only once."""

from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from tests.work.plant import STEADY_PLAN, in_days, raise_due, report, task

TASKS = ["WEEKLY", "FIXED", "MONTHLY", "LEGAL"]
SERIES = [*TASKS, None]  # None is the plan's inspection
FAR_DAYS = 20_000  # so far ahead that every series has work due


class WorkQueue(RuleBasedStateMachine):
    def __init__(self, api):
        super().__init__()
        self.api, self.queue = api, {}
        api.asset(in_service_since=in_days(-40))
        api.make("/plans", asset="P1", **STEADY_PLAN)
        task(api, "WEEKLY", due_in=-2)
        task(api, "FIXED", due_in=-16, counts_from="schedule")
        task(api, "MONTHLY", due_in=-1, every_days=28, includes=["WEEKLY"])
        task(api, "LEGAL", due_in=2, every_days=30, statutory=True)

    def step(self, series, action, allowed=(200,), **body):
        request = self.queue[series]
        response = self.api.post(f"/work-requests/{request['id']}/{action}", body)
        assert response.status_code in allowed, response.text
        return response.status_code == 200

    @rule(series=st.sampled_from(SERIES))
    def skip(self, series):
        before = self.queue[series]
        if self.step(series, "cancel", (409,) if series == "LEGAL" else (200,), reason="skipped"):
            self.in_the_queue_once()
            if series != "WEEKLY":  # whose date also depends on the task that includes it
                assert self.queue[series]["due_at"] > before["due_at"]

    @rule(series=st.sampled_from(SERIES), days=st.integers(1, 40))
    def postpone(self, series, days):
        allowed = (200, 422) if series == "LEGAL" else (200,)
        self.step(series, "postpone", allowed, until=in_days(days), reason="later")

    @rule(series=st.sampled_from(SERIES))
    def claim(self, series):
        self.step(series, "claim")

    @rule(series=st.sampled_from(SERIES), kind=st.sampled_from(["preventive", "improvement"]))
    def finish(self, series, kind):
        self.step(series, "finish", type=kind)

    @rule(series=st.sampled_from(SERIES))
    def void_request(self, series):
        self.step(series, "void", reason="mistake")

    @rule(series=st.sampled_from(SERIES), days=st.integers(-30, 0))
    def report_late(self, series, days):
        report(self.api, "preventive" if series else "inspection", days=days, task=series)

    @rule(path=st.sampled_from(["/interventions", "/task-skips"]), place=st.integers(0, 5))
    def void_record(self, path, place):
        if records := self.api.items(path):
            self.api.void(f"{path}/{records[place % len(records)]['id']}")

    @invariant()
    def in_the_queue_once(self):
        queue, due = raise_due(self.api, FAR_DAYS), self.api.items("/due")
        assert Counter(request["task"] for request in queue) == Counter(SERIES)
        assert {request["occurrence"] for request in queue} == {item["occurrence"] for item in due}
        self.queue = {request["task"]: request for request in queue}
        legal = self.queue["LEGAL"]
        assert (legal["scheduled_for"] or "") <= legal["due_at"][:10]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
def test_due_work_is_always_in_the_queue_once_and_only_once(new_plant):
    run_state_machine_as_test(
        lambda: WorkQueue(new_plant()),
        settings=settings(
            max_examples=6,
            stateful_step_count=20,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
