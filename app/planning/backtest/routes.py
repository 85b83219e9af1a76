from typing import Annotated

from fastapi import APIRouter, Query

from app.base.http.call import Viewer
from app.planning.backtest.rules import backtest
from app.planning.backtest.schemas import Backtest, BacktestRequest

router = APIRouter(tags=["Estimates"])


@router.get("/backtest")
def get_backtest(call: Viewer, request: Annotated[BacktestRequest, Query()]) -> Backtest:
    """Test Cadenza's forecasts and replacement advice on the plant's own past."""
    with call.read() as session:
        return backtest(session, request)
