import pytest
from playwright.sync_api import expect

from epimodels.studies import studies
from tests.support.server import settle


def choose(page, role, name):
    page.get_by_test_id("stMain").get_by_role(role, name=name).first.click()
    settle(page, 150)


def test_a_row_says_why_it_differs_and_the_preset_opens_in_explore(visit):
    page = visit("studies")
    choose(page, "radio", "West Sumatra")
    row = page.get_by_role("row").filter(has_text="20,878")
    expect(row).to_contain_text("13,490")
    expect(row).to_contain_text("Different")
    expect(row).to_contain_text("(1)")
    expect(page.get_by_test_id("stMain").get_by_role("listitem").first).to_contain_text("does not follow")
    expect(page.get_by_role("row").filter(has_text="14.1361")).to_contain_text("Cut off, not rounded")
    choose(page, "button", "Study example: endemic")
    expect(page.locator('[data-tile="r0"] strong')).to_contain_text("14.1")


@pytest.mark.thorough
def test_every_study_shows_its_figures_exhibits_and_caveats(visit):
    page = visit("studies")
    main, seen = page.get_by_test_id("stMain"), set()
    for study in studies().values():
        choose(page, "radio", study.title)
        choose(page, "tab", "Printed and recomputed")
        expect(main).to_contain_text(study.question)
        expect(main).to_contain_text("match an independent solution")
        expect(page.locator(".em-table tbody tr")).to_have_count(len(study.figures))
        # Each kind of exhibit is drawn by the same code for every study, so one of each will do.
        for exhibit in study.exhibits:
            if exhibit.kind not in seen:
                seen.add(exhibit.kind)
                choose(page, "tab", "Tables and charts")
                page.get_by_role("radio", name=exhibit.title, exact=True).click()
                settle(page, 150)
                expect(page.locator(".js-plotly-plot:visible").first).to_be_visible()
    choose(page, "tab", "Caveats")
    expect(main.get_by_role("listitem")).to_have_count(len(study.caveats))
    choose(page, "tab", "The model")
    expect(page.locator(".katex").first).to_be_visible()
