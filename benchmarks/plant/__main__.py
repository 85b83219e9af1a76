"""Replanning and single requests, in the plant and in a tenth of it, on each engine.

python -m benchmarks.plant [POSITIONS]
"""

import argparse

from benchmarks.plant import replanning, serving
from benchmarks.plant.scratch import alone, built_plants


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("positions", type=int, nargs="?", default=10_000)
    positions = parser.parse_args().positions
    if positions < serving.FEWEST_POSITIONS:
        raise SystemExit(f"Give at least {serving.FEWEST_POSITIONS:,} positions.")
    with built_plants(positions, positions // 10) as plants:
        print(f"### Replanning {positions:,} positions\n", flush=True)
        runs = [alone(replanning.peer_fits, plants["sqlite"][0])]
        runs += [
            alone(replanning.from_records, whole, engine) for engine, (whole, _) in plants.items()
        ]
        replanning.print_runs(runs)
        for engine, (whole, tenth) in plants.items():
            print(f"### Requests on {engine}\n", flush=True)
            serving.measure(tenth, whole)


if __name__ == "__main__":
    main()
