"""What a maintenance plan says about a position's law (its lifetime distribution).

Plans live in a package that this one may not import, so each feature supplies its settings through
a `law_settings.py` module.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache

from sqlalchemy.orm import Session

from app.analysis.laws import FittedLawName
from app.features import feature_modules
from app.reliability.laws import Law


@dataclass(frozen=True)
class LawSettings:
    """The fields of a plan that bear on the law. A position with no plan has the defaults."""

    imposed: Law | None = None
    family: FittedLawName | None = None
    expected_mttf: float | None = None
    history_since: float | None = None
    """The instant of a redesign, in seconds since 1970. Lives begun before it do not count."""
    needs_law: bool = False
    """The plan has no fixed interval and needs a law for its due dates, even a guessed one."""


def law_settings(session: Session, asset_ids: Collection[int]) -> dict[int, LawSettings]:
    """Ask the features' `law_settings.py` modules for the assets' settings, if they have any."""
    return {
        asset_id: settings
        for source in _sources()
        for asset_id, settings in source(session, asset_ids).items()
    }


@cache
def _sources() -> list[Callable[[Session, Collection[int]], Mapping[int, LawSettings]]]:
    return [module.settings_of for module in feature_modules("law_settings")]
