"""A busy day in the large plant, two workers against one, and the most reports a second.

python -m benchmarks.working_day [POSITIONS]
"""

import argparse

from benchmarks.plant import day, replanning, scaling
from benchmarks.plant.scratch import alone, built_plants


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("positions", type=int, nargs="?", default=10_000)
    positions = parser.parse_args().positions
    with built_plants(positions) as plants:
        for engine, (url,) in plants.items():
            print(f"### {positions:,} positions on {engine}\n", flush=True)
            alone(replanning.from_records, url, engine)
            if engine == "postgresql":
                scaling.workers(url)
            day.measure(url, positions)
            scaling.writers(url)


if __name__ == "__main__":
    main()
