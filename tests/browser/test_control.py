import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from epimodels.model import load_model
from epimodels.scenario import Work, to_link
from tests.control.problems import TWO
from tests.support.server import fill, open_page, select, settle
from tests.support.wording import saying


def row(page, name):
    return page.get_by_role("row").filter(has=page.get_by_role("cell", name=name, exact=True))


def test_the_study_s_problem_from_opening_to_a_scenario(visit):
    page = visit("control?s=" + to_link(Work(model=load_model("sir", preset="control"), page="control")))
    expect(page.locator(".em-lead")).to_contain_text("The optimal schedule")
    for name, cost in [
        ("No control", "2,572.6"),
        ("Full control", "87.62"),
        ("Optimal control", "40.411"),
        ("u ≤ 0.98", "38.482"),
        ("u ≤ 0.25", "236.83"),
    ]:
        expect(row(page, name).first).to_contain_text(cost)
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    expect(page.locator(".katex-display")).to_have_count(5)
    expect(page.locator(".katex-error")).to_have_count(0)

    fill(page, "Bound", "2")
    expect(page.get_by_test_id("stAlertContentError").locator("p")).to_contain_text(
        saying("Bound", "0 to 1", "2")
    )
    expect(row(page, "Optimal control")).to_contain_text("40.411")
    fill(page, "Bound", "0,25")
    expect(row(page, "Optimal control")).to_contain_text("236.83")
    with page.expect_download() as download:
        page.get_by_role("button", name="Schedule and inputs").click()
    assert "# cost,236.8" in Path(download.value.path()).read_text(encoding="utf-8-sig")

    page.get_by_role("button", name="Add as a scenario").click()
    expect(page.get_by_text("The schedule was added")).to_be_visible()
    open_page(page, "Scenarios")
    # The reference peak is 0.013187 of 954,373 people.
    scenario = page.get_by_role("row").filter(has_text="Optimal schedule, u ≤ 0.25").first
    expect(scenario).to_contain_text(re.compile("12,585|12,600"))

    open_page(page, "Optimal control")
    expect(row(page, "Optimal control")).to_contain_text("236.83")
    page.get_by_role("button", name="Reset").first.click()
    settle(page)
    expect(row(page, "Optimal control")).to_contain_text("40.411")


@pytest.mark.thorough
def test_two_controls_with_a_typed_cost_survive_a_reload(visit):
    typed = {"u1.bound": 0.6, "u2.bound": 0.2, "u1.days": 60.0}
    choices = {f"control.typed.{key}": value for key, value in typed.items()}
    choices["control.parameter.custom"] = "u1"
    page = visit("control?s=" + to_link(Work(model=TWO, choices=choices)))
    select(page, "Further controls", "u₂")
    page.keyboard.press("Escape")
    page.get_by_role("radio", name="Formula").click()
    fill(page, "Running cost", "I + 50*u1^2 + 200*u3^2")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("“u3” is not known")
    fill(page, "Running cost", "I + 50*u1^2 + 200*u2^2")
    expect(row(page, "Optimal control")).to_contain_text("571.56")
    settle(page)
    page.reload()
    expect(row(page, "u₁ and u₂ together")).to_contain_text("571.56")
    expect(row(page, "u₂ alone")).to_contain_text("Extendedly dominated")
    expect(page.locator(".katex-display")).to_have_count(6)
    expect(page.locator(".katex-error")).to_have_count(0)
