"""Runs a queued job for a test of the pages."""

from concurrent.futures import ThreadPoolExecutor

from app.base.jobs.running import run_job


def run_first_job(api):
    """Run job 1 in a thread of its own: an open browser keeps an event loop in the test's."""
    app = api.client.app
    with ThreadPoolExecutor(1) as thread:
        thread.submit(run_job, app, app.state.database, 1).result()
