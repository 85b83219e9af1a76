from datetime import datetime
from typing import Literal

from app.base.schemas import Reply
from app.history.documents.schemas import DocumentOut
from app.history.interventions.schemas import Finding, InterventionType
from app.history.parts.repairs.schemas import PartRepairOut
from app.plant.procedures.schemas import ProcedureOut

ScanKind = Literal["asset", "component", "serial", "lot"]


class ScanMatch(Reply):
    kind: ScanKind
    id: int | None
    """Of the asset, component or part. Null for a part that only the stock ledger knows."""
    code: str
    name: str
    component: str | None


class ReportNote(Reply):
    id: int
    """Of the intervention."""
    asset: str
    type: InterventionType
    started_at: datetime
    technician: str | None
    finding: Finding | None
    cause: str | None
    work_done: str | None
    notes: str | None


class ScannedItem(ScanMatch):
    positions: list[str]
    """Where the serial or lot is installed now, or the positions that hold the component."""
    procedures: list[ProcedureOut]
    documents: list[DocumentOut]
    """Newest first. For an asset, those of the assets above it too."""
    last_notes: list[ReportNote]
    """Newest first."""
    reports: list[ReportNote]
    """For a serial or a lot: all its reports, with or without notes, newest first."""
    repairs: list[PartRepairOut]
    """For a serial or a lot: its bench repairs, newest first."""


class Scan(Reply):
    item: ScannedItem | None
    """Null if the code fits several things: ask again with the `kind` and `component` of one."""
    matches: list[ScanMatch]
