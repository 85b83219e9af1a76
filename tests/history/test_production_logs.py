import pytest

from tests.api import counted_queries, hour, refused


def entry(start=0, end=1, **fields):
    return {"asset": "L1", "started_at": hour(start), "ended_at": hour(end), **fields}


@pytest.fixture(autouse=True)
def line(api):
    api.asset("L1", "line", timezone="Europe/Rome")


def test_a_stop_is_classified_later_and_can_be_voided(api):
    stop = api.make("/stops", **entry(started_at="2024-01-01T01:30"))
    assert (stop["category"], stop["started_at"]) == ("unclassified", hour(0.5))
    assert api.amend(f"/stops/{stop['id']}", category="setup")["category"] == "setup"
    api.void(f"/stops/{stop['id']}")
    assert api.items("/stops", asset="L1") == []


def test_a_batch_is_stored_whole_or_not_at_all(api, database):
    items = [entry(n, n + 0.1) for n in range(200)]
    refused(api.post("/stops/batch", {"items": [*items, entry(5, 4)]}), 422, "items.200.ended_at")
    assert api.items("/stops") == []
    with counted_queries(database) as statements:
        assert api.make("/stops/batch", items=items)["ids"] == list(range(1, 201))
    assert len(statements) < 20


def test_any_two_of_total_good_and_scrap_give_the_third(api):
    given = [{"total": 9, "good": 7}, {"total": 9, "scrap": 2}, {"good": 7, "scrap": 2}]
    api.make("/production-counts/batch", items=[entry(**parts) for parts in given])
    counts = api.items("/production-counts")
    assert [(one["total"], one["good"], one["scrap"]) for one in counts] == [(9, 7, 2)] * 3
    assert api.amend("/production-counts/1", good=8)["scrap"] == 1


def test_counts_that_cannot_be_true_are_refused(api):
    for field, parts in [
        ("good", {"total": 5, "good": 6}),
        ("scrap", {"total": 5, "scrap": 6}),
        ("scrap", {"total": 5, "good": 3, "scrap": 1}),
        ("startup_scrap", {"total": 5, "good": 4, "startup_scrap": 2}),
        ("total", {"scrap": 1}),
        ("total", {"total": -1}),
        ("ended_at", {"total": 5, "end": 0}),
    ]:
        refused(api.post("/production-counts", entry(**parts)), 422, f"{field}: ")
    assert api.items("/production-counts") == []


def test_an_asset_has_one_rating(api):
    api.make("/ratings", asset="L1", ideal_cycle_seconds=2, heads=18)
    refused(api.post("/ratings", {"asset": "l1"}), 409, "rating 1")
    refused(api.patch("/ratings/1", {"stop_at_broken_heads": 19}), 422, "stop_at_broken_heads")
    api.amend("/ratings/1", buffer_after=40)
    (rating,) = api.items("/ratings", asset="L1")
    assert (rating["ideal_cycle_seconds"], rating["buffer_after"]) == (2, 40)
