"""What a visit downloads, and what happens when a script does not arrive."""

import pytest
from playwright.sync_api import expect

from tests.support.network import Network
from tests.support.server import settle
from tests.support.tour import drawn, tour

FIRST_CHART_BYTES, ALL_PAGES_BYTES = 3_500_000, 5_000_000
FETCHED = "performance.getEntriesByType('resource').map(({ name }) => name)"


def plotlys(page):
    return [name for name in page.evaluate(FETCHED) if "plotly" in name.lower()]


@pytest.fixture
def counted(server, new_tab):
    """A first visit to Explore, and its network. The browser offers brotli, but only gzip is ever sent."""
    with Network(server) as network, new_tab() as page:
        page.add_init_script("performance.setResourceTimingBufferSize(5000)")
        page.goto(network.url)
        drawn(page)
        yield page, network


def test_the_first_chart_is_light_and_a_figure_needs_no_second_plotly(counted):
    page, network = counted
    expect(page.locator(".em-chart .js-line").first).to_be_attached()
    assert network.received <= FIRST_CHART_BYTES
    page.get_by_text("New infections a day, and").click()
    expect(page.locator(".em-plot.js-plotly-plot")).to_have_count(2)
    assert len(plotlys(page)) == 1


@pytest.mark.thorough
def test_all_pages_are_light(counted):
    page, network = counted
    totals = [(name, network.received) for name in tour(page)]
    assert network.received <= ALL_PAGES_BYTES, totals
    assert len(plotlys(page)) == 1


@pytest.mark.parametrize(
    ("path", "lost"),
    [
        ("", "engine.js"),
        pytest.param("", "plotly.min.js", marks=pytest.mark.thorough),
        pytest.param("", "live.css", marks=pytest.mark.thorough),
        pytest.param("scenarios", "figure.js", marks=pytest.mark.thorough),
        pytest.param("scenarios", "*", marks=pytest.mark.thorough),
    ],
)
def test_a_lost_script_is_explained_and_can_be_tried_again(server, new_tab, path, lost):
    with new_tab() as page:
        page.route(f"**/scripts/*/{lost}", lambda route: route.abort("connectionreset"))
        page.goto(f"{server}/{path}")
        settle(page)
        failure = page.locator(".em-failure")
        expect(failure).to_contain_text("Check your connection")
        failure.get_by_role("button", name="Try again").click()
        settle(page)
        expect(failure).to_have_count(1)

        page.unroute_all()
        failure.get_by_role("button", name="Try again").click()
        expect(page.locator(".js-line").first).to_be_attached()
        expect(failure).to_have_count(0)
        # frame.js tries again by itself.
        page.wait_for_function("history.pushState !== History.prototype.pushState")
