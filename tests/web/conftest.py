import pytest

from tests.web.visitor import Visitor


@pytest.fixture
def engine():
    """The rules are tested on both. So are the pages' own queries and locks: see `both_engines`."""
    return "sqlite"


@pytest.fixture
def planner(api):
    return Visitor(api).as_role("planner")


@pytest.fixture
def technician(api):
    return Visitor(api).as_role("technician", "T-014")
