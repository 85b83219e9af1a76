import random

import pytest

from tests.api import counted_queries, hour, refused
from tests.exchange.importing import counts, imported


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
    api.make(
        "/production-counts/batch",
        items=[entry(n, n + 1, **parts) for n, parts in enumerate(given)],
    )
    stored = api.items("/production-counts")
    assert [(one["total"], one["good"], one["scrap"]) for one in stored] == [(9, 7, 2)] * 3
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


def test_a_stretch_is_counted_once_or_product_by_product(api):
    def post(start, end, **fields):
        return api.post("/production-counts", entry(start, end, total=5, **fields))

    api.make("/production-counts", **entry(8, 16, total=5, product="Cola"))
    for start, end, product in [(8, 16, "COLA"), (8, 16, None), (0, 9, "Soda"), (9, 10, "Soda")]:
        refused(post(start, end, product=product), 409, "started_at:", "production_count 1")
    assert [post(8, 16, product="Soda").status_code, post(16, 24).status_code] == [201, 201]
    refused(api.patch("/production-counts/3", {"started_at": hour(15), "reason": "x"}), 409)
    api.amend("/production-counts/3", ended_at=hour(25))
    batch = {"items": [entry(30, 32, total=1), entry(31, 33, total=1)]}
    refused(api.post("/production-counts/batch", batch), 422, "items.1.started_at", "earlier count")
    api.void("/production-counts/3")
    assert post(16, 24).status_code == 201


def test_a_count_may_pass_the_rated_speed_only_by_a_little(api):
    api.make("/ratings", asset="L1", ideal_cycle_seconds=7.2, machines=2)  # 8,000 in a shift
    refused(api.post("/production-counts", entry(0, 8, total=60_000)), 422, "total:", "8,000")
    api.make("/production-counts", **entry(0, 8, total=10_000, product="Cola"))
    refused(api.post("/production-counts", entry(0, 8, good=100, product="Soda")), 422, "good:")
    refused(api.patch("/production-counts/1", {"total": 10_100, "reason": "x"}), 422, "total:")
    api.make("/production-counts", **entry(8, 16, total=60_000, ideal_cycle_seconds=0.45))
    api.amend("/ratings/1", machines=1)
    api.amend("/production-counts/1", notes="Still open to a remark")


def test_an_import_rejects_exactly_the_counts_that_overlap_an_earlier_one(api):
    rng = random.Random(5)
    stretches = [(start, start + rng.randint(1, 9)) for start in rng.sample(range(400), 160)]
    kept, clashing = [], []
    for start, end in stretches:
        (clashing if any(a < end and start < b for a, b in kept) else kept).append((start, end))

    def file(rows):
        lines = (f"L1,{hour(start)},{hour(end)},1\n" for start, end in rows)
        return "asset,started_at,ended_at,total\n" + "".join(lines)

    imported(api, file(kept[:20]), kind="production_counts")
    reply = imported(api, file(stretches), kind="production_counts")
    assert counts(reply) == (len(kept) - 20, 0, 20, len(clashing))
    assert [stretches[one["row"] - 2] for one in reply["rejected"]] == clashing


def test_a_batch_of_counts_takes_few_queries(api, database):
    with counted_queries(database) as statements:
        api.make("/production-counts/batch", items=[entry(n, n + 1, total=1) for n in range(1000)])
    assert len(statements) < 30


def test_an_asset_has_one_rating(api):
    api.make("/ratings", asset="L1", ideal_cycle_seconds=2, heads=18)
    refused(api.post("/ratings", {"asset": "l1"}), 409, "rating 1")
    refused(api.patch("/ratings/1", {"stop_at_broken_heads": 19}), 422, "stop_at_broken_heads")
    api.amend("/ratings/1", buffer_after=40)
    (rating,) = api.items("/ratings", asset="L1")
    assert (rating["ideal_cycle_seconds"], rating["buffer_after"]) == (2, 40)
