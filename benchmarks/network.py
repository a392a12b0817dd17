"""Bytes on the wire with an empty cache, websocket included, and the first chart's wait on a slow line."""

import time

from tests.support.network import Network
from tests.support.server import running_browser, running_server
from tests.support.tour import drawn, tour

LAPTOP = {"viewport": {"width": 1366, "height": 768}, "locale": "en-GB"}
BITS_A_SECOND = 4_000_000
LATENCY_MS = 40


def seconds_to_first_chart(page, url):
    line = {"downloadThroughput": BITS_A_SECOND / 8, "uploadThroughput": BITS_A_SECOND / 8}
    tools = page.context.new_cdp_session(page)
    tools.send("Network.enable")
    tools.send("Network.emulateNetworkConditions", {"offline": False, "latency": LATENCY_MS, **line})
    start = time.monotonic()
    page.goto(url, wait_until="commit")
    page.wait_for_selector(".em-chart .js-line", timeout=120_000)
    return time.monotonic() - start


with running_browser() as browser, running_server() as (url, _process):
    with Network(url) as network:
        page = browser.new_page(**LAPTOP)
        page.goto(network.url)
        drawn(page)
        print(f"first chart: {network.received / 1e6:.2f} MB (target: at most 3.5)")
        for name in tour(page):
            print(f"  {network.received / 1e6:.2f} MB after {name}")
        print(f"all pages: {network.received / 1e6:.2f} MB (target: at most 5)")
        page.close()
    print(f"first chart at 4 Mbit/s: {seconds_to_first_chart(browser.new_page(**LAPTOP), url):.1f} s")
