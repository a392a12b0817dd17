import pytest
from playwright.sync_api import expect

from epimodels.model import parse_model
from tests.support.live import tile, type_value
from tests.support.models import SIR
from tests.support.server import open_page, select, settle
from tests.support.wording import saying

MARKUP = "<img src=x onerror=alert(1)> **b** $x$ [a](http://localhost/b)"


def type_model(page, text):
    page.get_by_role("tab", name="TOML").click()
    settle(page)
    page.get_by_role("textbox", name="Model file").fill(text)
    page.get_by_role("textbox", name="Model file").press("Control+Enter")
    settle(page)


def type_cell(page, table, row, column, text):
    """The grid is a canvas, so it is walked by keyboard from its first cell."""
    grid = page.get_by_test_id("stDataFrame").nth(table)
    grid.hover()
    # It ignores clicks while the page scrolls.
    page.wait_for_timeout(600)
    grid.click(position={"x": 70, "y": 50})
    for step, key in enumerate(["ArrowDown"] * row + ["ArrowRight"] * column + ["Enter"]):
        cell = grid.get_by_test_id(f"glide-cell-{1 + max(step - row, 0)}-{min(step, row)}")
        expect(cell).to_have_attribute("aria-selected", "true")
        page.keyboard.press(key)
    page.locator(".gdg-input").fill(text)
    page.wait_for_timeout(300)
    page.keyboard.press("Enter")
    settle(page)


@pytest.mark.thorough
def test_tables_edit_a_built_in_model_and_download_it(visit):
    page = visit("builder")
    select(page, "Start from", "SEIR")
    page.get_by_role("button", name="Load", exact=True).click()
    settle(page)
    r0 = page.get_by_test_id("stMetricValue")
    expect(r0).to_have_text("2.5")
    type_cell(page, table=2, row=0, column=1, text="0,7")
    expect(r0).to_have_text("5")
    type_cell(page, table=3, row=2, column=2, text="gama * I")
    expect(page.get_by_role("alert").first.locator("p")).to_contain_text(
        saying("Flow 3", "I → R", "“gama”", "“gamma”")
    )
    expect(page.get_by_role("button", name="Use this model")).to_be_disabled()

    open_page(page, "Learn")
    open_page(page, "Model builder")
    type_cell(page, table=3, row=2, column=2, text="2 * gamma * I")
    expect(r0).to_have_text("2.5")
    with page.expect_download() as download:
        page.get_by_test_id("stMain").get_by_test_id("stDownloadButton").get_by_role("button").click()
    assert parse_model(download.value.path().read_bytes()).values["beta"] == 0.7


@pytest.mark.thorough
def test_slips_are_flagged(visit):
    page = visit("builder")
    type_model(page, SIR.replace("infection = true", "").replace("gamma * I", "gamma * S"))
    expect(page.get_by_text("Flow 1 (S → I) infects people, but is not marked")).to_be_visible()
    expect(page.get_by_text("keeps draining I when it is empty")).to_be_visible()


def test_a_typed_model_works_on_every_page_and_its_text_stays_text(visit):
    page = visit("builder")
    labelled = SIR.replace('"SIR"', f'"{MARKUP}"\ndescription = "{MARKUP}"')
    for value in ("I = 10", "beta = 0.3"):
        name, number = value.split(" = ")
        labelled = labelled.replace(value, f'{name} = {{ value = {number}, label = "{MARKUP}" }}')
    type_model(page, labelled)
    page.get_by_role("button", name="Use this model").click()
    page.wait_for_selector(".em-chart")
    settle(page)
    type_value(page, "beta", "0.4")
    assert tile(page, "r0") == "4.00"
    expect(page.locator(".em-chart .legendtext").first).to_contain_text(MARKUP)
    for title in ("Explore", "Analysis", "Fit", "Scenarios", "Optimal control", "Brief"):
        open_page(page, title)
        assert page.locator('img[src="x"], a[href$="/b"], [data-testid="stAlertContentError"]').count() == 0
        assert page.locator("strong", has_text="b").filter(has=page.get_by_text("b", exact=True)).count() == 0
    page.goto(page.url.replace("/brief", "/"))
    expect(page.locator('[data-tile="r0"] strong')).to_have_text("4.00")
