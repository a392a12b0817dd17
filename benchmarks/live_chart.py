"""Redraws a second during a drag, and key press to chart against a plain Streamlit page."""

import json
import statistics
import sys
import time
from pathlib import Path

from websockets.sync.client import connect

from epimodels.model import BUILT_IN, built_in_model, parse_model
from epimodels.model.adding_groups import with_group_table
from epimodels.scenario import Work, to_link
from tests.support.age_models import FIVE_YEARS, eight_compartments
from tests.support.live import grab, release
from tests.support.server import fetch, free_port, running_browser, running_server, select, settle

DEBUG_PORT = free_port()
GROUPED = {
    "5 groups of scpuqr": parse_model(
        with_group_table(built_in_model("scpuqr").declaration.source, {"country": "IDN"})
    ),
    "5 groups of 8": parse_model(eight_compartments('country = "IDN"', 5)),
    "16 groups of 8": parse_model(eight_compartments(f'country = "IDN"\nages = {FIVE_YEARS}', 16)),
}
# Notes each frame in which the drawn lines differ from those of the frame before.
WATCH = """() => {
  window.redraws = []
  addEventListener("keydown", () => { window.pressed = performance.now(); window.redraws = [] }, true)
  let before
  const frame = () => {
    const lines = [...document.querySelectorAll(".js-line")].map((line) => line.getAttribute("d")).join()
    if (lines && lines !== before) window.redraws.push(performance.now())
    before = lines
    requestAnimationFrame(frame)
  }
  frame()
}"""


def opened(browser, url):
    page = browser.new_page(viewport={"width": 1366, "height": 768}, locale="en-GB")
    page.goto(url)
    page.wait_for_selector(".scatterlayer .js-line")
    settle(page)
    page.evaluate(WATCH)
    return page


def key_to_chart(page):
    page.get_by_role("slider").first.focus()
    waits = []
    for key in ["ArrowRight"] * 12 + ["ArrowLeft"] * 12:
        page.keyboard.press(key)
        page.wait_for_function("window.redraws.length")
        waits.append(page.evaluate("window.redraws[0] - window.pressed"))
        settle(page, 400)
    return statistics.median(waits)


def redraws_a_second(page, lever, seconds=4):
    """Playwright's mouse waits for the page after each move. This one moves 60 times a second."""
    area = page.locator(f'[data-name="{lever}"] [type="range"]').bounding_box()
    with fetch(f"http://127.0.0.1:{DEBUG_PORT}/json") as listing:
        tab = next(tab for tab in json.load(listing) if tab["type"] == "page" and "localhost" in tab["url"])
    grab(page, lever)
    with connect(tab["webSocketDebuggerUrl"], proxy=None, max_queue=None) as mouse:
        page.evaluate("window.redraws = []")
        start = time.monotonic()
        for step in range(60 * seconds):
            time.sleep(max(0, start + step / 60 - time.monotonic()))
            x = area["x"] + area["width"] * (0.1 + 0.3 * abs(step % 120 - 60) / 60)
            event = {"type": "mouseMoved", "x": x, "y": area["y"] + 13, "button": "left", "buttons": 1}
            mouse.send(json.dumps({"id": step, "method": "Input.dispatchMouseEvent", "params": event}))
        rate = page.evaluate("window.redraws.length") / (time.monotonic() - start)
    release(page)
    return rate


def on_a_fresh_page(browser, url, model):
    """The median of three drags."""
    with opened(browser, f"{url}/?s={to_link(Work(model=model))}") as page:
        rates = [redraws_a_second(page, model.declaration.levers[0]) for _ in range(3)]
    return statistics.median(rates)


with running_browser(f"--remote-debugging-port={DEBUG_PORT}") as browser:
    with running_server() as (url, _process):
        page = opened(browser, url)
        live = key_to_chart(page)
        for id in BUILT_IN:
            declaration = built_in_model(id).declaration
            select(page, "Model", declaration.name)
            rate = redraws_a_second(page, declaration.levers[0])
            print(f"{id}: {rate:.0f} redraws a second (target: at least 30)")
        page.close()
        plain = on_a_fresh_page(browser, url, built_in_model("scpuqr"))
        for name, model in GROUPED.items():
            rate, target = on_a_fresh_page(browser, url, model), " (target: at least 0.8)" * (name[0] == "5")
            print(
                f"{name}: {rate:.0f} redraws a second over scpuqr's {plain:.0f}: {rate / plain:.2f}{target}"
            )
    plain_page = (sys.executable, "-m", "streamlit", "run", Path(__file__).with_name("plain_page.py"))
    # It reads the project's settings too, so it is spared Streamlit's slow garbage collection.
    with running_server(plain_page, port_option="--server.port") as (url, _process):
        plain = key_to_chart(opened(browser, url))
print(f"key to chart: {live:.0f} ms against {plain:.0f} ms, or {live / plain:.2f} (target: at most 0.25)")
