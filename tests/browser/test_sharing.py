import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.live import box, type_value
from tests.support.server import fill, open_page, settle
from tests.support.sharing import add_scenario, copy_link, download, open_file, outcomes, press
from tests.support.wording import saying

EXAMPLE = (Path(__file__).parents[2] / "data" / "example-scenario.json").read_bytes()


def test_a_link_gives_identical_results_in_a_fresh_browser(visit):
    page = visit()
    steps = page.evaluate("history.length")
    type_value(page, "beta", "0.912345")
    assert page.evaluate("history.length") == steps
    page.reload()
    settle(page)
    expect(box(page, "beta")).to_have_value("0.912345")

    open_page(page, "Scenarios")
    add_scenario(page, "A health campaign")
    fill(page, "Days ahead", 99)
    curves = download(page, "Daily curves")
    link = copy_link(page)
    assert "/scenarios?lang=en&s=" in link
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("getSelection().toString()").strip() == link

    other = visit(link, locale="id-ID")
    assert len(outcomes(other)) == 4
    assert outcomes(other) == outcomes(page)
    assert download(other, "Daily curves") == curves


@pytest.mark.thorough
def test_bad_links_and_files_leave_the_work_intact(visit):
    page = visit("scenarios?s=1.eNqrVkrLL8pN")
    expect(page.get_by_text("The link is incomplete")).to_be_visible()
    fill(page, "Days ahead", 99)
    before, link = outcomes(page), copy_link(page)
    fill(page, "Or paste a link", link[:-9])
    expect(page.get_by_role("dialog").get_by_text("The link is incomplete")).to_be_visible()
    open_file(page, json.dumps(json.loads(EXAMPLE) | {"version": 99}).encode())
    expect(page.get_by_text("saved by a newer version")).to_be_visible()
    settle(page)
    assert outcomes(page) == before

    open_file(page, EXAMPLE)
    expect(page.get_by_text(saying("outlook", "31 Oct 2020"))).to_be_visible()
    settle(page)
    press(page, "Save and share")
    assert b'"counts"' not in download(page, "Save a file")
    page.get_by_text("Include my case data").click()
    settle(page)
    assert b'"counts"' in download(page, "Save a file")
    press(page, "Back to my earlier work")
    expect(page.get_by_role("textbox", name="Days ahead")).to_have_value("99")
    settle(page)
    assert outcomes(page) == before
