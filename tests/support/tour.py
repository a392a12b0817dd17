"""A walk through every page, tab and dialog, as one visitor."""

from tests.support.server import open_page, settle

TITLES = (
    "Explore",
    "Analysis",
    "Studies",
    "Regions",
    "Fit",
    "Vaccination",
    "Scenarios",
    "Optimal control",
    "Brief",
    "Learn",
    "Model builder",
)
# What else to choose within a tab.
VIEWS = {
    "Sensitivity": ("Sweep one parameter", "Vary all at once"),
    "Thresholds": ("Bifurcation diagram", "Phase portrait", "Population"),
}
_QUIET = 150
_LOADED = """document.fonts.status === 'loaded' && !document.querySelector('[aria-busy="true"]')
  && [...document.images].every((image) => image.complete)"""


def _press(page, target):
    target.click()
    drawn(page)


def drawn(page):
    """Wait for the page, and for all that it then asks of the network."""
    settle(page, _QUIET)
    page.wait_for_function(_LOADED)


def views(page, title):
    """Open each view of the page that is showing. Yields its name."""
    main = page.get_by_test_id("stMain")
    yield title
    closed = main.locator("details:not([open]) > summary:visible")
    if closed.count():
        while closed.count():
            _press(page, closed.first)
        yield f"{title}, expanded"
    for index, name in enumerate(main.get_by_role("tab").all_inner_texts()):
        if index:
            _press(page, main.get_by_role("tab").nth(index))
            yield f"{title}, {name}"
        for view in VIEWS.get(name, ()):
            _press(page, main.get_by_role("radio", name=view))
            yield f"{title}, {view}"


def tour(page):
    """From Explore through all the rest. Yields each view's name once it is drawn."""
    for title in TITLES:
        open_page(page, title)
        drawn(page)
        yield from views(page, title)
    _press(page, page.get_by_role("button", name="Save and share"))
    yield "Save and share"
