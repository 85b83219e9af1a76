"""Records the simulated maintenance reports, adding the serials and lots of the parts fitted."""

from collections import deque
from datetime import datetime, timedelta
from itertools import count

from app.base.change import Change
from app.catalogue.certificates.rules import create_certificate
from app.catalogue.certificates.schemas import CertificateIn
from app.demo import blueprint as plant
from app.demo.reports import Report
from app.history.interventions.rules import intervention_columns, record_intervention
from app.history.interventions.schemas import InterventionIn
from app.history.interventions.tables import Intervention
from app.history.parts.movements.rules import record_movement
from app.history.parts.movements.schemas import PartMovementIn
from app.history.parts.rules import find_part
from app.history.parts.schemas import PartName

TURNAROUND = timedelta(days=35)
_OVERHAULS_BEFORE_SCRAP = 3


class Stores:
    """Supplies the part for each simulated replacement.

    Gearboxes go back and forth between the lines and an outside repairer. Seals come in lots.
    """

    def __init__(self, change: Change) -> None:
        self._change = change
        self._new_serials = (f"GB-{number}" for number in count(1001))
        self._fitted: dict[str, str] = {}
        self._removals: dict[str, int] = {}
        self._returning: deque[tuple[datetime, str]] = deque()
        self.lots: list[str] = []

    @property
    def gearboxes_on_the_shelf(self) -> list[str]:
        """The serials of the gearboxes that are back from repair and not yet fitted again."""
        return [serial for back, serial in self._returning if back <= self._change.now]

    def file(self, reports: list[Report]) -> None:
        """Record the reports in order of time, giving each replacement its part."""
        plain = []
        for report in sorted(reports, key=lambda report: report["started_at"]):
            if report.get("renews") and report["asset"].endswith(plant.GEARBOX.code):
                self._change_gearbox(report)
            elif report.get("renews") and report["asset"].endswith(plant.SEALS.code):
                self._change_seals(report)
            elif report.get("materials"):
                record_intervention(self._change, InterventionIn(**report))
            else:
                plain.append(intervention_columns(self._change, InterventionIn(**report)))
        self._change.add_rows(Intervention, plain)

    def _change_gearbox(self, report: Report) -> None:
        """Record a gearbox swap; the old one goes to the repairer, or to scrap."""
        at, component = report["started_at"], plant.GEARBOX.component
        is_back = self._returning and self._returning[0][0] < at
        serial = self._returning.popleft()[1] if is_back else next(self._new_serials)
        old, self._fitted[report["asset"]] = self._fitted.get(report["asset"]), serial
        parts: Report = {"installed_part": {"component": component, "serial": serial}}
        if old:
            self._removals[old] = self._removals.get(old, 0) + 1
            worn_out = self._removals[old] > _OVERHAULS_BEFORE_SCRAP
            where = {"to": "scrap"} if worn_out else {"to": "repairer", "location": "Gear works"}
            parts["removed_part"] = {"component": component, "serial": old, **where}
        record_intervention(self._change, InterventionIn(**report, **parts))
        if old and not worn_out:
            self._overhaul(PartName(component=component, serial=old), at + TURNAROUND)

    def _overhaul(self, name: PartName, back: datetime) -> None:
        """Queue a gearbox for reuse from `back`, and record its return if that time has passed."""
        part = find_part(self._change.session, name)
        assert part
        assert name.serial
        self._returning.append((back, name.serial))
        if back <= self._change.now:
            arrival = PartMovementIn(part=part.id, to="store", moved_at=back, overhauled=True)
            record_movement(self._change, arrival)

    def _change_seals(self, report: Report) -> None:
        """Record a change of seals, from the lot of that half year."""
        at, component = report["started_at"], plant.SEALS.component
        lot = f"L{at:%y}-{'A' if at.month <= 6 else 'B'}"
        if lot not in self.lots:
            self.lots.append(lot)
            if len(self.lots) != 6:  # one lot came without its papers, for the gap report to find
                create_certificate(
                    self._change,
                    CertificateIn(component=component, kind=plant.FOOD_CONTACT, lot=lot),
                )
        fitted = {"component": component, "lot": lot}
        record_intervention(self._change, InterventionIn(**report, installed_part=fitted))
