import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from pydantic import ValidationError
from sqlalchemy import update
from standardwebhooks import WebhookVerificationError

from app.base.database import Database
from app.exchange.webhooks import delivering, queueing, sending
from app.exchange.webhooks.jobs import jobs
from app.exchange.webhooks.tables import Delivery
from app.planning.alerts.alert import Alert
from app.settings import Settings
from tests.api import accepted, counted_queries, refused
from tests.receiver import receiving


@pytest.fixture
def receiver(api):
    """The only host on the list."""
    with receiving() as receiver:
        _allow(api, receiver.host)
        yield receiver


@pytest.fixture
def unlisted():
    with receiving() as receiver:
        yield receiver


def _allow(api, hosts):
    state = api.client.app.state
    state.settings = Settings(database_url=state.settings.database_url, webhook_hosts=hosts)


def _run_jobs(api, database=None):
    state = api.client.app.state
    for job in jobs:
        job.work(database or state.database, state.settings)


def _hook(api, receiver, **fields):
    wanted = fields or {"topics": ["change"], "records": ["component"]}
    return api.make("/webhooks", url=receiver.url, **wanted)


def _log(api, hook, **filters):
    return api.items(f"/webhooks/{hook['id']}/deliveries", **filters)


def _waits_are_over(database):
    with database.write("test") as change:
        waiting = update(Delivery).where(Delivery.state == "pending")
        change.session.execute(waiting.values(next_attempt_at=change.now))


def test_a_change_arrives_once_as_in_the_feed_and_signed(api, receiver):
    api.component("before the webhook")
    hook = _hook(api, receiver)
    api.asset()
    api.amend(f"/components/{api.component('Füller')['id']}", name="Füller “2”")
    _run_jobs(api)
    _run_jobs(api)
    messages = receiver.verified(hook["secret"])
    assert [one["type"] for one in messages] == ["component.created", "component.amended"]
    assert [one["data"] for one in messages] == api.items("/events", record="component")[1:]
    assert [one["message_id"] for one in _log(api, hook, state="delivered")] == receiver.ids
    with pytest.raises(WebhookVerificationError):
        receiver.verified(_hook(api, receiver)["secret"])


def test_the_secret_is_shown_once_and_only_admins_see_webhooks(api, receiver):
    body, key = {"url": receiver.url, "topics": ["change"]}, {"Idempotency-Key": "k"}
    secret = accepted(api.post("/webhooks", body, headers=key), 201)["secret"]
    assert accepted(api.post("/webhooks", body, headers=key), 201)["secret"] is None
    for path in ("/webhooks", "/webhooks/1", "/webhooks/1/versions", "/events"):
        assert secret[6:] not in str(api.read(path))
    planner = api.as_role("planner")
    assert receiver.url not in str(planner.read("/events"))
    refused(planner.post("/webhooks", body), 403)
    refused(planner.get("/webhooks/1/deliveries"), 403)


def test_only_listed_hosts_can_be_set(api, receiver, unlisted):
    hook = _hook(api, receiver)
    for url, word in [
        (unlisted.url, "CADENZA_WEBHOOK_HOSTS"),
        (f"http://{unlisted.host}/?{receiver.host}", "CADENZA_WEBHOOK_HOSTS"),
        (f"http://{receiver.host}@{unlisted.host}/", "password"),
        (f"ftp://{receiver.host}/", "https://"),
        (receiver.host, "https://"),
        (f"http://{receiver.host}x/", "spelling"),
    ]:
        refused(api.post("/webhooks", {"url": url, "topics": ["change"]}), 422, "url", word)
        refused(api.patch(f"/webhooks/{hook['id']}", {"url": url}), 422, "url", word)
    _allow(api, "")
    refused(api.post("/webhooks", {"url": receiver.url, "topics": ["change"]}), 422, "url")
    _allow(api, "127.0.0.1")
    assert _hook(api, unlisted)["url"] == unlisted.url
    with pytest.raises(ValidationError, match="no scheme"):
        _allow(api, receiver.url)


def test_a_filter_that_could_match_nothing_is_refused(api, receiver):
    body = {"url": receiver.url, "topics": ["change"], "records": ["report"]}
    refused(api.post("/webhooks", body), 422, "records", "intervention")
    refused(api.post("/webhooks", body | {"topics": ["overdue"]}), 422, "records", "change")


def test_a_host_taken_off_the_list_gets_nothing_more(api, receiver):
    hook = _hook(api, receiver)
    api.component()
    _allow(api, "")
    _run_jobs(api)
    assert receiver.received == []
    assert "CADENZA_WEBHOOK_HOSTS" in _log(api, hook)[0]["attempts"][0]["error"]


