from tests.web.furnished import ago

EVERY_DAY = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def furnish(api, text):
    api.make("/accounts", code=text("T-021"), role="technician")
    shifts = [{"days": EVERY_DAY, "start": "06:00", "end": "14:00"}]
    api.make("/calendars", code=text("CREW"), timezone="Europe/Rome", shifts=shifts)
    api.make(
        "/crews",
        code=text("DAY"),
        name=text("Day crew"),
        calendar=text("CREW"),
        members=[text("T-021")],
    )
    task = {"code": text("GREASE"), "title": text("Grease"), "asset": text("CAPPER")}
    api.make("/tasks", **task, every={"weeks": 1}, last_done_at=ago(24))
    api.make(
        "/failure-modes",
        component=text("GB"),
        mode=text("Worn"),
        effect=text("Noise"),
        severity=6,
        occurrence=3,
        detection=4,
    )
