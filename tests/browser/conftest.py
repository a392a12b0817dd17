import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.server import running_browser, running_server, settle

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


@pytest.fixture
def visit(browser, server):
    """Open a page or an address as a new visitor. No request may leave localhost, and no script may fail."""
    contexts, outside, crashes = [], [], []

    def watch(request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.hostname != "localhost":
            outside.append(request.url)

    def open_(path="", **options):
        context = browser.new_context(
            **{"viewport": {"width": 1366, "height": 768}, "locale": "en-GB", **options}
        )
        contexts.append(context)
        page = context.new_page()
        page.on("request", watch)
        page.on("websocket", watch)
        page.on("pageerror", lambda error: crashes.append(str(error)))
        page.goto(path if path.startswith("http") else f"{server}/{path}")
        settle(page)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert outside == []
    assert crashes == []
