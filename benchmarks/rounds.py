"""The time to lay out 90 days of stops for a line of 100 plans, beside release 0.1.0.

    python -m benchmarks.rounds

The same line is built in each release through the API.
"""

import random
import sys
import tempfile
import time

from fastapi.testclient import TestClient

from app import __version__
from app.base.accounts.rules import ensure_admin
from app.base.console import opened
from app.main import create_app
from app.settings import Settings
from tests.api import ADMIN_TOKEN, Api, hour

PLANS, COMPONENTS, NOW = 100, 20, 17_320


def build_line(api: Api) -> None:
    """Give each position two years of failures, a recent inspection and a plan."""
    rng = random.Random(1)
    api.asset("L", "line")
    for number in range(COMPONENTS):
        api.component(f"C{number}")
    for number in range(PLANS):
        code, kind = f"P{number}", number % COMPONENTS
        api.asset(code, parent="L", component=f"C{kind}", hidden_failures=True)
        failed_at = 0.0
        while (failed_at := failed_at + 1 + rng.weibullvariate(2000 + 500 * kind, 2)) < 17_000:
            api.report(code, "corrective", failed_at, failed_at + 1)
        api.report(code, "inspection", NOW - rng.uniform(20, 220))
        costs = {
            "inspection_cost": rng.uniform(450, 700),
            "undetected_cost_per_hour": rng.uniform(5, 40),
        }
        api.make(
            "/plans", asset=code, stop_cost=400, duration_hours=rng.choice([0.25, 0.5, 1]), **costs
        )
    api.make("/stop-rules", asset="L", stop_cost=400, longest_stop_hours=8)
    for start in range(NOW + 80, NOW + 30 * 168, 168):
        api.make("/planned-stops", asset="L", started_at=hour(start), ended_at=hour(start + 2))


def measure() -> str:
    """Return the best CPU time of two requests, with the stops, the jobs and the cost a job."""
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{folder}/line.db")
        with opened(settings) as database:
            with database.write("benchmark") as change:
                ensure_admin(change, ADMIN_TOKEN)
            service = create_app(settings)
            service.state.database = database
            api = Api(TestClient(service))
            build_line(api)
            seconds = []
            for _ in range(2):
                start = time.process_time()
                rounds = api.read("/rounds", asset="L", as_of=hour(NOW))
                seconds.append(time.process_time() - start)
    jobs = sum(len(stop["work"]) for stop in rounds["stops"])
    cells = (f"{min(seconds):.2f} s", len(rounds["stops"]), jobs, f"{rounds['cost'] / jobs:.1f}")
    return f"| {' | '.join(map(str, (__version__, *cells)))} |"


def main() -> None:
    if sys.argv[1:] == ["--row"]:
        print(measure())
        return
    from benchmarks.measure import first_release, output_under  # which release 0.1.0 lacks

    print("| Release | CPU time | Stops | Jobs | Cost a job |\n| --- | --- | --- | --- | --- |")
    print(measure(), flush=True)
    with first_release() as release:
        if release:
            print(output_under(release, __file__, "--row"), end="\n\n")


if __name__ == "__main__":
    main()
