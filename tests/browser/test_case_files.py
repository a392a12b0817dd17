import pytest
from playwright.sync_api import expect

from tests.cases.sheets import DAYS, NEW, lines, read, workbook
from tests.support.cases_page import upload
from tests.support.server import open_page, select, settle
from tests.support.wording import saying

MARKUP = "<b>Riau</b> **[x](http://localhost/x)**"
TWO_REGIONS = lines("Tgl,Provinsi,Kasus Baru", f"{{d:%d-%b}},{MARKUP},{{n}}\n{{d:%d-%b}},Jambi,1")


def open_fit(visit):
    page = visit("fit")
    return page, page.locator(".st-key-case-input")


def expect_line(box, *parts):
    expect(box.locator("p", has_text=saying(*parts)).first).to_be_visible()


@pytest.mark.thorough
def test_an_upload_is_steered_and_survives_errors_pages_and_languages(visit):
    page, box = open_fit(visit)
    expect_line(box, "New cases", "a day", "1 Sep 2020 to 31 Oct 2020")

    upload(page, "*dinkes*.csv", TWO_REGIONS.replace(",14\n", ",1A\n").encode())
    expect(box).to_contain_text("several regions")
    select(page, "Region", MARKUP)
    select(page, "Year of the first date", "2025")
    expect_line(box, "Row 10", "Kasus Baru", "“1A”", "count")

    upload(page, "*dinkes*.csv", TWO_REGIONS.encode(), replacing=True)
    expect(box).to_contain_text("20 Jul 2025 to 12 Aug 2025")
    expect_line(box, "New cases", "a day", "<b>Riau</b> **[x](http")
    assert box.locator("a[href*='localhost/x'], b").count() == 0

    open_page(page, "Model builder")
    open_page(page, "Fit")
    expect(box).to_contain_text("20 Jul 2025 to 12 Aug 2025")
    page.get_by_role("radio", name="Indonesia").click()
    expect(box).to_contain_text("12 Agu 2025")
    expect(box).to_contain_text("*dinkes*.csv")


@pytest.mark.thorough
def test_pasting_overriding_the_template_and_a_workbook(visit):
    page, box = open_fit(visit)
    page.get_by_role("radio", name="Paste").click()
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download a template").click()
    template = read(download.value.path().read_bytes())
    assert (template.kind, template.deaths.column) == ("new", "Deaths")

    page.get_by_role("textbox", name="Pasted table").fill(lines("Hari\tPositif", "{i}\t{n}"))
    page.get_by_role("button", name="Read the table").click()
    settle(page)
    expect_line(box, "New cases", "a day", "day 1 to day 24")
    page.get_by_role("spinbutton", name="From day").fill("5")
    page.get_by_role("spinbutton", name="From day").press("Enter")
    settle(page)
    expect_line(box, "day 5 to day 24")
    page.get_by_text("Change how the file is read").click()
    select(page, "The counts are", "Active cases")
    expect_line(box, "Active cases", "day 5 to day 24")

    rows = [["Tanggal", "Kasus"], *zip(DAYS, NEW, strict=True)]
    upload(page, "book.xlsx", workbook("xlsx", Juli=rows[:13], Semua=rows))
    select(page, "Sheet", "Juli")
    expect_line(box, "New cases", "a day", "20 Jul 2021 to 31 Jul 2021")
