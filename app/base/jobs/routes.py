from fastapi import APIRouter

from app.base.http.call import Id, Viewer
from app.base.jobs.rules import own_job
from app.base.jobs.schemas import JobOut

router = APIRouter(tags=["Import and export"])


@router.get("/jobs/{id}")
def get_job(id: Id, call: Viewer) -> JobOut:
    """The progress of a job, and its answer once it has ended.

    An import, its undoing, a backtest or a line simulation becomes a job when it is sent with the
    header `Prefer: respond-async`. It is then answered at once with 202 and this `Location`.
    """
    with call.read() as session:
        return JobOut.model_validate(own_job(session, call.actor, id))
