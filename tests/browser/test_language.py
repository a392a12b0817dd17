import re

import pytest
from playwright.sync_api import expect

from tests.support.live import box, tile, type_value
from tests.support.server import open_page, settle
from tests.support.wording import saying

TITLES = [
    "Analisis",
    "Studi",
    "Pencocokan",
    "Skenario",
    "Kontrol optimal",
    "Ringkasan",
    "Belajar",
    "Penyusun model",
]


def test_the_browsers_language_is_followed_and_a_switch_keeps_the_work(visit):
    page = visit(locale="id-ID")
    expect(page.locator(".em-sentence")).to_contain_text(saying("Memvaksinasi", "40,5%"))
    expect(page.locator("html")).to_have_attribute("lang", "id")
    type_value(page, "v", "0,3")
    assert (tile(page, "r0"), box(page, "v").input_value()) == ("1,18", "0,3")
    assert "lang=id" in page.url

    page.get_by_role("radio", name="English").click()
    settle(page)
    assert (tile(page, "r0"), box(page, "v").input_value()) == ("1.18", "0.3")


@pytest.mark.thorough
def test_no_english_is_left_on_any_page(visit):
    page = visit("?lang=id")
    for title in ["Jelajah", *TITLES]:
        open_page(page, title)
        assert re.findall(r".*\b(?:[Tt]he|and|with|of|day|Upload|Choose)\b.*", page.inner_text("body")) == []
    page.get_by_role("button", name="Buka berkas model").click()
    expect(page.get_by_test_id("stFileUploaderDropzone")).to_contain_text("Unggah")
