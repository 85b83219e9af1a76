from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.api import Api, accepted, counted_queries, hour, refused

REPORT = {"asset": "P1", "type": "inspection", "started_at": hour(5)}


def test_a_created_record_is_at_its_location_with_the_same_tag(api):
    made = api.post("/components", {"code": " Gear/1 ü ", "name": "Gear"})
    read = api.get(made.headers["location"].removeprefix("/api/v1"))
    assert accepted(made, 201) == accepted(read)
    assert made.json()["code"] == "Gear/1 ü"
    assert made.headers["etag"] == read.headers["etag"]


def test_codes_match_without_regard_to_case_or_outer_spaces(api):
    api.asset("Füller-1")
    assert api.make("/interventions", **REPORT | {"asset": " FÜLLER-1 "})["asset"] == "Füller-1"
    refused(api.post("/assets", {"code": "füller-1", "name": "x", "kind": "line"}), 409, "code")


def test_a_stale_if_match_changes_nothing(api):
    path = f"/components/{api.component()['id']}"
    tag = {"If-Match": api.get(path).headers["etag"]}
    accepted(api.patch(path, {"name": "first"}, headers=tag))
    refused(api.patch(path, {"name": "second"}, headers=tag), 412, "If-Match")
    assert api.read(path)["name"] == "first"


def test_a_repeated_key_gives_the_first_answer_even_in_a_race(api):
    api.asset()
    key = {"Idempotency-Key": "k-1"}
    with ThreadPoolExecutor(8) as pool:
        answers = list(
            pool.map(lambda _: api.post("/interventions", REPORT, headers=key), range(8))
        )
    assert (
        len({(answer.status_code, answer.text, answer.headers["location"]) for answer in answers})
        == 1
    )
    assert len(api.items("/interventions")) == 1
    reordered = dict(reversed(REPORT.items()))
    assert api.post("/interventions", reordered, headers=key).text == answers[0].text
    other = REPORT | {"notes": "other"}
    refused(api.post("/interventions", other, headers=key), 422, "Idempotency-Key")


def test_a_key_belongs_to_one_account_and_a_refusal_does_not_use_it_up(api):
    key = {"Idempotency-Key": "k-1"}
    refused(api.post("/interventions", REPORT, headers=key), 422, "asset")
    api.asset()
    accepted(api.post("/interventions", REPORT, headers=key), 201)
    accepted(api.as_role("technician").post("/interventions", REPORT, headers=key), 201)
    assert len(api.items("/interventions")) == 2


def test_paging_neither_repeats_nor_skips_while_rows_come_and_go(api):
    ids = [api.component(f"C{number}")["id"] for number in range(5)]
    first = api.read("/components", limit=2)
    api.void(f"/components/{ids[0]}")
    ids.append(api.component("late")["id"])
    rest = api.read("/components", limit=4, cursor=first["next"])
    assert [item["id"] for item in first["items"] + rest["items"]] == ids
    assert rest["next"] is None


def test_a_list_takes_no_query_per_row(api, database):
    api.asset()
    counts = []
    for _ in range(2):
        for start in range(5):
            api.report("P1", "inspection", start)
        with counted_queries(database) as statements:
            api.read("/interventions")
        counts.append(len(statements))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    ("params", "field"),
    [
        ({"limit": 1001}, "limit"),
        ({"cursor": "nonsense"}, "cursor"),
        ({"cursor": "WyJhIl0"}, "cursor"),
    ],
)
def test_bad_paging_is_refused(api, params, field):
    refused(api.get("/assets", **params), 422, field)


@pytest.mark.parametrize(
    ("fragment", "words"),
    [
        ('"cost": NaN', ["cost"]),
        ('"cost": 1e999', ["cost"]),
        ('"cost": true', ["cost"]),
        ('"colour": "red"', ["colour", "not a field"]),
        ('"notes": "a\\u0000b"', ["notes", "control character"]),
        ('"notes": "\\ud800"', ["notes"]),
        ('"ended_at": 1700000000', ["ended_at", "RFC 3339"]),
        ('"ended_at": "2024-02-30T00:00:00Z"', ["ended_at"]),
        ('"cost": ', ["body", "not JSON"]),
    ],
)
def test_a_malformed_body_is_a_problem_that_names_the_field(api, fragment, words):
    api.asset()
    body = f'{{"asset": "P1", "type": "inspection", "started_at": "{hour(1)}", {fragment}}}'
    headers = {"Content-Type": "application/json"}
    refused(api.request("POST", "/interventions", content=body, headers=headers), 422, *words)
    assert api.items("/interventions") == []


def test_every_other_error_is_a_problem_too(api):
    refused(api.get("/nowhere"), 404)
    refused(api.get("/assets/77"), 404, "asset 77")
    refused(api.get(f"/assets/{10**30}"), 422, "id")
    refused(api.request("DELETE", "/assets/1"), 405)
    refused(api.post("/assets", {"name": "x" * 3_000_000}), 413, "2,097,152 bytes")
    refused(Api(api.client, "wrong").get("/assets"), 401, "token")
    refused(api.client.get("/api/v1/assets"), 401, "Authorization")
    assert accepted(api.client.get("/healthz")) == {"status": "ok"}


def test_each_change_leaves_one_event_with_actor_before_and_after(api):
    api.asset()
    technician = api.as_role("technician", "T-014")
    seen = api.items("/events")[-1]["id"]
    path = f"/interventions/{technician.make('/interventions', **REPORT, cost=5)['id']}"
    api.amend(path, cost=7)
    api.amend(path, cost=7)
    api.void(path)
    events = api.items("/events", after=seen, limit=2)
    assert [(e["id"] - seen, e["actor"], e["action"]) for e in events] == [
        (1, "T-014", "created"),
        (2, "admin", "amended"),
        (3, "admin", "voided"),
    ]
    assert (events[1]["before"]["cost"], events[1]["after"]["cost"]) == (5, 7)
    assert api.items(f"{path}/versions") == events
    refused(api.get("/events", record="movement"), 422, "record:", "part_movement, ")
