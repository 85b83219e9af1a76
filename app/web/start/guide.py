"""The steps of the first-start guide: shifts, a file, and a plan for every position."""

from typing import Literal

from babel.core import get_global
from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.messages import Message
from app.base.schemas import Body, Code, Positive, Zone, checked
from app.base.tables import Record
from app.base.translation import _
from app.planning.plans.bulk import create_plans
from app.planning.plans.schemas import BulkPlansIn, BulkPlansOut
from app.plant.assets.rules import amend_asset, create_asset
from app.plant.assets.schemas import AssetAmendment, AssetIn
from app.plant.assets.tables import Asset
from app.plant.calendars.rules import create_calendar
from app.plant.calendars.schemas import CalendarIn, Weekday

SHIFT_PATTERNS = {
    "day": [("08:00", "17:00")],
    "two": [("06:00", "14:00"), ("14:00", "22:00")],
    "three": [("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")],
}


class FirstShifts(Body):
    name: Code
    timezone: Zone
    pattern: Literal["day", "two", "three"]
    days: list[Weekday] = Field(min_length=1, max_length=7)
    closed_on_holidays: bool = False


class FirstCosts(Body):
    inspection_cost: Positive
    undetected_cost_per_hour: Positive
    expected_mttf_hours: Positive | None = None
    adopt: bool = False
    """Whether the assets that are part of nothing go into the site, and so take its shifts."""


def count_of(session: Session, table: type[Record]) -> int:
    """Count a table's records that are not voided."""
    return session.scalar(select(func.count()).where(table.voided_at.is_(None))) or 0


def only_site(session: Session) -> Asset | None:
    """Return the plant's site; None if it has none or several."""
    sites = session.scalars(Asset.live().filter_by(kind="site", parent_id=None).limit(2)).all()
    return sites[0] if len(sites) == 1 else None


def loose_assets(session: Session) -> list[Asset]:
    """List the assets with no parent and no calendar, as an import leaves them.

    The list is empty unless the plant has exactly one site, which could take them in.
    """
    loose = Asset.live().filter_by(parent_id=None, calendar_id=None).where(Asset.kind != "site")
    return list(session.scalars(loose)) if only_site(session) else []


def set_shifts(change: Change, chosen: FirstShifts) -> None:
    """Create a shift calendar, and give it to the plant's site, which is created if need be."""
    shifts = [
        {"days": chosen.days, "start": start, "end": end}
        for start, end in SHIFT_PATTERNS[chosen.pattern]
    ]
    fields = {"code": chosen.name, "timezone": chosen.timezone, "shifts": shifts}
    if chosen.closed_on_holidays:
        fields["holidays"] = _country_of(chosen.timezone)
    calendar = create_calendar(change, checked(CalendarIn, fields))
    if site := only_site(change.session):
        amend_asset(change, site, AssetAmendment(calendar=calendar.code), compare_past=False)
    else:
        named = {"code": chosen.name, "name": chosen.name}
        create_asset(change, checked(AssetIn, named | {"kind": "site", "calendar": calendar.code}))


def _country_of(zone: str) -> str:
    """Return the code of a time zone's country, refusing a zone that has none."""
    zone = get_global("zone_aliases").get(zone, zone)
    country: str = get_global("zone_territories").get(zone, "")
    if not country.isalpha():
        reason = Message("start.no_country", "this time zone is in no country; choose your city's")
        raise Invalid(reason, field="timezone")
    return country


def plan_every_position(change: Change, costs: FirstCosts) -> BulkPlansOut:
    """Create a plan with these costs, starting now, for each position that has none.

    With `costs.adopt`, the `loose_assets` are first moved into the site.
    """
    site = only_site(change.session)
    for asset in loose_assets(change.session) if site and costs.adopt else ():
        moved = AssetAmendment(
            parent=site and site.code, reason=_("Placed by the first-start guide")
        )
        amend_asset(change, asset, moved, compare_past=False)
    fields = costs.model_dump(exclude={"adopt"}) | {"starts_at": change.now}
    return create_plans(change, checked(BulkPlansIn, fields))
