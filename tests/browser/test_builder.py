import pytest
from playwright.sync_api import expect

from epimodels.model import parse_model
from tests.support.live import LINE, box, grab, release, tile, type_value
from tests.support.models import SIR
from tests.support.server import open_page, select, settle
from tests.support.wording import saying

MARKUP = "<img src=x onerror=alert(1)> **b** $x$ [a](http://localhost/b)"


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)


def press(page, name):
    page.get_by_role("button", name=name).click()
    settle(page)


def paste(page, text):
    page.get_by_role("textbox", name="Paste the equations").fill(text)
    press(page, "Read the equations")


def give(page, name, value):
    page.get_by_role("textbox", name=name, exact=True).fill(str(value))
    page.keyboard.press("Enter")
    settle(page)


def type_model(page, text):
    open_tab(page, "TOML")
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
    open_tab(page, "Tables")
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
def test_pasted_equations_follow_a_drag_and_give_their_analysis(visit):
    page = visit("builder")
    r0 = page.get_by_test_id("stMetricValue")
    expect(r0).to_have_text("3")
    give(page, "β", "0.4")
    expect(r0).to_have_text("4")
    assert "β = 0.4," in page.get_by_role("textbox", name="Paste the equations").input_value()

    text = "dS/dt = μN − βSI/N − μS\ndE/dt = βSI/N − (k + μ)E\ndI/dt = kE − (γ + μ)I\ndR/dt = rI − μR"
    paste(page, text + "\nβ = 12, k = 0,5")
    expect(r0).to_have_count(0)
    page.get_by_role("radio", name="r·I", exact=True).click()
    settle(page)
    expect(page.get_by_text("γ I leaves I, but what arrives in R is r I")).to_be_visible()
    paste(page, text.replace("rI", "γI") + "\nβ = 12, k = 0,5")
    for name, value in {"μ": "1/50", "N": 1000, "γ": 2, "S(0)": "N − 10", "Name": "TB"}.items():
        give(page, name, value)
    page.get_by_role("textbox", name="I(0)").fill("10")
    press(page, "Start the rest at 0")
    select(page, "Time unit", "Year")
    # βk / ((k + μ)(γ + μ))
    expect(r0).to_have_text(f"{12 * 0.5 / (0.52 * 2.02):.4g}")

    for tab in ("Tables", "Groups", "TOML"):
        open_tab(page, tab)
    source = page.get_by_role("textbox", name="Model file").input_value()
    assert all(
        part in source for part in ('time_unit = "year"', 'mu = "1/50"', 'S = "N - 10"', "I = 10", '"TB"')
    )
    open_tab(page, "Equations")
    assert page.get_by_role("textbox", name="Paste the equations").input_value().startswith(text[:24])

    press(page, "Use this model")
    page.wait_for_selector(".em-chart")
    settle(page)
    line = page.evaluate(LINE)
    grab(page, "beta")(0.6)
    page.wait_for_function(f"(before) => {LINE} !== before", arg=line)
    release(page)
    beta = float(box(page, "beta").input_value())
    assert float(tile(page, "r0")) == pytest.approx(beta * 0.5 / (0.52 * 2.02), rel=0.01)
    assert beta != 12

    open_page(page, "Analysis")
    press(page, "Download the analysis")
    with page.expect_download(timeout=120_000) as download:
        page.get_by_role("button", name="LaTeX source").click()
    latex = download.value.path().read_text("utf-8")
    assert r"\frac{\beta k}{\left(\gamma + \mu\right) \left(k + \mu\right)}" in latex
    assert f"{beta * 0.5 / (0.52 * 2.02):.7g}" in latex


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
