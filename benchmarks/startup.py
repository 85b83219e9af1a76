"""How long `cadenza --help` takes, beside loading everything and beside an earlier release.

python -m benchmarks.startup [CHECKOUT_OF_ANOTHER_VERSION]
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.measure import best_times, duration, print_table


def _python(folder: Path, *arguments: str) -> None:
    environment = os.environ | {"PYTHONPATH": str(folder)}
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True
    )


def main() -> None:
    here = Path(__file__).parents[1]
    contenders = {
        "`cadenza --help`": partial(_python, here, "-m", "app", "--help"),
        "Importing the whole application": partial(
            _python, here, "-c", "import app.main; app.main.create_app()"
        ),
    }
    for other in map(Path, sys.argv[1:]):
        contenders[f"`cadenza --help` of {other.name}"] = partial(
            _python, other, "-m", "app", "--help"
        )
    times = best_times(contenders, rounds=4)
    ours = times["`cadenza --help`"]
    print_table(
        ("Start", "Time", "Times `--help`"),
        [(name, duration(seconds), f"{seconds / ours:.1f}") for name, seconds in times.items()],
    )


if __name__ == "__main__":
    main()
