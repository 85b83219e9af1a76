"""Crossed limits and reorders, through to a receiver."""

import random
from datetime import timedelta

import pytest

from app.base.derived import reading as cache_reading
from app.base.derived.cache import invalidate
from app.base.instants import now
from app.exchange.webhooks.queueing import queue_alerts
from app.exchange.webhooks.sending import send_deliveries
from app.planning.alerts import limits, reorders
from app.planning.alerts.rules import current_alerts
from app.settings import Settings
from tests.api import counted_queries, hour
from tests.planning.test_measurements import LIMIT, measure
from tests.planning.test_spare_levels import move, planned, stocked
from tests.receiver import receiving


@pytest.fixture
def news(api, database):
    """Call it to poll; it gives the data of the messages that arrived since the last call."""
    with receiving() as receiver:
        state = api.client.app.state
        url = state.settings.database_url
        state.settings = Settings(database_url=url, webhook_hosts=receiver.host)
        hook = api.make("/webhooks", url=receiver.url, topics=["limit_crossed", "reorder"])

        def news():
            receiver.received.clear()
            queue_alerts(database, state.settings)
            send_deliveries(database, state.settings)
            return [message["data"] for message in receiver.verified(hook["secret"])]

        yield news


@pytest.fixture
def gearboxes(api):
    api.component()
    for code in ("P1", "P2"):
        api.asset(code, component="GEARBOX")
    api.make("/measurement-limits", component="GEARBOX", **LIMIT)
    return api


def levels(news):
    return sorted((one["asset"], one["level"], one["value"]) for one in news())


def renew(api, at):
    return api.report("P1", "preventive", at, renews=True)


def test_a_crossed_limit_is_raised_once_for_each_life_and_level(gearboxes, news):
    for at, value, raised in [
        (1, 0.3, []),
        (2, 0.4, ["warning"]),
        (3, 0.45, []),
        (4, 0.39, []),
        (5, 0.41, []),
        (6, 0.55, ["failure"]),
        (7, 0.6, []),
    ]:
        measure(gearboxes, at, value)
        assert levels(news) == [("P1", level, value) for level in raised]
    renew(gearboxes, 8)
    measure(gearboxes, 9, 400, unit="µm")
    assert news() == []
    measure(gearboxes, 10, 0.7)
    assert levels(news) == [("P1", "failure", 0.7), ("P1", "warning", 0.7)]


def test_late_amended_and_voided_reports_raise_nothing_twice(gearboxes, news):
    first = measure(gearboxes, 100, 0.45)
    assert levels(news) == [("P1", "warning", 0.45)]
    late = measure(gearboxes, 90, 0.42)
    assert news() == []
    renewal = renew(gearboxes, 50)
    assert news() == []
    gearboxes.amend(f"/interventions/{renewal['id']}", started_at=hour(55))
    measure(gearboxes, 40, 0.9)  # of a part that has gone
    assert news() == []
    gearboxes.void(f"/interventions/{late['id']}")
    assert news() == []
    gearboxes.amend(f"/interventions/{first['id']}", asset="P2")
    assert levels(news) == [("P2", "warning", 0.45)]
    measure(gearboxes, 110, 0.46)
    assert news() == []


def test_a_late_renewal_between_two_crossings_makes_the_second_news(gearboxes, news):
    measure(gearboxes, 100, 0.45)
    measure(gearboxes, 900, 0.41)
    assert levels(news) == [("P1", "warning", 0.45)]
    renew(gearboxes, 200)
    assert levels(news) == [("P1", "warning", 0.41)]


def test_a_tightened_limit_and_a_report_dated_ahead_are_noticed(gearboxes, news, monkeypatch):
    measure(gearboxes, 1, 0.35)
    tomorrow = now() + timedelta(days=1)
    reading = [{"name": "backlash", "value": 0.45}]
    body = {"type": "inspection", "started_at": tomorrow.isoformat(), "measurements": reading}
    gearboxes.make("/interventions", asset="P2", **body)
    assert news() == []
    gearboxes.amend("/measurement-limits/1", warning_limit=0.3)
    assert levels(news) == [("P1", "warning", 0.35)]
    monkeypatch.setattr(cache_reading, "now", lambda: tomorrow)
    assert levels(news) == [("P2", "warning", 0.45)]


