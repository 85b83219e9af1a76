"""A backtest as plain text, for the terminal."""

from collections.abc import Iterator

from app.planning.backtest.schemas import Backtest
from app.planning.backtest.scores import rival_title

_BAND_TITLES = {"all": "of all lives", "under_five_lives": "where under five had ended before"}


def report_lines(result: Backtest) -> Iterator[str]:
    """Yield the verdict, and then the figures behind it."""
    yield result.summary
    yield ""
    yield (
        f"{len(result.cutoffs)} cut-offs from {result.from_at:%Y-%m-%d} to {result.to_at:%Y-%m-%d},"
        f" {result.within_days:g} days ahead: {result.forecasts:,} forecasts for"
        f" {result.positions:,} positions, {result.failures:,} followed by a failure."
    )
    if result.brier is not None:
        yield from ("", "Brier score  Forecaster", f"{result.brier:11.4f}  Cadenza")
        for rival in result.rivals:
            yield f"{rival.brier:11.4f}  {rival.name}: {rival_title(rival.name)}"
        yield from ("", "Chance given  Forecasts  Mean chance  Failed")
        for row in result.calibration:
            chances = f"{row.low:.0%} to {row.high:.0%}"
            yield f"{chances:>12}{row.forecasts:11,}{row.mean_chance:13.1%}{row.share_failed:8.1%}"
    yield ""
    for band in result.bands:
        if band.held is not None:
            yield (
                f"The {band.level:.0%} band for the next life held {band.held:.0%}"
                f" {_BAND_TITLES[band.positions]} ({band.lives:,} lives); of the {band.ended:,}"
                f" that failed, {band.ended_inside:,} did so inside it."
            )
    yield result.replay.summary
    for warning in result.warnings:
        yield f"Warning: {warning}"
