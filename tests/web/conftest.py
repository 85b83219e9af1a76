import pytest
from playwright.sync_api import sync_playwright

from tests.web.browser import ACCOUNTS, DESK, launch_options, watch
from tests.web.furnished import furnish
from tests.web.visitor import PASSWORD, Visitor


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


@pytest.fixture(scope="module")
def service(emptied_service):
    """A real service with the furnished plant and an account for each role."""
    service = emptied_service()
    furnish(service.api)
    for code, role in ACCOUNTS.items():
        service.api.make("/accounts", code=code, role=role, password=PASSWORD)
    return service


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium


@pytest.fixture(scope="module")
def browser(chromium):
    return chromium.launch(**launch_options())


@pytest.fixture
def new_tab(browser, service):
    """No tab may ask anything of another host, break the content policy or throw."""
    contexts, faults = [], []

    def new_tab(size=DESK, locale="en-GB"):
        context = browser.new_context(
            base_url=service.address, viewport=size, has_touch=True, locale=locale
        )
        watch(context, service.address, faults)
        contexts.append(context)
        return context.new_page()

    yield new_tab
    for context in contexts:
        context.close()
    assert not faults