def test_neither_a_redirect_nor_a_proxy_leads_elsewhere(api, receiver, unlisted, monkeypatch):
    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, f"http://{unlisted.host}")
    monkeypatch.setenv("no_proxy", "")
    receiver.answer, receiver.location = lambda: 307, unlisted.url
    hook = _hook(api, receiver)
    api.component()
    _run_jobs(api)
    assert (len(receiver.received), unlisted.received) == (1, [])
    assert "redirect" in _log(api, hook, state="pending")[0]["attempts"][0]["error"]


def test_retries_wait_ever_longer_under_one_id_and_can_be_renewed(api, database, receiver):
    receiver.answer = lambda: 500
    hook = _hook(api, receiver)
    api.component()
    waits = []
    for _ in range(10):
        _run_jobs(api)
        (delivery,) = _log(api, hook)
        if again := delivery["next_attempt_at"]:
            last = delivery["attempts"][-1]["at"]
            waits.append(datetime.fromisoformat(again) - datetime.fromisoformat(last))
        _waits_are_over(database)
    assert delivery["state"] == "failed"
    assert waits[:-1] == sorted(waits[:-1])
    assert timedelta(days=2.5) < sum(waits, timedelta()) < timedelta(days=3)
    receiver.answer = lambda: 200
    _run_jobs(api)
    assert api.ask(f"/webhooks/{hook['id']}/retry") == {"retried": 1}
    _run_jobs(api)
    assert receiver.ids == [delivery["message_id"]] * 11
    assert [one["status"] for one in _log(api, hook)[0]["attempts"]] == [500] * 10 + [200]


def test_a_silent_receiver_holds_up_neither_writers_nor_others(api, receiver, monkeypatch):
    monkeypatch.setattr(sending, "TIMEOUT_SECONDS", 1)
    released, written = threading.Event(), threading.Event()

    def write_and_fall_silent():
        api.asset()
        written.set()
        released.wait(60)

    with receiving() as prompt:
        _allow(api, f"{receiver.host}, {prompt.host}")
        receiver.answer = write_and_fall_silent
        silent, _ = _hook(api, receiver), _hook(api, prompt)
        api.component("A")
        api.component("B")
        _run_jobs(api)
        assert written.wait(60)
        released.set()
    first, second = _log(api, silent, state="pending")
    assert "did not answer" in first["attempts"][0]["error"]
    assert (second["attempts"], len(prompt.received)) == ([], 2)


def test_the_write_lock_is_free_during_a_send_and_untouched_when_idle(api, database, receiver):
    receiver.answer = lambda: (
        api.post("/assets", {"code": "A", "name": "A", "kind": "line"}).status_code
    )
    hook = _hook(api, receiver, topics=["change", "overdue"], records=["component"])
    api.component()
    _run_jobs(api)
    assert [one["status"] for one in _log(api, hook)[0]["attempts"]] == [201]
    _run_jobs(api)
    with counted_queries(database) as statements:
        _run_jobs(api)
    assert [one for one in statements if "IMMEDIATE" in one or "FOR UPDATE" in one] == []


def test_a_dead_senders_lease_runs_out_and_another_sends(api, database, receiver, monkeypatch):
    hook = _hook(api, receiver)
    api.component()
    with monkeypatch.context() as patch:
        patch.setattr(delivering, "_settle", lambda *_: None)
        _run_jobs(api)
    _run_jobs(api)
    assert len(receiver.ids) == 1
    _waits_are_over(database)
    _run_jobs(api)
    assert receiver.ids == [_log(api, hook, state="delivered")[0]["message_id"]] * 2


def test_senders_side_by_side_send_each_message_once(api, receiver, monkeypatch):
    monkeypatch.setattr(queueing, "_BATCH", 7)
    monkeypatch.setattr(delivering, "_BATCH", 3)
    hook = _hook(api, receiver)
    codes = [api.component(f"C{number:02}")["code"] for number in range(20)]

    def process(_):
        with closing(Database(api.client.app.state.settings)) as own:
            for _ in range(4):
                _run_jobs(api, own)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(process, range(3)))
    assert (
        sorted(one["data"]["after"]["code"] for one in receiver.verified(hook["secret"])) == codes
    )


def test_a_backlog_waits_in_the_event_log_and_none_of_it_is_lost(api, receiver, monkeypatch):
    monkeypatch.setattr(queueing, "_BATCH", 2)
    monkeypatch.setattr(queueing, "_MOST_PENDING", 2)
    receiver.answer = lambda: None
    hook = _hook(api, receiver)
    for code in "ABCDE":
        api.component(code)
    for _ in range(3):
        _run_jobs(api)
    assert len(_log(api, hook)) == 2
    receiver.answer = lambda: 204
    _waits_are_over(api.client.app.state.database)
    for _ in range(3):
        _run_jobs(api)
    assert len(_log(api, hook, state="delivered")) == 5


