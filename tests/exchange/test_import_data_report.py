"""Each finding of the data report goes once its own request is sent."""

from datetime import date, timedelta

from app.base.instants import now
from tests.exchange.importing import imported, listed

CREATE = {"create_assets": True}


def mend_all(api, import_id):
    """Send every mend, and return the findings that they came with."""
    findings = api.read(f"/imports/{import_id}/data-report")["findings"]
    for mend in (finding["mend"] for finding in findings):
        sent = api.request(mend["method"], mend["path"].removeprefix("/api/v1"), json=mend["body"])
        assert sent.is_success, sent.text
    assert api.read(f"/imports/{import_id}/data-report") == {"counts": {}, "findings": []}
    return [(finding["kind"], finding["asset"]) for finding in findings]


def weekly(asset, last, count=12):
    return "".join(f"{asset},repair,{last - timedelta(weeks=week)},\n" for week in range(count))


def test_a_machine_whose_records_end_is_retired(api):
    today = now().date()
    stopped = today - timedelta(days=200)
    file = "Machine,Type,Date,Notes\n" + weekly("OLD", stopped) + weekly("NEW", today, 40)
    assert mend_all(api, imported(api, file, CREATE)["id"]) == [("records_end", "OLD")]
    assert api.read("/assets/1")["retired_at"][:10] == str(stopped + timedelta(days=1))


def test_repeated_rows_and_two_spellings_of_an_asset_are_likely_duplicates(api):
    day = now().date() - timedelta(days=2)
    rows = [("P-1", "leak"), ("P-1", "Leak."), ("P-1", "noise"), ("P 01", "belt"), ("P-10", "leak")]
    file = "Machine,Type,Date,Notes\n" + "".join(f"{a},repair,{day},{text}\n" for a, text in rows)
    found = mend_all(api, imported(api, file, CREATE)["id"])
    assert found == [("likely_duplicate", "P 01"), ("likely_duplicate", "P-1")]
    assert listed(api, "/interventions", "asset", "notes") == [
        *(("P-1", "leak"), ("P-1", "noise"), ("P-1", "belt"), ("P-10", "leak"))
    ]


def test_a_year_that_was_not_turned_over_is_corrected_on_the_local_clock(api):
    days = [date(2022, 12, 1) + timedelta(days=day) for day in range(30)] + [date(2022, 1, 3)]
    file = "Line,Date,Start,End\n" + "".join(f"L,{day},08:00,08:10\n" for day in days)
    reply = imported(api, file, {"timezone": "Europe/Rome", **CREATE}, kind="stops")
    assert mend_all(api, reply["id"]) == [("mistyped_year", "L")]
    assert listed(api, "/stops", "started_at", "ended_at")[-1] == (
        *("2023-01-03T07:00:00Z", "2023-01-03T07:10:00Z"),
    )


def test_a_failure_that_no_repair_follows_gets_one(api):
    day = now().date() - timedelta(days=45)
    reply = imported(api, f"Machine,Date\nA,{day}\nB,{day}\n", CREATE, kind="failures")
    api.make("/interventions", asset="B", type="corrective", started_at=f"{day}T10:00Z")
    assert mend_all(api, reply["id"]) == [("failure_never_closed", "A")]
