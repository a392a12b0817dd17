import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.server import running_browser, running_server, settle

LAPTOP = {"width": 1366, "height": 768}
expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser():
    if not shutil.which("chromium"):
        reason = "Browser tests need `chromium` on PATH."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with running_browser() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(browser):
    with running_server() as (url, _process):
        yield url


@pytest.fixture(scope="session")
def faults():
    """Requests that left localhost, and scripts that failed."""
    return []


@pytest.fixture(scope="session")
def new_tab(browser, faults):
    def watch(request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.hostname != "localhost":
            faults.append(request.url)

    def open_(**options):
        page = browser.new_page(
            **{"viewport": LAPTOP, "locale": "en-GB", "reduced_motion": "reduce", **options}
        )
        page.on("request", watch)
        page.on("websocket", watch)
        page.on("pageerror", lambda error: faults.append(str(error)))
        return page

    return open_


@pytest.fixture(scope="session")
def warm_tab(new_tab):
    """Shared between tests, because its compiled scripts save seconds. Each load is still a new visitor."""
    return new_tab()


@pytest.fixture
def visit(server, new_tab, warm_tab, faults):
    """Open a page or an address. A test's second visit, or one with options, gets a fresh browser profile."""
    pages = []

    def open_(path="", **options):
        page = new_tab(**options) if options or pages else warm_tab
        pages.append(page)
        page.goto(path if path.startswith("http") else f"{server}/{path}")
        settle(page)
        return page

    faults.clear()
    yield open_
    for page in pages:
        if page is warm_tab:
            page.set_viewport_size(LAPTOP)
            page.evaluate("localStorage.clear()")
        else:
            page.close()
    assert faults == []
