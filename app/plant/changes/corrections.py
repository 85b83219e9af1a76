"""Finds out what a correction did to past figures, which only higher packages can work out.

A feature's `watchers.py` holds `watch`, a function that is called before the correction with the
ids of the assets that it may affect. It returns a function to call afterwards, for the warnings.
"""

from collections.abc import Callable, Collection
from functools import cache

from app.base.change import Change
from app.base.messages import Message
from app.features import feature_modules

Comparison = Callable[[], list[Message]]
Watcher = Callable[[Change, Collection[int]], Comparison]


def watch_past(change: Change, asset_ids: Collection[int]) -> Comparison:
    """Note these assets' past figures before a correction.

    Call the returned function after it, for warnings about the figures that have moved.
    """
    comparisons = [watch(change, asset_ids) for watch in _watchers()] if asset_ids else []
    return lambda: [warning for compare in comparisons for warning in compare()]


@cache
def _watchers() -> list[Watcher]:
    return [module.watch for module in feature_modules("watchers")]
