"""Weibull fits against other libraries, and the batch fit against a bare solver."""

import time
from functools import partial

import numpy as np

from app.reliability.fitting import fit, fit_weibull_batch
from app.reliability.laws import Floats, Weibull
from app.reliability.observations import Observations
from benchmarks.measure import best_times, duration, print_table
from benchmarks.peers import Answer, Flags, installed_peers

_OUT_OF_THE_RACE = 2  # a peer this many times slower than the best is timed only once


def censored_lives(size: int | tuple[int, int]) -> tuple[Floats, Flags]:
    """Seeded Weibull lives, about three in ten cut short."""
    rng = np.random.default_rng(1)
    lives, watched = Weibull(2, 1000).sample(rng, size), rng.uniform(0, 3000, size)
    return np.minimum(lives, watched), lives <= watched


def _observations(ages: Floats, failed: Flags) -> Observations:
    return Observations.of(ages, np.where(failed, ages, np.inf))


def _cadenza(ages: Floats, failed: Flags) -> Answer:
    found = fit(_observations(ages, failed), "weibull")
    assert isinstance(found.law, Weibull)
    return Answer(found.law.shape, found.law.scale, found.standard_errors["shape"])


def _difference(ours: Answer, theirs: Answer) -> float:
    return max(abs(b / a - 1) for a, b in zip(ours, theirs, strict=True) if a and b)


def single_fits() -> None:
    """Cadenza's time includes building and checking the observations."""
    fitters = {"cadenza": _cadenza, **installed_peers()}
    for fitter in fitters.values():
        fitter(*censored_lives(50))  # pays for its imports
    rows = []
    for size, rounds, calls in ((200, 15, 5), (1_000_000, 3, 1)):
        lives = censored_lives(size)
        runs = {name: partial(fitter, *lives) for name, fitter in fitters.items()}
        answers, times = {}, {}
        for name, run in runs.items():
            start = time.perf_counter()
            answers[name] = run()
            times[name] = time.perf_counter() - start
        best_peer = min(seconds for name, seconds in times.items() if name != "cadenza")
        patience = max(1, _OUT_OF_THE_RACE * best_peer)
        times |= best_times({n: runs[n] for n in runs if times[n] < patience}, rounds, calls)
        for name in sorted(times, key=times.__getitem__):
            ratio = times[name] / times["cadenza"]
            difference = _difference(answers["cadenza"], answers[name])
            rows.append(
                (f"{size:,}", name, duration(times[name]), f"{ratio:.1f}", f"{difference:.0e}")
            )
    print_table(("Lives", "Library", "Time", "Times Cadenza's", "Relative difference"), rows)


def _bare_newton(ages: Floats, failed: Flags) -> tuple[Floats, Floats]:
    """Shapes and scales for rows of equal length: no checks, no bracket, no standard errors."""
    logs, failures = np.log(ages), failed.sum(axis=1)
    mean_failure = (logs * failed).sum(axis=1) / failures
    shape = np.ones(len(ages))
    for _ in range(50):
        power = np.exp(shape[:, None] * logs)
        weighted, total = power * logs, power.sum(axis=1)
        mean, square = weighted.sum(axis=1) / total, (weighted * logs).sum(axis=1) / total
        step = (1 / shape + mean_failure - mean) / (1 / shape**2 + square - mean**2)
        shape += step
        if np.abs(step).max() < 1e-8:
            break
    return shape, (total / failures) ** (1 / shape)


def batch_fits(populations: int = 10_000, size: int = 20) -> None:
    ages, failed = censored_lives((populations, size))
    labels = np.repeat(np.arange(populations), size)

    def batch() -> Floats:
        return fit_weibull_batch(_observations(ages.ravel(), failed.ravel()), labels).shape

    times = best_times({"batch": batch, "bare": partial(_bare_newton, ages, failed)}, rounds=10)
    difference = np.abs(batch() / _bare_newton(ages, failed)[0] - 1).max()
    row = (
        f"{populations:,} of {size} lives",
        *map(duration, times.values()),
        f"{times['batch'] / times['bare']:.1f}",
        f"{difference:.0e}",
    )
    print_table(("Populations", "Cadenza", "Bare Newton", "Ratio", "Relative difference"), [row])


if __name__ == "__main__":
    batch_fits()
    single_fits()
