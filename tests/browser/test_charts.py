"""Figures drawn by ui/static/figure.js, and every chart's toolbar on a phone."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.server import fill, settle
from tests.support.sharing import add_scenario
from tests.support.tour import drawn, views

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
_RANGE = "(node) => node.layout.xaxis.range"
_INK = "(node) => getComputedStyle(node.parentNode).color"
_COVERED = """(chart) => {
  const box = (node) => node.getBoundingClientRect(), bar = box(chart.querySelector('.modebar'))
  const under = (b) => b.left < bar.right && bar.left < b.right && b.top < bar.bottom && bar.top < b.bottom
  const parts = [...chart.querySelectorAll('.nsewdrag, .infolayer > [class^=legend], .colorbar')]
  const whole = box(chart), inside = bar.top >= whole.top - 1 && bar.right <= whole.right + 1
  const covered = parts.map(box).filter(under).length
  return { covered, seen: parts.length > 0 && bar.width > 0, inside }
}"""


def tool(page, name):
    page.locator(".em-plot").hover()
    page.locator(".em-plot").get_by_role("button", name=name, exact=True).click()


def zoom(page):
    area = page.locator(".em-plot .nsewdrag").bounding_box()
    page.mouse.move(area["x"] + 50, area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 200, area["y"] + 150, steps=4)
    page.mouse.up()
    settle(page)


@pytest.mark.thorough
def test_a_zoom_outlasts_a_rerun_a_new_theme_and_the_full_screen(visit):
    page = visit("scenarios")
    plot = page.get_by_role("figure").locator(".js-plotly-plot")
    whole = plot.evaluate(_RANGE)
    zoom(page)
    zoomed, size = plot.evaluate(_RANGE), plot.bounding_box()
    assert zoomed != whole

    page.get_by_role("tab", name="Doses and coverage").click()
    settle(page)
    try:
        page.emulate_media(color_scheme="dark")
        expect(plot.locator(".main-svg").first).to_have_css("background-color", "rgb(17, 22, 28)")
        expect(plot.locator(".xtick text").first).to_have_css("fill", plot.evaluate(_INK))
    finally:
        page.emulate_media(color_scheme="light")

    tool(page, "Fullscreen")
    page.wait_for_function("document.querySelector('.em-plot').layout.width > innerWidth - 100")
    with page.expect_download() as download:
        tool(page, "Download the chart")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
    page.keyboard.press("Escape")
    page.wait_for_function(f"document.querySelector('.em-plot').layout.width < {size['width'] + 1}")
    assert (plot.evaluate(_RANGE), plot.bounding_box()["height"]) == (zoomed, size["height"])
    tool(page, "Reset the axes")
    assert plot.evaluate(_RANGE) == pytest.approx(whole, abs=5)
    zoom(page)
    assert plot.evaluate(_RANGE) != pytest.approx(whole, abs=5)
    plot.dblclick(delay=30)
    settle(page)
    assert plot.evaluate(_RANGE) == pytest.approx(whole, abs=5)


@pytest.mark.thorough
def test_a_figure_follows_the_window_and_shows_typed_text_as_text(visit):
    page = visit("scenarios")
    add_scenario(page, "My own")
    fill(page, "Name", "<b>Mine</b> $x$")
    expect(page.locator(".legendtext").last).to_have_text("<b>Mine</b> $x$")
    page.set_viewport_size({"width": 1100, "height": 768})
    page.wait_for_function("""() => {
      const node = document.querySelector('.em-plot')
      return node.layout.width === node.clientWidth && node.clientWidth < 550 && node.clientHeight === 400
    }""")


@pytest.mark.thorough
def test_a_figure_speaks_indonesian(visit):
    page = visit("fit?lang=id")
    figure = page.get_by_role("figure").first
    expect(figure.locator(".xtick").last).to_contain_text("Okt")
    expect(figure.get_by_role("button", name="Layar penuh")).to_be_attached()
    figure.hover()
    figure.get_by_role("button", name="Unduh grafik").click()
    expect(page.locator(".plotly-notifier")).to_contain_text("epimodels.png")
    expect(page.locator(".plotly-notifier")).not_to_contain_text(re.compile("image|snapshot", re.IGNORECASE))


@pytest.mark.parametrize(
    "path",
    [
        "",
        *(
            pytest.param(page, marks=pytest.mark.thorough)
            for page in ("analysis", "fit", "scenarios", "control", "learn")
        ),
    ],
)
def test_on_a_phone_no_toolbar_covers_data_or_a_legend(visit, path):
    page, charts = visit(path, **PHONE), 0
    drawn(page)
    for view in views(page, path):
        for chart in page.locator(".js-plotly-plot:visible").all():
            charts += 1
            assert chart.evaluate(_COVERED) == {"covered": 0, "seen": True, "inside": True}, view
    assert charts
