"""Production lines: predicted OEE, simulation and the placing of buffers."""

from app.reliability.lines._buffers import BufferPlan, place_buffers
from app.reliability.lines._predict import (
    Prediction,
    RequiredMtbf,
    StationDesign,
    StationPrediction,
    mtbf_for_oee,
    predict_oee,
)
from app.reliability.lines._simulate import (
    Comparison,
    Estimate,
    Simulation,
    StationTime,
    compare,
    simulate,
)
from app.reliability.lines._sources import (
    BurnIn,
    CommissioningLog,
    DatasheetLife,
    LoggedStop,
    ServiceStop,
    motor_life,
)
from app.reliability.lines._stations import Heads, Service, Station, Study, multi_head_cycle
from app.reliability.lines._work import check_work

__all__ = [
    "BufferPlan",
    "BurnIn",
    "CommissioningLog",
    "Comparison",
    "DatasheetLife",
    "Estimate",
    "Heads",
    "LoggedStop",
    "Prediction",
    "RequiredMtbf",
    "Service",
    "ServiceStop",
    "Simulation",
    "Station",
    "StationDesign",
    "StationPrediction",
    "StationTime",
    "Study",
    "check_work",
    "compare",
    "motor_life",
    "mtbf_for_oee",
    "multi_head_cycle",
    "place_buffers",
    "predict_oee",
    "simulate",
]
