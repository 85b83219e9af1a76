"""Public holidays, from the `holidays` library. It is slow to import, so it loads on first use."""

from datetime import date
from functools import lru_cache

from app.base.messages import Listing, Message


def check_region(region: str) -> str:
    """Return the code of a country, or of a part of one, in capitals; refuse an unknown one."""
    from holidays import list_supported_countries

    country, _, part = region.upper().partition("-")
    parts = list_supported_countries().get(country)
    if parts is None:
        raise ValueError(
            Message(
                "calendar.unknown_country",
                "is no country whose holidays are known; give an ISO 3166 code such as IT, or"
                " DE-BY for a part of a country",
            )
        )
    known = {name.upper(): name for name in parts}
    if part and part not in known:
        raise ValueError(
            Message(
                "calendar.unknown_region",
                "names no known part of {country}; choose from {regions}",
                country=country,
                regions=Listing([country, *(f"{country}-{name}" for name in parts)]),
            )
        )
    return f"{country}-{known[part]}" if part else country


@lru_cache(maxsize=1024)
def public_holidays(region: str, year: int) -> frozenset[date]:
    """Return a year's public holidays in a region that `check_region` has passed."""
    from holidays import country_holidays

    country, _, part = region.partition("-")
    days = country_holidays(country, subdiv=part or None, years=year)
    return frozenset(days)
