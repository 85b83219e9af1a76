"""Replanning and single requests, in the plant and in a tenth of it, on each engine.

python -m benchmarks.plant [POSITIONS]
"""

import argparse
from functools import partial
from operator import attrgetter

from benchmarks.plant import replanning, serving
from benchmarks.plant.scratch import alone, built_plants

_ROUNDS = 3  # the contenders take turns, so that a busy spell on the machine falls on all of them


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("positions", type=int, nargs="?", default=10_000)
    positions = parser.parse_args().positions
    if positions < serving.FEWEST_POSITIONS:
        raise SystemExit(f"Give at least {serving.FEWEST_POSITIONS:,} positions.")
    with built_plants(positions, positions // 10) as plants:
        print(f"### Replanning {positions:,} positions\n", flush=True)
        turns = [partial(alone, replanning.peer_fits, plants["sqlite"][0])]
        turns += [
            partial(alone, replanning.from_records, whole, engine)
            for engine, (whole, _) in plants.items()
        ]
        rounds = [[turn() for turn in turns] for _ in range(_ROUNDS)]
        best = [min(runs, key=attrgetter("seconds")) for runs in zip(*rounds, strict=True)]
        replanning.print_runs(best)
        for engine, (whole, tenth) in plants.items():
            print(f"### Requests on {engine}\n", flush=True)
            serving.measure(tenth, whole)


if __name__ == "__main__":
    main()
