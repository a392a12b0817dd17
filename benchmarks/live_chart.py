"""Redraws a second during a drag, and key press to chart against a plain Streamlit page."""

import math
import statistics
import sys
import time
from pathlib import Path

from epimodels.model import BUILT_IN, built_in_model
from tests.support.live import grab, release
from tests.support.server import running_browser, running_server, select, settle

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
    move = grab(page, lever)
    page.evaluate("window.redraws = []")
    start = time.monotonic()
    while (now := time.monotonic() - start) < seconds:
        move(0.25 + 0.15 * math.sin(2 * now), steps=1)
    count = page.evaluate("window.redraws.length")
    release(page)
    return count / now


with running_browser() as browser:
    with running_server() as (url, _process):
        page = opened(browser, url)
        live = key_to_chart(page)
        for id in BUILT_IN:
            declaration = built_in_model(id).declaration
            select(page, "Model", declaration.name)
            rate = redraws_a_second(page, declaration.levers[0])
            print(f"{id}: {rate:.0f} redraws a second (target: at least 30)")
        page.close()
    plain_page = (sys.executable, "-m", "streamlit", "run", Path(__file__).with_name("plain_page.py"))
    # It reads the project's settings too, so it is spared Streamlit's slow garbage collection.
    with running_server(plain_page, port_option="--server.port") as (url, _process):
        plain = key_to_chart(opened(browser, url))
print(f"key to chart: {live:.0f} ms against {plain:.0f} ms, or {live / plain:.2f} (target: at most 0.25)")
