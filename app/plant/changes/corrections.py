"""Warns of the past figures that a correction alters, by comparing them before and after.

The features that compute those figures cannot be imported from here, so each offers a hook: `watch`
in its `watchers.py`. It is called before the correction with the ids of the assets that may be
affected, and returns a function to call afterwards for the warnings.
"""

from collections.abc import Callable, Collection
from functools import cache

from app.base.change import Change
from app.base.messages import Message
from app.features import feature_modules

Comparison = Callable[[], list[Message]]
Watcher = Callable[[Change, Collection[int]], Comparison]


def watch_past(change: Change, asset_ids: Collection[int]) -> Comparison:
    """Take a snapshot of these assets' past figures before a correction.

    Call the returned function after it, for warnings about the figures that have moved.
    """
    comparisons = [watch(change, asset_ids) for watch in _watchers()] if asset_ids else []
    return lambda: [warning for compare in comparisons for warning in compare()]


@cache
def _watchers() -> list[Watcher]:
    return [module.watch for module in feature_modules("watchers")]
