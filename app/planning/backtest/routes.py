from typing import Annotated

from fastapi import APIRouter, Query

from app.base.http.call import Viewer
from app.base.jobs.wording import with_messages_noted
from app.base.schemas import Code, Instant, checked
from app.planning.backtest.rules import backtest
from app.planning.backtest.schemas import Backtest, BacktestRequest, CostRatio, Cutoffs, WithinDays

router = APIRouter(tags=["Estimates"])


@router.get("/backtest")
def get_backtest(
    call: Viewer,
    asset: Code | None = None,
    start: Annotated[Instant | None, Query(alias="from", description="The first cut-off.")] = None,
    to: Annotated[Instant | None, Query(description="The last forecast ends by then.")] = None,
    within_days: WithinDays = 90,
    cutoffs: Annotated[Cutoffs | None, Query(description="The most cut-offs to take.")] = None,
    cost_ratio: CostRatio = 5,
) -> Backtest:
    """Test Cadenza's forecasts and replacement advice on the plant's own past.

    Without `from` and `to`, the last two thirds of the history are tested. `cost_ratio` is a
    failure's cost in preventive replacements, where no plan gives both costs.
    """
    given = {"asset": asset, "from": start, "to": to, "within_days": within_days}
    request = checked(BacktestRequest, given | {"cutoffs": cutoffs, "cost_ratio": cost_ratio})
    with call.read() as session:
        return with_messages_noted(backtest(session, request))
