"""Stock, an order, a bench repair, a bill of materials and a certificate."""

from tests.web.furnished import ago


def furnish(api, text):
    gearbox, seal, ring = text("GB"), text("SEAL"), text("RING")
    api.make("/components", code=ring, name=text("Spacer ring"), unit_cost=2.5)
    api.make(
        "/components",
        code=text("GB-R"),
        name=text("Gearbox, repaired"),
        repaired_variant_of=gearbox,
    )
    for code, name in (("MAIN", "Main store"), ("CAGE", "Line cage")):
        api.make("/stores", code=text(code), name=text(name))
    api.make("/vendor-parts", component=ring, maker=text("Acme"), model=text("R-20"))
    api.make("/parts", component=seal, lot=text("L2"), expires_at=ago(-2000))
    receipt = {"action": "receipt", "moved_at": ago(900), "reason": text("Delivery")}
    api.make("/stock-movements", component=seal, lot=text("L2"), quantity=24, **receipt)
    api.make("/stock-movements", component=ring, quantity=40, **receipt)
    order = {"number": text("PO-17"), "supplier": text("Acme"), "expected_at": ago(-100)}
    api.make("/stock-orders", component=ring, quantity=20, ordered_at=ago(200), **order)
    for quantity, hours in ((1, 8000), (2, 600)):
        bill = [{"component": ring, "quantity": quantity, "position_tag": text("DE")}]
        bill += [{"component": seal}] * (quantity - 1)
        revision = {"released_at": ago(hours), "notes": text("Stiffer shaft"), "bill": bill}
        api.make("/component-revisions", component=gearbox, **revision)
    api.make(
        "/part-repairs",
        component=gearbox,
        serial=text("S0"),
        started_at=ago(800),
        repairer=text("Works"),
        faults=[text("Input bearing pitted")],
        work_done=text("Bearings and spacers changed"),
        materials=[{"component": ring, "quantity": 2}],
        cost=640,
    )
    api.make("/certificate-requirements", asset=text("CAPPER"), kind=text("food contact"))
    certificate = {"reference": text("FC-204"), "issuer": text("Acme"), "expires_at": ago(-900)}
    api.make(
        "/certificates", component=seal, lot=text("L2"), kind=text("food contact"), **certificate
    )
