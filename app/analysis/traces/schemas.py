from datetime import datetime
from typing import Literal

from pydantic import Field

from app.base.messages import MessageText
from app.base.paging import Key, Page
from app.base.schemas import Reply
from app.history.documents.schemas import DocumentOut
from app.history.failures.schemas import FailureOut
from app.history.interventions.schemas import InterventionOut
from app.history.parts.movements.schemas import PartMovementOut
from app.history.parts.repairs.schemas import PartRepairOut
from app.history.parts.revisions.schemas import PartRevisionOut
from app.history.parts.schemas import Place
from app.stock.ledger.schemas import StockMovementOut

UnverifiableCause = Literal["no_component", "not_tracked", "no_part_recorded"]


class InstalledPart(Reply):
    asset: str
    lines: list[str]
    """The lines that the asset was on, with this part in it, at the time asked about."""
    component: str
    serial: str | None
    lot: str | None
    part: int
    assembly: int | None
    """The part that it was inside, if any."""
    as_material: bool
    """It was among a report's materials, and did not fill the position."""
    installed_at: datetime
    removed_at: datetime | None
    intervention: int | None
    """The report that put it there; null inside an assembly."""

    @property
    def order(self) -> Key:
        """Unique: by asset and time, an assembly before its contents."""
        since = self.installed_at.timestamp()
        return self.asset, since, self.assembly or 0, int(self.as_material), self.part


class PartStay(Reply):
    place: Place
    """Inside an assembly, where the assembly was; `assembly` if that is unknown."""
    asset: str | None
    lines: list[str]
    """The lines that the asset was on during the stay."""
    location: str | None
    assembly: int | None
    arrived_at: datetime
    left_at: datetime | None
    elapsed_days: float
    operating_hours: float
    part_movement: int
    intervention: int | None


class PartStatus(Reply):
    part: int
    component: str
    serial: str
    revision: str | None
    component_revision: str | None
    stay: PartStay | None
    """Where it is; null if no record says."""
    hours_since_new: float
    hours_since_overhaul: float
    """Since new, if it has had none."""
    overhauls: int
    overhauled_at: datetime | None
    remaining_hours: float | None
    """The component's life limit less the hours since overhaul; null without a limit."""
    contents: list[int]
    """The parts directly inside it."""
    as_of: datetime


class PartHistoryEntry(Reply):
    """One record about a serial or a lot. It stands whole in the field that `kind` names."""

    at: datetime
    kind: Literal[
        "failure",
        "intervention",
        "part_repair",
        "part_revision",
        "part_movement",
        "stock_movement",
        "document",
    ]
    id: int
    failure: FailureOut | None = None
    intervention: InterventionOut | None = None
    part_repair: PartRepairOut | None = None
    part_revision: PartRevisionOut | None = None
    part_movement: PartMovementOut | None = None
    stock_movement: StockMovementOut | None = None
    document: DocumentOut | None = None


class Turnaround(Reply):
    component: str
    place: Place
    location: str | None
    returned: int
    away: int
    """Still there, and so in neither figure."""
    mean_days: float | None
    """Null until one has returned, as is `longest_days`."""
    longest_days: float | None


class PositionChanges(Reply):
    asset: str
    component: str
    changes: int
    quantity: int
    """The changes times the size of a set."""
    last_changed_at: datetime


class CertificateGap(InstalledPart):
    kind: str
    requirement: int
    lacking_since: datetime
    lacking_until: datetime
    """Both are clipped to the window."""


class UnverifiablePosition(Reply):
    """A place that needed a certificate, where the records do not say which part was there."""

    asset: str
    lines: list[str]
    component: str | None
    kind: str
    requirement: int
    status: Literal["unverifiable"] = "unverifiable"
    cause: UnverifiableCause
    reason: MessageText
    """The cause in words, with its remedy."""
    lacking_since: datetime | None
    """Null if neither the window nor the asset has a start."""
    lacking_until: datetime


class CertificateGaps(Page[CertificateGap]):
    """The gaps come first. The cursor then goes on through the unverifiable positions."""

    unverifiable: list[UnverifiablePosition] = Field(
        description="Where no serial or lot is recorded, and no certificate covers the component."
    )
