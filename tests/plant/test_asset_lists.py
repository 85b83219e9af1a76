"""What happens to real asset lists: codes change, and an asset is entered twice."""

from app.base.events.verify import faults
from tests.api import accepted, hour, refused
from tests.plant.lines import codes, lives

PLAN = {"inspection_cost": 10, "undetected_cost_per_hour": 1, "expected_mttf_hours": 900}


def test_a_former_code_still_finds_its_asset_in_a_file_that_is_sent_again(api):
    def send():
        file = b"source_key,asset,type,started_at\nWO-77,N2,corrective,2024-03-01T10:00Z\n"
        mapping = {"mapping": '{"create_assets": true}'}
        reply = api.request("POST", "/imports", files={"file": ("a.csv", file)}, data=mapping)
        return accepted(reply, reply.status_code if reply.is_success else 200)

    assert send()["created"] == 1
    (asset,) = api.items("/assets")
    api.amend(f"/assets/{asset['id']}", code="N2-NEW")
    assert (send()["duplicates"], len(api.items("/assets"))) == (1, 1)
    assert [report["asset"] for report in api.items("/interventions", asset=" n2")] == ["N2-NEW"]
    assert [found["id"] for found in api.items("/assets", code="N2")] == [asset["id"]]


def test_a_former_code_may_be_given_to_a_new_asset_with_a_warning(api, plant):
    api.amend(plant["P"], code="Q")
    assert codes(api.asset("P")) == ["asset.code_reused"]
    assert api.report("P", "inspection", 1)["asset"] == "P"


def test_a_merge_carries_over_every_record_child_and_code(api, plant, database):
    twin = api.asset("TWIN", "machine", parent="B")
    path = f"/assets/{twin['id']}"
    api.amend(path, code="M-2")
    api.amend(path, parent="A", effective_at=hour(10))
    api.asset("Q", parent="M-2")
    api.amend(plant["P"], parent="M-2", effective_at=hour(20))
    for machine in ("M", "M-2"):
        api.make("/plans", asset=machine, **PLAN)
        api.make("/readings", asset=machine, read_at=hour(0), hours=0)
        api.report(machine, "corrective", 30, 32)
    api.make("/readings", asset="M-2", read_at=hour(240), hours=20)
    api.make("/work-requests", asset="M-2", description="Leaks")

    kept = api.ask(f"{path}/merge", into="m", reason="entered twice")
    assert kept["code"] == "M"
    assert codes(kept) == [*["asset.merge_voided"] * 2, "report.repeated_after_merge"]
    gone = api.read(path)
    assert (gone["merged_into_id"], gone["void_reason"]) == (kept["id"], "entered twice")
    for records, count in (
        ("plans", 1),
        ("readings", 2),
        ("interventions", 2),
        ("work-requests", 1),
    ):
        assert [record["asset"] for record in api.items(f"/{records}")] == ["M"] * count
    assert [asset["code"] for asset in api.items("/assets", parent="TWIN")] == ["P", "Q"]
    assert lives(api, 240, "Q") == [("running", 20)]
    refused(api.post(f"{path}/merge", {"into": "M", "reason": "again"}), 409, "voided")
    with database.read() as session:
        assert list(faults(session.connection())) == []


def test_a_merge_that_makes_a_cycle_or_misplaces_a_serial_stores_nothing(api, plant):
    twin = api.asset("TWIN", component="SEAL")
    for position, serial in (("P", "S1"), ("TWIN", "S2")):
        api.report(
            position, "preventive", 5, installed_part={"component": "SEAL", "serial": serial}
        )
    events = len(api.items("/events"))
    for into in ("M", "P"):
        refused(api.post(f"{plant['M']}/merge", {"into": into, "reason": "twin"}), 422, "cycle")
    merge = {"into": "P", "reason": "twin"}
    refused(api.post(f"/assets/{twin['id']}/merge", merge), 409, hour(5))
    assert len(api.items("/events")) == events
