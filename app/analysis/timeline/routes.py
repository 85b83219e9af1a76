from fastapi import APIRouter

from app.analysis.timeline.timelines import Timelines
from app.base.http.call import Viewer
from app.base.instants import check_order
from app.base.lookup import by_code
from app.base.schemas import Code, Reply
from app.plant.assets.filters import AsOf, From, To, as_of_or_now
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc

router = APIRouter(tags=["Plant"])


class ClockOut(Reply):
    asset: str
    calendar_hours: float
    """The time inside shifts."""
    operating_hours: float
    """What the asset aged by: meters where they were read, else the calendar less downtime.
    Time after `as_of` counts at the pace that the meter has lately shown."""
    doubted_readings: list[int]
    """The ids of its own readings that disagree with their neighbours, and are passed over."""


@router.get("/clock")
def get_operating_hours(
    call: Viewer, asset: Code, start: From = None, to: To = None, as_of: AsOf = None
) -> ClockOut:
    """The hours that an asset ran, or will run. By default, from its start of service to now."""
    with call.read() as session:
        node = by_code(session, Asset, asset)
        as_of = as_of_or_now(session, node, as_of)
        end = to_utc(session, node, to, "to") or as_of
        start = to_utc(session, node, start, "from") or min(node.in_service_since or end, end)
        check_order(start, end, "from", "to")
        timelines = Timelines(session, Tree.above(session, [node.id]), as_of)
    window = start.timestamp(), end.timestamp()
    # What has passed counts as it does in lives; what lies ahead, at the meter's pace.
    today = min(max(timelines.as_of, window[0]), window[1])
    hours = timelines.clock_from(node.id, window[0]).hours_between(window[0], today)
    if today < window[1]:
        hours += timelines.planning_clock(node.id, window[0]).hours_between(today, window[1])
    return ClockOut(
        asset=node.code,
        calendar_hours=timelines.tree.timetable(node.id).spans(*window).hours,
        operating_hours=hours,
        doubted_readings=list(timelines[node.id].meter.doubted),
    )
