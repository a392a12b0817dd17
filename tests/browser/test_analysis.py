import re

import pytest
from playwright.sync_api import expect

from epimodels.model import load_model
from tests.analysis import zoo
from tests.analysis.closed_forms import R0
from tests.support.server import fill, open_page, select, settle
from tests.support.wording import saying

VIEWS = {
    "Sensitivity": {
        "Indices": "R₀ at +5%",
        "Sweep one parameter": "leading eigenvalue",
        "Vary all at once": "Sobol, total",
    },
    "Thresholds": {
        "R₀ map": "The dark line",
        "Bifurcation diagram": "today's value",
        "Phase portrait": "Other starts",
        "Population": "Bound",
    },
}


def main(page):
    return page.get_by_test_id("stMain")


def click(page, role, name, then):
    """The text that the click brings shows that it is drawn, so a short rest is enough."""
    page.get_by_role(role, name=name).first.click()
    settle(page, 30)
    expect(main(page)).to_contain_text(then)
    assert page.locator('.katex-error, [data-testid="stAlertContentError"]').count() == 0


@pytest.mark.parametrize("id", R0)
def test_every_tab_opens(visit, id):
    page = visit("analysis")
    select(page, "Model", load_model(id).declaration.name)
    expect(main(page)).to_contain_text("next-generation matrix")
    expect(page.locator(".em-lead")).to_contain_text(saying(f"{R0[id](**load_model(id).values):.5g}"))
    assert page.locator(".katex-error").count() == 0
    click(page, "tab", "Stability", "agrees with the eigenvalues")
    for tab, views in VIEWS.items():
        for index, (view, words) in enumerate(views.items()):
            click(page, *(("radio", view) if index else ("tab", tab)), words)
            expect(page.locator(".js-plotly-plot:visible").first).to_be_visible()
    # Only the open tab is drawn.
    expect(main(page)).not_to_contain_text("Routh")


@pytest.mark.thorough
def test_results_in_symbols_and_their_download(visit):
    page = visit("analysis")
    select(page, "Model", load_model("ssbir").declaration.name)
    click(page, "tab", "Stability", "a positive root of")
    click(page, "radio", "Disease-free", "The linear factors give")
    page.get_by_role("button", name="Download the analysis").click()
    for label, start in (("PDF", b"%PDF"), ("LaTeX source", b"% Made with")):
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("button", name=label).click()
        assert (data := download.value.path().read_bytes()).startswith(start)
    assert b"76.18861" in data


@pytest.mark.thorough
def test_ranges_and_values_are_the_users_to_set(visit):
    page = visit("analysis")
    page.get_by_text("Copy as LaTeX").click()
    expect(page.locator(".em-code")).to_contain_text(r"\[ R_0 = \frac")

    click(page, "tab", "Sensitivity", "R₀ at +5%")
    click(page, "radio", "Sweep", "leading eigenvalue")
    fill(page, "Values", "0,3; 0.405")
    expect(main(page)).to_contain_text("0.9989017")
    fill(page, "Values", "0.3; 7")
    expect(page.get_by_test_id("stAlertContentError").locator("p")).to_contain_text(
        saying("v", "0 to 1", "7")
    )
    expect(main(page)).to_contain_text("0.9989017")

    click(page, "radio", "Vary all", "Contact rate (β) matters most")
    fill(page, "v to", 0.95)
    expect(main(page)).to_contain_text("Share vaccinated (v) matters most")
    fill(page, "v to", 0.1)
    expect(main(page)).to_contain_text("The range of v must rise")


@pytest.mark.thorough
def test_a_visitors_own_model_with_a_backward_bifurcation(visit):
    page = visit("builder")
    page.get_by_role("button", name="Open a model file").click()
    source = zoo.leaky_sis().declaration.source.encode()
    page.locator("input[type=file]").first.set_input_files(
        {"name": "m.toml", "mimeType": "text/plain", "buffer": source}
    )
    settle(page)
    expect(main(page)).to_contain_text("R₀ below 1 is not enough")
    page.keyboard.press("Escape")
    click(page, "button", "Use this model", "Equilibria")
    open_page(page, "Analysis")
    click(page, "tab", "Stability", "Endemic equilibrium: unstable")
    click(page, "radio", "Endemic equilibrium: unstable", re.compile(r"[Ss]ign changes[^.\d]* 1\b"))
    click(page, "tab", "Thresholds", "The dark line")
    click(page, "radio", "Bifurcation diagram", "a backward bifurcation")
    click(page, "radio", "Phase portrait", "depends on where it starts")
