"""The prior learned from a whole plant, which each position (a place for one part) starts from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from app.reliability.predictive._priors import USUAL_FAMILIES, FamilyName, FamilyPrior, ShapePrior

_NORMAL = FamilyPrior("normal", 1.0, 0.3, 0.6)


@dataclass(frozen=True)
class PlantPrior:
    """What to expect of a position before its own lives count. The default knows no plant."""

    families: tuple[FamilyPrior, ...] = USUAL_FAMILIES
    """Laws that do not age or fail in bursts, Weibull wear-out, and the lognormal law."""
    log_mttf: float | None = None
    """The median of ln(MTTF) over the plant's positions; None where too few have failed."""
    log_mttf_scale: float | None = None
    """The scale of the logistic law that ln(MTTF) follows over the positions."""
    memory_days: float | None = None
    """Where failure rates drift, a life lived so long ago counts 1 / e of a recent one."""
    informed: bool = False
    """It rests on enough failures to give a law to a position that has had none."""
    failure_log_start: float | None = None
    """Where failures were at first not recorded, the instant from which running time counts."""

    def shapes(self, family: FamilyName | None = None) -> ShapePrior:
        """Give the prior on the law's family and spread, within one family if that is fixed."""
        if family is None:
            return ShapePrior(self.families)
        if family == "normal":
            return ShapePrior((_NORMAL,))
        kept = [known for known in self.families if known.name == family]
        kept = kept or [usual for usual in USUAL_FAMILIES if usual.name == family]
        total = sum(known.chance for known in kept)
        return ShapePrior(tuple(known._replace(chance=known.chance / total) for known in kept))

    def to_json(self) -> dict[str, Any]:
        """Give plain values that `from_json` reads back."""
        return asdict(self) | {"families": [list(family) for family in self.families]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild what `to_json` gave."""
        return cls(**{**stored, "families": tuple(FamilyPrior(*row) for row in stored["families"])})
