"""Each undocumented use in ui/static/internals.js, against the installed Streamlit and Plotly."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.live import type_value
from tests.support.network import Network
from tests.support.server import open_page, settle
from ui.assets import STATIC

_IMPORT = """async () => {
  const scripts = performance.getEntriesByType('resource').map(({ name }) => name)
  window.internals = await import(new URL('internals.js', scripts.find((name) => name.endsWith('/frame.js'))))
}"""


@pytest.mark.thorough
def test_the_page_is_idle_only_while_connected_and_not_running(server, visit):
    with Network(server) as network:
        page = visit(f"{network.url}/builder", locale="en-GB")
        page.evaluate(_IMPORT)
        assert page.evaluate("internals.isIdle()")

        page.evaluate("""() => {
          window.seen = new Set()
          new MutationObserver(() => seen.add(internals.isIdle()))
            .observe(document.body, { attributes: true, subtree: true })
        }""")
        page.get_by_role("radio", name="Indonesia").click()
        settle(page)
        assert page.evaluate("seen.has(false) && internals.isIdle()")

        network.cut()
        page.wait_for_function("!internals.isIdle()")
        network.mend()
        page.wait_for_function("internals.isIdle()")
        page.goto("about:blank")


def test_a_line_set_by_hand_lies_where_plotly_draws_it(visit):
    page = visit()
    page.evaluate(_IMPORT)
    found = page.evaluate("""async () => {
      const node = document.body.appendChild(document.createElement('div'))
      const line = { uid: 'a', x: [0, 4, 5, 6, 10], y: [1, 10, null, 10, 100], mode: 'lines' }
      await Plotly.newPlot(node, [line], {
        width: 200, height: 100, margin: { l: 0, r: 0, t: 0, b: 0 },
        xaxis: { range: [0, 10] }, yaxis: { type: 'log', range: [0, 2] },
      })
      const paths = () => [...node.querySelectorAll('path')].map((path) => path.getAttribute('d'))
      const [x, y] = ['xaxis', 'yaxis'].map((name) => internals.pixelScale(node, name))
      const start = `M${x(0)},${y(0)}L${x(4)},${y(1)}`, end = `M${x(6)},${y(1)}L${x(10)},${y(2)}`
      const drawn = paths()
      internals.setLine(node, 'a', 'M1,2L3,4')
      const set = paths()
      node.remove()
      return { start, end, drawn, set }
    }""")
    pieces = {found["start"], found["end"]}
    assert pieces == {"M0,100L80,50", "M120,50L200,0"}
    assert pieces <= set(found["drawn"])
    assert "M1,2L3,4" in found["set"]
    assert not pieces & set(found["set"])


@pytest.mark.thorough
def test_only_a_new_page_enters_the_history_and_it_starts_at_its_top(visit):
    page = visit(locale="en-GB")
    page.evaluate(_IMPORT)
    entries, address = page.evaluate("history.length"), page.url
    type_value(page, "v", "0.3")
    assert page.url != address
    assert page.evaluate("history.length") == entries

    assert page.evaluate("internals.scroller().scrollTop = 200, internals.scroller().scrollTop") == 200
    open_page(page, "Analysis")
    assert page.evaluate("[history.length, internals.scroller().scrollTop]") == [entries + 1, 0]


@pytest.mark.thorough
def test_on_a_phone_the_menu_closes_after_a_choice(visit):
    page = visit("builder", viewport={"width": 390, "height": 844})
    page.get_by_test_id("stExpandSidebarButton").click()
    open_page(page, "Analysis")
    expect(page.get_by_test_id("stSidebarNavLink").first).not_to_be_in_viewport()


@pytest.mark.thorough
def test_streamlits_own_labels_are_found_in_each_place(server, visit):
    with Network(server) as network:
        page = visit(f"{network.url}/builder?lang=id", locale="en-GB")
        page.get_by_test_id("stMainMenuButton").click()
        expect(page.get_by_test_id("stMainMenuList")).to_contain_text("Cetak")
        page.keyboard.press("Escape")

        page.get_by_role("tab", name="Tabel").click()
        settle(page)
        page.get_by_test_id("stDataFrame").first.hover()
        page.get_by_role("button", name="Fullscreen").first.hover()
        expect(page.get_by_test_id("stTooltipContent")).to_contain_text("Layar penuh")

        page.get_by_role("button", name="Buka berkas model").click()
        expect(page.get_by_test_id("stFileUploaderDropzone")).to_contain_text("Unggah")
        page.keyboard.press("Escape")

        open_page(page, "Ringkasan")
        page.get_by_role("textbox").first.press_sequentially("a")
        expect(page.get_by_test_id("InputInstructions").first).to_contain_text("Tekan Enter")

        network.cut()
        expect(page.get_by_test_id("stStatusWidget")).to_contain_text("Menyambung")
        page.goto("about:blank")


def test_each_part_of_streamlit_that_the_styles_name_is_on_the_page(visit):
    styles = "".join(path.read_text("utf-8") for path in STATIC.glob("*.css"))
    page = visit("scenarios")
    page.get_by_test_id("stSidebar").hover()
    page.get_by_test_id("stSidebarCollapseButton").get_by_role("button").click()
    for name in set(re.findall(r'data-testid="(\w+)"', styles)):
        expect(page.get_by_test_id(name).first).to_be_attached()
    expect(page.locator('[data-testid="stLayoutWrapper"] > .st-key-page-title')).to_be_attached()
