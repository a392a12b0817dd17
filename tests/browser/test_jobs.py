"""Heavy work when things go wrong. A worker is suspended in mid-job, so that no test races a fit."""

import time
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from tests.support.network import Network
from tests.support.server import settle
from ui.jobs.pool import HEAVY_NICENESS

# A new worker grows past this only when it loads a job's libraries.
WORKING_BYTES = 50e6
EARLIER = "from an earlier fit"


def heavy(process):
    return process.nice() == min(psutil.Process().nice() + HEAVY_NICENESS, 19)


def workers(server):
    """Only those of the server that these tests started."""
    port = f"port={urlsplit(server).port}"
    process = next(p for p in psutil.Process().children() if port in " ".join(p.cmdline()))
    found = []
    for child in process.children():
        with suppress(psutil.Error):
            if heavy(child) and child.memory_info().rss > WORKING_BYTES:
                found.append(child)
    return found


def held(server, start):
    """The worker of the job that `start` begins. Warm ones are killed first, as they would be too quick."""
    warm = workers(server)
    for worker in warm:
        worker.kill()
    psutil.wait_procs(warm, timeout=30)
    start()
    deadline = time.monotonic() + 120
    while not (found := workers(server)):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    found[0].suspend()
    return found[0]


def button(page, name):
    return page.get_by_role("button", name=name)


def assert_fitted(page):
    expect(page.locator(".em-lead")).to_contain_text("COVID-19", timeout=120_000)
    settle(page)
    expect(page.locator('[data-testid="stAlertContentError"]')).to_have_count(0)
    expect(page.get_by_text(EARLIER)).to_have_count(0)


def test_a_cancelled_or_killed_fit_says_so_and_can_be_run_again(server, visit):
    page = visit("fit")
    fit = button(page, "Fit the model").click

    worker = held(server, fit)
    button(page, "Cancel").click()
    expect(page.get_by_text("You cancelled")).to_be_visible()
    expect(page.get_by_text(EARLIER)).to_be_visible()
    # Suspended, it would ignore the request to end, and be killed only seconds later.
    with suppress(psutil.NoSuchProcess):
        worker.resume()
    worker.wait(30)

    held(server, fit).kill()
    expect(page.get_by_text("out of memory")).to_be_visible()
    expect(page.get_by_text(EARLIER)).to_be_visible()

    fit()
    settle(page)
    assert_fitted(page)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("fault", "seconds", "ends_meanwhile"), [("cut", 60, False), ("cut", 10, True), ("stall", 10, True)]
)
def test_a_fit_outlasts_a_network_drop(server, new_tab, fault, seconds, ends_meanwhile):
    with Network(server) as network, new_tab() as page:
        worker = held(server, lambda: page.goto(f"{network.url}/fit"))
        try:
            expect(page.get_by_text("Fitting…")).to_be_visible()
            getattr(network, fault)()
            if ends_meanwhile:
                worker.resume()
            page.wait_for_timeout(seconds * 1000)
            expect(page.locator(".em-lead")).to_have_count(0)
            with page.expect_websocket(timeout=120_000):
                network.mend()
        finally:
            worker.resume()
        assert_fitted(page)


@pytest.mark.thorough
@pytest.mark.parametrize("title", ["Explore", "Control", "Brief"])
def test_work_that_starts_by_itself_can_be_started_again(server, visit, title):
    page = visit()
    link = page.get_by_test_id("stSidebarNavLink").filter(has_text=title)
    held(server, (page.get_by_text("Add chance") if title == "Explore" else link).click).kill()
    expect(page.get_by_text("out of memory")).to_be_visible()
    button(page, "Start again").click()
    settle(page)
    expect(page.get_by_text("out of memory")).to_have_count(0)
    expect(page.get_by_text("died out") if title == "Explore" else page.locator(".em-lead")).to_be_visible()
