"""k-out-of-n systems: the chance that enough of several independent blocks work."""

import numpy as np

from app.reliability.laws import Floats, floats


def count_working(up: Floats, down: Floats) -> Floats:
    """Return, in row k, the chance that exactly k blocks work (the Poisson binomial law).

    Row i of `up` and `down` is the chance that block i does and does not work. Taking both keeps
    a chance near zero exact at either end.
    """
    chances = np.zeros((len(up) + 1, *up.shape[1:]))
    chances[0] = 1
    for seen, (works, fails) in enumerate(zip(up, down, strict=True), 1):
        one_more = chances[:seen] * works
        chances[:seen] *= fails
        chances[1 : seen + 1] += one_more
    return chances


def at_least(needs: int, up: Floats) -> Floats:
    """Return the chance that `needs` or more blocks work."""
    if needs == len(up):
        return floats(up.prod(axis=0))
    return floats(np.minimum(count_working(up, 1 - up)[needs:].sum(axis=0), 1))


def birnbaum_importance(needs: int, up: Floats, down: Floats) -> Floats:
    """Return each block's Birnbaum importance: the chance that exactly `needs` - 1 others work."""
    itself = np.eye(len(up), dtype=bool)
    if needs == len(up):
        return floats(np.where(itself, 1, up[:, None]).prod(axis=0))
    others = count_working(np.where(itself, 0, up[:, None]), np.where(itself, 1, down[:, None]))
    return floats(others[needs - 1])
