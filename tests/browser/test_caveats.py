"""A warning that changes the headline's number stands beside it."""

from playwright.sync_api import expect

from tests.support.live import grab, release, tile
from tests.support.server import settle
from tests.support.wording import saying


def test_the_warning_and_the_chart_fit_a_laptop_and_one_click_mends_it(visit):
    page = visit()
    caveats, chart = page.locator(".em-caveats"), page.locator(".em-chart")
    expect(caveats).to_contain_text(saying("vanish", "1.98", "Balanced", "59.6%"))
    expect(page.get_by_text("of cases vanish")).to_have_count(1)
    for part in (caveats, chart):
        expect(part).to_be_in_viewport(ratio=1)

    page.get_by_role("button", name="Use this preset").click()
    settle(page)
    expect(page.locator(".em-sentence")).to_contain_text("59.6%")
    expect(caveats).to_be_hidden()
    assert tile(page, "r0") == "1.98"
    assert chart.locator("svg").first.bounding_box()["height"] == chart.bounding_box()["height"]


def test_nothing_moves_during_a_drag(visit):
    page = visit("?lang=en")
    page.get_by_text("Other parameters").click()
    move = grab(page, "delta")
    parts = [page.locator(".em-chart"), page.locator('.em-slider[data-name="delta"] .em-track')]
    before = [part.bounding_box() for part in parts]
    for share in (0.9, 0.08):
        move(share)
        expect(page.locator(".em-caveats")).to_contain_class("em-stale")
        assert [part.bounding_box() for part in parts] == before
    release(page)


def test_analysis_shows_it_under_the_verdict(visit):
    page = visit("analysis")
    expect(page.get_by_text("of cases vanish")).to_be_in_viewport()
    page.get_by_role("button", name="Use this preset").click()
    settle(page)
    expect(page.get_by_text("of cases vanish")).to_have_count(0)
    expect(page.get_by_text("59.6%")).to_be_visible()


def test_a_lesson_gives_nothing_away(visit):
    page = visit("learn?lesson=3-vaccination-threshold")
    expect(page.locator(".em-chart")).to_be_visible()
    expect(page.locator(".em-caveats")).to_be_empty()
