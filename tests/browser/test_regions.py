import csv
import io
import re

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support.cases_page import upload
from tests.support.districts import growing, weekly_file
from tests.support.server import open_page, settle

ODD_NAME = '<img src=x onerror="boom()"> & *Co*'
DISTRICTS = {"Quiet": [0] * 10 + [1, 3], "Falling": growing(900, 0.8), ODD_NAME: growing(20, 1.3), "New": [4]}


def rows(page):
    return page.locator(".em-regions tbody")


def names(page):
    return page.locator(".em-regions button")


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).click()
    return download.value.path().read_bytes()


def test_the_sample_gives_an_answer_a_report_and_a_way_to_fit(visit):
    page = visit("regions")
    # The sample's three outbreaks are in the script that makes it.
    expect(page.locator(".em-lead")).to_have_text(
        re.compile(r"rising in \d+ of 20 districts. Three are above")
    )
    assert set(names(page).all_inner_texts()[:3]) == {"Antares", "Polaris", "Sirius"}
    assert names(page).all_inner_texts()[-1] == "Total"
    assert rows(page).locator("svg").count() == 21
    report = PdfReader(io.BytesIO(downloaded(page, "Situation report")))
    assert "of 20 districts" in report.pages[0].extract_text()

    forecast = rows(page).filter(has_text="Polaris").locator("td").last.inner_text()
    names(page).get_by_text("Polaris").click()
    expect(page.get_by_test_id("stMain")).to_contain_text("Send to Scenarios")
    expect(page.locator(".st-key-case-input")).to_contain_text("in Polaris")
    expect(page.get_by_role("textbox", name="Population")).to_have_value("391000")
    expect(page.get_by_test_id("stMain")).to_contain_text(forecast.split(" (")[0])

    open_page(page, "Regions")
    expect(rows(page)).to_have_count(21)


@pytest.mark.thorough
def test_an_upload_asks_for_the_disease_and_takes_populations(visit):
    page = visit("regions")
    upload(page, "weekly.csv", weekly_file(DISTRICTS))
    expect(page.get_by_test_id("stMain")).to_contain_text("Choose the disease")
    expect(rows(page)).to_have_count(0)
    page.get_by_role("combobox", name="Disease").click()
    page.get_by_role("option", name="Measles").click()
    expect(page.locator(".em-lead")).to_have_text("Cases are rising in 1 of 4 districts.")
    assert names(page).all_inner_texts() == [ODD_NAME, "Falling", "Quiet", "New"]
    expect(rows(page).last).to_contain_text("Its reports stop")

    page.get_by_text("Populations and late reports").click()
    table = {"name": "people.csv", "mimeType": "text/csv", "buffer": b"district,population\nFalling,50000"}
    page.locator("[class*=st-key-regions-table] input[type=file]").set_input_files(table)
    latest = DISTRICTS["Falling"][-1]
    expect(rows(page).nth(1)).to_contain_text(f"{2 * latest}.0")
    settle(page)
    lines = list(csv.DictReader(io.StringIO(downloaded(page, "Table (CSV)").decode("utf-8-sig"))))
    assert (lines[1]["rate_per_100000"], lines[1]["data"]) == (str(2 * latest), "weekly.csv")

    names(page).get_by_text("Falling").click()
    expect(page.get_by_role("combobox", name="Disease")).to_have_value("Measles")
    expect(page.get_by_role("textbox", name="Population")).to_have_value("50000")


@pytest.mark.thorough
def test_a_province_is_opened_from_its_tile(visit):
    page = visit("regions")
    data = weekly_file({"Jabar": growing(20, 1.3), "DIY": growing(900, 0.8), "DKI": [50] * 12})
    upload(page, "dengue.csv", data.replace(b"district", b"provinsi"))
    tile = page.get_by_role("figure", name="The provinces by their trend").get_by_text("Jabar")
    tile.scroll_into_view_if_needed()
    expect(page.get_by_test_id("stMain")).to_contain_text("WorldPop")
    box = tile.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator(".st-key-case-input")).to_contain_text("in Jabar")


@pytest.mark.thorough
def test_results_come_as_they_are_ready_and_the_work_can_be_stopped(visit):
    page = visit("regions")
    counts = {f"D{number}": growing(20 + number, 1.02, 70) for number in range(45)}
    upload(page, "dengue.csv", weekly_file(counts))
    expect(rows(page)).to_have_count(40)
    page.get_by_text("Test on the file's past").click()
    main = page.get_by_test_id("stMain")
    expect(main).to_contain_text("The most pressing of those that are done")
    page.locator(".st-key-regions-stop button").click()
    expect(main).to_contain_text(re.compile(r"Only \d+ of 45 are done"))
    expect(page.locator(".em-lead")).to_have_count(0)
    page.get_by_role("button", name="Do the rest").click()
    expect(main).to_contain_text("The forecasts were tested on this file's past", timeout=120_000)
    page.get_by_text("Show all 45").click()
    expect(rows(page)).to_have_count(45)


@pytest.mark.thorough
def test_a_region_with_no_population_still_has_its_outlook_on_fit(visit):
    page = visit("regions")
    upload(page, "dengue.csv", weekly_file({"Aru": growing(20, 1.3), "Buru": growing(900, 0.8)}))
    forecast = rows(page).first.locator("td").last.inner_text().split(" (")[0]
    names(page).get_by_text("Aru").click()
    main = page.get_by_test_id("stMain")
    expect(main).to_contain_text("Enter the population")
    expect(main).to_contain_text(forecast)
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
