import re
from pathlib import Path

from playwright.sync_api import expect

from tests.scenario.plans import read_pdf, squeezed
from tests.support.cases_page import upload
from tests.support.server import fill, open_page, settle
from tests.support.sharing import add_scenario, copy_link, download, outcomes, press
from tests.support.wording import saying

CASES = Path(__file__).parents[2] / "data" / "pekanbaru.csv"
TITLE = "Options for #November *2020*"


def test_from_a_case_file_to_a_brief(visit):
    page = visit("fit")
    upload(page, CASES.name, CASES.read_bytes())
    expect(page.get_by_text("pekanbaru.csv").first).to_be_visible()
    fill(page, "Population", 954_373)
    press(page, "Fit the model")
    press(page, "Send to Scenarios")

    expect(page.get_by_text(saying("outlook", "up to 31 Oct 2020"))).to_be_visible()
    settle(page)
    page.get_by_role("button", name="Remove").nth(1).click()
    settle(page)
    add_scenario(page, "Fewer contacts, two weeks later")
    table, best = outcomes(page), page.locator(".em-lead").first.inner_text()
    assert [row[0] for row in table] == [
        "● No change",
        "● Fewer contacts",
        "● Fewer contacts, two weeks later",
    ]
    assert re.fullmatch(r"[\d,]+ \([\d,]+ to [\d,]+\)\n\d+%: [\d,]+ averted \(.+\)", table[1][1])

    open_page(page, "Brief")
    fill(page, "Title", TITLE)
    expect(page.get_by_role("img", name="Page 1 of the brief")).to_be_visible()
    pages, text = read_pdf(download(page, "Download the PDF"))
    assert len(pages) <= 2
    assert "illustration" not in text
    on_screen = [TITLE, best, page.locator(".em-lead").first.inner_text()]
    for shown in [*on_screen, *("".join(row).removeprefix("●") for row in table)]:
        assert squeezed(shown) in text

    other = visit(copy_link(page))
    other.get_by_role("tab", name="Text").click()
    assert outcomes(other) == table
    expect(other.get_by_text(saying("reports", "not saved"))).to_be_visible()
