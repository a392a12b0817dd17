"""A real dashboard and a real browser, for tests and benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-smooth-scrolling",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def fetch(url):
    return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30)


def wait_until_up(url, process):
    deadline = time.monotonic() + 90
    while True:
        try:
            return fetch(f"{url}/_stcore/health").close()
        except OSError:
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("The server did not start.") from None
            time.sleep(0.2)


@contextmanager
def running_server(
    command=(sys.executable, "-m", "epimodels", "serve"), *, port_option="--port", path="", port=None, **popen
):
    """Yields the address and the process."""
    port = port or free_port()
    environment = os.environ | {"STREAMLIT_SERVER_HEADLESS": "true"} | popen.pop("env", {})
    process = subprocess.Popen([*command, f"{port_option}={port}"], env=environment, **popen)
    url = f"http://localhost:{port}{path}"
    try:
        wait_until_up(url, process)
        yield url, process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def running_browser(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[*QUIET_CHROMIUM, *flags]
        )
        yield browser
        browser.close()


# Streamlit's page looks idle from asking for a rerun until it hears of its start, so the socket is watched.
# A message opens with its protobuf field: 11 asks for a rerun, 4 begins a run, and 6 ends one.
_WATCH = """() => {
  window.calmSince = undefined
  if (window.rerun) return
  window.rerun = 'done'
  const hear = ({ data }) => {
    const bytes = new Uint8Array(data)
    let at = 0
    // Past the hash and the metadata, fields 1 and 2.
    while (bytes[at] === 0x0a || bytes[at] === 0x12) {
      let length = 0, shift = 0
      do length |= (bytes[++at] & 0x7f) << 7 * shift++; while (bytes[at] & 0x80)
      at += 1 + length
    }
    const field = bytes[at] >> 3, interrupted = bytes[at + 1] === 2
    if (field === 4) window.rerun = 'running'
    if (field === 6 && !interrupted && window.rerun === 'running') window.rerun = 'done'
  }
  const send = WebSocket.prototype.send
  WebSocket.prototype.send = function (bytes) {
    this.addEventListener('message', hear)
    if (bytes[0] >> 3 === 11) window.rerun = 'asked'
    send.call(this, bytes)
  }
}"""

_AT_REST = """(quiet) => {
  const app = document.querySelector('[data-testid="stApp"]')
  const busy = !app || app.dataset.testScriptState !== 'notRunning' || window.rerun !== 'done'
    || !document.querySelector('[data-testid="stMain"] [data-testid="stElementContainer"]')
    || document.querySelector('[data-testid="stSkeleton"], :is(.em-live, .em-figure)[aria-busy="true"]')
  window.calmSince = busy ? undefined : window.calmSince ?? performance.now()
  return performance.now() - window.calmSince > quiet
}"""


def settle(page, quiet=300):
    """Wait until every rerun has ended and the page has rested for `quiet` milliseconds, without a crash.

    Call it before expecting a worker's result: on a busy machine, that can outlast the patience of `expect`.
    """
    page.evaluate(_WATCH)
    page.wait_for_function(_AT_REST, arg=quiet, polling=30, timeout=300_000)
    assert page.locator('[data-testid="stException"]').count() == 0
    assert page.locator('[data-testid="stAlert"]', has_text="bug_report").count() == 0


def select(page, label, option):
    """Choose from a drop-down."""
    page.get_by_role("combobox", name=label).first.click()
    page.get_by_role("option", name=option).first.click()
    settle(page)


def fill(page, label, value):
    box = page.get_by_role("textbox", name=label).first
    box.fill(str(value))
    box.press("Enter")
    settle(page)


def open_page(page, title):
    """Change page by the menu, keeping the session."""
    page.get_by_test_id("stSidebarNavLink").filter(has=page.get_by_text(title, exact=True)).click()
    settle(page)
