"""Each undocumented use in ui/static/internals.js, against the installed Streamlit and Plotly."""

from tests.support.network import Network
from tests.support.server import settle

_IMPORT = """async () => {
  const scripts = performance.getEntriesByType('resource').map(({ name }) => name)
  window.internals = await import(new URL('internals.js', scripts.find((name) => name.endsWith('/frame.js'))))
}"""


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