@pytest.mark.slow
def test_kept_crossings_equal_a_rebuild(gearboxes, database):
    rng, api, seen = random.Random(3), gearboxes, set()

    def crossed():
        return [(one.asset, one.data) for one in current_alerts(database, ["limit_crossed"])]

    for count in range(1, 31):
        asset, at = rng.choice(["P1", "P2"]), rng.randrange(100)
        measure(api, at, rng.uniform(0.3, 0.55), asset, renews=rng.random() < 0.1)
        crossed()
        other = rng.randint(1, count)
        path, body = rng.choice(
            [
                (f"/interventions/{other}", {"asset": asset}),
                (f"/interventions/{other}", {"started_at": hour(at)}),
                ("/assets/1", {"component": rng.choice([None, "GEARBOX", "GEARBOX"])}),
                ("/measurement-limits/1", {"failure_limit": rng.uniform(0.45, 0.6)}),
            ]
        )
        api.amend(path, **body)
        kept = crossed()
        with database.write_derived(1) as session:
            invalidate(session, limits.LIMITS_CROSSED)
        assert kept == crossed()
        seen.add(len(kept))
    assert len(seen) > 2


def test_a_poll_looks_only_at_what_has_changed(gearboxes, database, monkeypatch):
    kinds, looked = ["limit_crossed", "reorder"], []
    stocked(gearboxes, "BELT")
    planned(gearboxes, "B1", component="BELT")
    for asset in ("P1", "P2"):
        measure(gearboxes, 1, 0.45, asset)
    assert len(current_alerts(database, kinds)) == 3
    with counted_queries(database) as statements:
        assert len(current_alerts(database, kinds)) == 3
    assert not any("interventions" in one or "stock_" in one for one in statements)

    watches, by_item = limits.watches, reorders.reorders_by_item
    monkeypatch.setattr(limits, "watches", lambda *a: looked.append(a[1]) or watches(*a))
    monkeypatch.setattr(reorders, "reorders_by_item", lambda *a: looked.append(a[2]) or by_item(*a))
    measure(gearboxes, 2, 0.46, "P2")
    assert len(current_alerts(database, kinds)) == 3
    assert looked == [[2], {1}]  # P2, and the gearbox but not the belt


def test_a_shortage_is_raised_once_however_long_it_lasts(api, news, monkeypatch):
    stocked(api)
    api.make("/stores", code="MAIN", name="Main")
    move(api, "receipt", 1)
    assert news() == []
    planned(api, "P1")
    (raised,) = news()
    assert (raised["component"], raised["on_hand"]) == ("GEARBOX", 1)
    move(api, "issue", 1, 1)
    assert news() == []
    move(api, "receipt", 1, 2)  # too little to end it
    monkeypatch.setattr(cache_reading, "now", lambda: now() + timedelta(days=1))
    assert news() == []
    order = api.make("/stock-orders", component="GEARBOX", quantity=9)
    assert news() == []
    api.void(f"/stock-orders/{order['id']}")
    (again,) = news()
    assert again["key"] != raised["key"]


def test_an_alert_ends_when_its_part_leaves_and_returns_if_the_move_is_voided(api, database):
    api.component(tracking="serial")
    api.asset("P1", component="GEARBOX")
    api.make("/measurement-limits", component="GEARBOX", **LIMIT)
    api.report("P1", "preventive", 1, installed_part={"component": "GEARBOX", "serial": "S1"})
    measure(api, 10, 0.45)
    (alert,) = current_alerts(database, ["limit_crossed"])
    moved = api.make("/part-movements", part=1, moved_at=hour(20), to="workshop")
    assert current_alerts(database, ["limit_crossed"]) == []
    api.void(f"/part-movements/{moved['id']}")
    assert current_alerts(database, ["limit_crossed"]) == [alert]
