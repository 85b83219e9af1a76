"""Picks out the quick tests, and forbids skipping in CI."""

import gc
import os

import pytest

from tests.reference import NO_REFERENCE_DATA

_QUICK_LEAVES_OUT = (
    "--quick left out the tests on PostgreSQL, in a browser, on the reference data, and those"
    " marked slow (servers, fuzzing, the manual's examples). `make test-all` runs them too."
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only tests that need no service")


def pytest_configure():
    gc.set_threshold(50_000)  # at Python's default of 700, collecting takes an eighth of the run


def _is_quick(item):
    engine = getattr(item, "callspec", None) and item.callspec.params.get("engine")
    return engine != "postgresql" and not item.get_closest_marker("slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if not _is_quick(item)])
        items[:] = filter(_is_quick, items)


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("quick"):
        terminalreporter.write_line(_QUICK_LEAVES_OUT)


def _fail_if_skipped(report):
    """A skip in CI means that something was not installed. Only the data may be absent."""
    if os.environ.get("CI") and report.skipped and NO_REFERENCE_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
        vars(report).pop("wasxfail", None)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))
