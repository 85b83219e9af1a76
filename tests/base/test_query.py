from tests.api import WEEKDAYS, Api, hour, refused
from tests.history.workshop import Workshop, made


def test_an_unknown_or_repeated_query_parameter_is_refused(api):
    api.asset()
    refused(api.get("/estimates", asset="P1", asof="2025-01-01"), 422, "asof:", "as_of, asset, ")
    refused(api.get("/failures", start="2025-01-01"), 422, "start:", "cursor, from, ")
    refused(api.get("/assets/1", code="P1"), 422, "code:", "takes none")
    refused(api.get("/assets", code=["A", "B"]), 422, "code:", "more than once")
    refused(api.post("/components?dry_run=1", {"code": "A", "name": "A"}), 422, "dry_run:")
    assert api.items("/components") == []
    refused(Api(api.client, "cdz_wrong").get("/assets", colour="red"), 401)


def test_an_export_takes_its_lists_parameters_and_no_others(api):
    api.asset("P1")
    api.asset("P2")
    text = api.get("/exports/assets", code="p2", format="csv").text
    assert ("P1" in text, "P2" in text) == (False, True)
    refused(api.get("/exports/assets", colour="red"), 422, "colour:", "parent")


def test_lists_filter_by_the_codes_that_their_records_hold(api):
    shop = Workshop(api)
    api.component("OIL")
    shifts = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code="DAY", timezone="UTC", shifts=shifts)
    api.asset("X", calendar="DAY")
    for code in "AB":
        api.make("/stores", code=code, name=code)
    made(shop.fit("S1", "P1", 1))
    made(shop.fit("S2", "X", 2, technician="T-07"))
    api.report("P2", "inspection", 3, finding="ok")
    api.report("X", "preventive", 4, materials=[{"component": "OIL", "lot": "L7"}])
    for asset in ("X", "P3"):
        api.make("/failures", asset=asset, occurred_at=hour(5), mode=f"Leak {asset}")
        api.make("/plans", asset=asset, inspection_cost=1, undetected_cost_per_hour=1)

    def found(path, field="id", **filters):
        return [item[field] for item in api.items(path, **filters)]

    assert found("/interventions", component="gb") == [1, 2, 3]
    assert found("/interventions", component="OIL") == found("/interventions", lot="l7") == [4]
    assert found("/interventions", serial="s2") == found("/interventions", technician="t-07") == [2]
    assert found("/interventions", finding="ok", type="inspection") == [3]
    assert found("/failures", component="GB") == found("/failures", mode="leak p3") == [2]
    assert found("/plans", component="GB") == found("/stores", code="b") == [2]
    assert found("/part-movements", serial="s2") == found("/part-movements", intervention=2) == [2]
    assert found("/assets", "code", calendar="day") == ["X"]
    assert found("/configuration", "asset", serial="s1") == ["P1"]
    assert found("/configuration", "lot", component="oil") == ["L7"]
    assert found("/stock", "component", lot="l7") == ["OIL"]
    assert found("/events", "record_id", record="asset", record_id=2) == [2]
