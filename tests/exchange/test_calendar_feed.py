from datetime import UTC, datetime, timedelta

from icalendar import Calendar

from tests.api import Api, accepted, counted_queries, refused

PLAN = {
    "inspection_cost": 100,
    "undetected_cost_per_hour": 5,
    "law": {"name": "exponential", "mean": 1000},
}


def _planned(api, code, days_old=1, plan=PLAN, **fields):
    """Due about 190 hours after it entered service."""
    since = datetime.now(UTC) - timedelta(days=days_old)
    api.asset(code, in_service_since=since.isoformat(), **fields)
    return api.make("/plans", asset=code, **plan)


def _events(api, feed):
    response = api.client.get(feed["url"])
    assert response.headers["content-type"] == "text/calendar; charset=utf-8"
    return Calendar.from_ical(response.content).walk("VEVENT")


def test_the_feed_shows_the_due_list_of_its_asset_within_its_horizon(api):
    api.asset("L1", "line", timezone="Europe/Rome")
    _planned(api, "SOON", parent="L1", plan=PLAN | {"duration_hours": 2})
    _planned(api, "LATE", days_old=30, parent="L1")
    _planned(api, "FAR", parent="L1", plan=PLAN | {"law": {"name": "exponential", "mean": 1e6}})
    _planned(api, "ELSEWHERE")
    late, soon = _events(api, api.make("/feeds", name="Line 1", asset="L1", horizon_days=30))
    assert (late["summary"], soon["summary"]) == ("Overdue inspection: LATE", "Inspection: SOON")
    due_at = datetime.fromisoformat(api.items("/due", asset="SOON")[0]["due_at"])
    assert soon.start == due_at.replace(microsecond=0)
    assert soon.end - soon.start == timedelta(hours=2)
    assert "Europe/Rome" in soon["description"]


def test_work_keeps_its_uid_when_its_date_moves_and_the_next_has_another(api):
    plan = _planned(api, "P1")
    feed = api.make("/feeds", name="Plant")
    (first,) = _events(api, feed)
    api.amend(f"/plans/{plan['id']}", inspection_cost=400)
    (moved,) = _events(api, feed)
    assert moved["uid"] == first["uid"]
    assert moved.start > first.start
    assert moved["sequence"] > first["sequence"]
    api.make("/interventions", asset="P1", type="inspection", started_at=str(datetime.now(UTC)))
    assert _events(api, feed)[0]["uid"] != first["uid"]


def test_the_link_opens_only_the_feed_is_shown_once_and_can_be_revoked(api):
    key = {"Idempotency-Key": "k"}
    feed = accepted(api.post("/feeds", {"name": "Plant"}, headers=key), 201)
    assert accepted(api.post("/feeds", {"name": "Plant"}, headers=key), 201)["url"] is None
    secret = feed["url"].rpartition("/")[2].removesuffix(".ics")
    assert secret not in str([api.read("/feeds"), api.read("/events")])
    assert _events(api, feed) == []
    refused(Api(api.client, secret).get("/due"), 401)
    refused(api.client.get(f"/feeds/{api.token}.ics"), 404)
    refused(api.as_role("planner").post("/feeds", {"name": "Mine"}), 403)
    api.void(f"/feeds/{feed['id']}")
    refused(api.client.get(feed["url"]), 404, "revoked")


def test_typed_text_stays_text(api):
    typed = "a;b,c\r\nEND:VEVENT\rBEGIN:VEVENT\x1b é" + "é" * 100
    _planned(api, "P;1,2", name=typed)
    feed = api.make("/feeds", name=typed)
    (event,) = _events(api, feed)
    assert event["summary"] == "Inspection: P;1,2"
    assert event["description"].startswith("a;b,c END:VEVENT BEGIN:VEVENT  " + "é" * 101)
    lines = api.client.get(feed["url"]).content.splitlines()
    assert lines.count(b"BEGIN:VEVENT") == 1
    assert max(map(len, lines)) <= 75


def test_a_feed_takes_no_query_per_event(api, database):
    feed, counts = api.make("/feeds", name="Plant"), []
    for codes in ("A", "B", "CDE"):  # the first read finds the caches newly built
        for code in codes:
            _planned(api, code)
        _events(api, feed)
        with counted_queries(database) as statements:
            _events(api, feed)
        counts.append(len(statements))
    assert counts[1] == counts[2]


def test_an_empty_feed_still_has_a_component_as_the_format_demands(api):
    lines = api.client.get(api.make("/feeds", name="Plant")["url"]).text.splitlines()
    assert "BEGIN:VTIMEZONE" in lines
    assert "BEGIN:VEVENT" not in lines


def test_a_backslash_stays_a_backslash(api):
    _planned(api, r"C:\New", name=r"D:\new")
    lines = api.client.get(api.make("/feeds", name=r"E:\N")["url"]).text.splitlines()
    assert r"SUMMARY:Inspection: C:\\New" in lines
    assert r"X-WR-CALNAME:E:\\N" in lines
    assert any(line.startswith(r"DESCRIPTION:D:\\new") for line in lines)


def test_each_task_of_an_asset_is_an_event_with_its_title_and_its_length(api):
    api.asset()
    common = {"asset": "P1", "every": {"months": 1}, "last_done_at": "2024-01-01T00:00:00Z"}
    api.make(
        "/tasks", code="PED", title="Pressure test", statutory=True, estimated_hours=3, **common
    )
    api.make("/tasks", code="OIL", title="Change the oil", **common)
    events = {
        str(event["summary"]): event for event in _events(api, api.make("/feeds", name="Plant"))
    }
    assert set(events) == {"Overdue: Pressure test: P1", "Overdue: Change the oil: P1"}
    test = events["Overdue: Pressure test: P1"]
    assert (test.end - test.start).total_seconds() == 3 * 3600
    assert "Statutory task PED." in test["description"]
    assert len({event["uid"] for event in events.values()}) == 2
