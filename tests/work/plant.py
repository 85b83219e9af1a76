"""Small builders for tests of work, whose dates lie around the real today."""

from datetime import UTC, datetime, timedelta

STEADY_PLAN = {
    "inspection_cost": 1000,
    "undetected_cost_per_hour": 100,
    "law": {"name": "exponential", "mean": 1000},
}


def in_days(days):
    """The instant so many days from now, to the second."""
    instant = datetime.now(UTC).replace(microsecond=0) + timedelta(days=days)
    return instant.isoformat().replace("+00:00", "Z")


def day_in(days):
    return in_days(days)[:10]


def task(api, code="T", due_in=1, every_days=7, **fields):
    """A task on P1 that next falls due in so many days."""
    usual = {"title": code, "asset": "P1", "last_done_at": in_days(due_in - every_days)}
    return api.make("/tasks", code=code, every={"days": every_days}, **usual | fields)


def report(api, kind="corrective", asset="P1", days=0, **fields):
    return api.make("/interventions", asset=asset, type=kind, started_at=in_days(days), **fields)


def raise_due(api, days=None):
    """Raise the due work, and return the queue."""
    api.ask("/work-queue/raise-due", **({} if days is None else {"until": in_days(days)}))
    return api.items("/work-queue")
