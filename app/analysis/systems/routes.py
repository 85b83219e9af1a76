from fastapi import APIRouter

from app.analysis.systems import calculators, schemas, stored
from app.analysis.systems.history import History
from app.base.http.call import Call, Viewer

router = APIRouter(tags=["Systems and lines"])


def read_history(call: Call, asked: schemas.FromHistory) -> History:
    with call.read() as session:
        return History(session, asked)


@router.post("/calc/system")
def calculate_system(body: schemas.SystemIn, call: Viewer) -> schemas.SystemOut:
    """The reliability and availability of a block diagram, and the blocks to improve first."""
    return calculators.assess_system(body)


@router.post("/calc/availability")
def calculate_availability(body: schemas.MeansIn, call: Viewer) -> schemas.MeansOut:
    """Inherent, achieved and operational availability from mean times."""
    return calculators.availability_from_means(body)


@router.post("/calc/repair-time")
def calculate_repair_time(body: schemas.RepairTimeIn, call: Viewer) -> schemas.RepairTimeOut:
    """The law of repair times, and the chance of finishing within given times."""
    return calculators.repair_time(body)


@router.post("/calc/capacity")
def calculate_capacity(body: schemas.CapacityIn, call: Viewer) -> schemas.CapacityOut:
    """The share of a demand that some units serve, and the payback of one more."""
    return calculators.capacity(body)


@router.post("/analyses/system")
def analyse_system(body: schemas.StoredSystemIn, call: Viewer) -> schemas.StoredSystemOut:
    """/calc/system for a stored asset, drawn from its tree and its history."""
    return stored.stored_system(read_history(call, body), body)


@router.post("/analyses/repair-time")
def analyse_repair_time(
    body: schemas.StoredRepairTimeIn, call: Viewer
) -> schemas.StoredRepairTimeOut:
    """/calc/repair-time for the repairs of a stored asset."""
    return stored.stored_repair_time(read_history(call, body), body)


@router.post("/analyses/capacity")
def analyse_capacity(body: schemas.StoredCapacityIn, call: Viewer) -> schemas.StoredCapacityOut:
    """/calc/capacity for the children of a stored asset."""
    return stored.stored_capacity(read_history(call, body), body)