def test_a_paused_webhook_catches_up_and_a_voided_one_is_silent(api, database, receiver):
    hook = _hook(api, receiver)
    path = f"/webhooks/{hook['id']}"
    api.amend(path, active=False)
    api.component("A")
    _run_jobs(api)
    assert receiver.received == []
    api.amend(path, active=True)
    _run_jobs(api)
    api.component("B")
    queueing.queue_changes(database, None)
    api.void(path)
    _run_jobs(api)
    assert len(receiver.received) == 1
    assert [one["state"] for one in _log(api, hook)] == ["delivered", "failed"]


def test_each_condition_is_told_once_to_each_who_asked_however_long_it_lasts(
    api, database, receiver, monkeypatch
):
    alerts = [
        Alert("reorder", "r-1", None, {"quantity": 4}),
        Alert("limit_crossed", "l-1", "P1", {}),
    ]
    monkeypatch.setattr(queueing, "current_alerts", lambda *_: alerts * 2)
    stores = _hook(api, receiver, topics=["reorder"])
    _run_jobs(api)
    (message,) = receiver.verified(stores["secret"])
    assert message["type"] == "reorder"
    assert message["data"] == {"key": "r-1", "asset": None, "quantity": 4}
    both = _hook(api, receiver, topics=["reorder", "limit_crossed", "change"])
    api.component()
    _run_jobs(api)
    assert len(_log(api, both, state="delivered")) == 3
    with database.write("test") as change:
        change.session.execute(update(Delivery).values(queued_at=change.now - timedelta(days=31)))
    _run_jobs(api)
    _run_jobs(api)
    assert [one["key"] for one in _log(api, both)] == ["r-1", "l-1"]
    assert len(receiver.received) == 4


def test_an_overdue_inspection_is_told_and_then_the_next_as_due_soon(api, receiver):
    api.asset()
    costs = {"inspection_cost": 10, "undetected_cost_per_hour": 5}
    api.make("/plans", asset="P1", law={"name": "exponential", "mean": 1000}, **costs)
    hook = _hook(api, receiver, topics=["due_soon", "overdue"])
    _run_jobs(api)
    api.make("/interventions", asset="P1", type="inspection", started_at=str(datetime.now(UTC)))
    _run_jobs(api)
    _run_jobs(api)
    overdue, soon = receiver.verified(hook["secret"])
    assert (overdue["type"], soon["type"]) == ("overdue", "due_soon")
    assert soon["data"]["due_at"] == api.items("/due")[0]["due_at"]


def test_a_receiver_that_is_gone_is_called_once_and_its_webhook_switched_off(
    api, database, receiver
):
    receiver.answer = lambda: 410
    hook = _hook(api, receiver)
    for code in "ABC":
        api.component(code)
        _run_jobs(api)
        _waits_are_over(database)
    assert len(receiver.received) == 1
    assert "410" in api.items(f"/webhooks/{hook['id']}/versions")[-1]["reason"]
    assert api.read(f"/webhooks/{hook['id']}")["active"] is False
    receiver.answer = lambda: 204
    api.amend(f"/webhooks/{hook['id']}", active=True)
    _run_jobs(api)
    assert len(_log(api, hook, state="delivered")) == 3


@pytest.mark.parametrize(
    ("status", "asked", "seconds"),
    [(429, "3600", 3600), (503, "a date", 7200), (429, "soon", 60), (503, "9" * 400, 86400)],
    ids=["seconds", "date", "unreadable", "huge"],
)
def test_a_receiver_that_asks_for_a_pause_gets_no_message_until_it_ends(
    api, database, receiver, status, asked, seconds
):
    started = datetime.now(UTC)
    if asked == "a date":
        asked = format_datetime(started + timedelta(seconds=seconds), usegmt=True)
    receiver.answer, receiver.headers = lambda: status, {"Retry-After": asked}
    hook = _hook(api, receiver)
    for code in "ABC":
        api.component(code)
        _run_jobs(api)
    assert len(receiver.received) == 1
    resumes = datetime.fromisoformat(_log(api, hook)[0]["next_attempt_at"])
    assert (resumes - started).total_seconds() == pytest.approx(seconds, abs=30)
    receiver.answer = lambda: 204
    _waits_are_over(database)
    _run_jobs(api)
    assert len(_log(api, hook, state="delivered")) == 3


def test_accounts_and_tokens_are_sent_only_if_named_and_never_with_a_digest(api, receiver):
    with receiving() as named:
        _allow(api, f"{receiver.host}, {named.host}")
        everything = _hook(api, receiver, topics=["change"])
        tokens = _hook(api, named, topics=["change"], records=["token"])
        api.as_role("viewer")
        api.component()
        _run_jobs(api)
    assert [sent["type"] for sent in receiver.verified(everything["secret"])] == [
        "component.created"
    ]
    (token,) = named.verified(tokens["secret"])
    assert "digest" not in token["data"]["after"]
