import math
import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.scenario.plans import read_pdf, squeezed
from tests.support.cases_page import upload
from tests.support.outbreaks import measles
from tests.support.server import fill, open_page, select
from tests.support.sharing import copy_link, download, outcomes, press
from tests.support.wording import saying


def lead(page):
    return page.locator(".em-lead").first.inner_text()


def test_from_a_measles_file_to_a_brief_with_doses_and_a_date(visit):
    cases = measles()
    rows = "".join(f"{day},{count:.0f}\n" for day, count in zip(cases.times, cases.values, strict=True))
    page = visit("fit")
    upload(page, "campak.csv", f"tanggal,kasus baru\n{rows}".encode())
    expect(page.get_by_text("campak.csv").first).to_be_visible()
    fill(page, "Population", 1_000_000)
    press(page, "Fit the model")
    press(page, "Plan vaccination")
    fill(page, "Already immune", 88)
    fill(page, "Doses a day", 10_000)

    doses = re.search(r"([\d,]+) more doses", lead(page))[1]
    thousands = int(doses.replace(",", "")) // 1000
    # R is 1.8, and one dose protects 93%.
    assert abs(thousands - 1000 * (1 - 1 / 1.8) / 0.93) < 40
    day = date(2024, 3, 11) + timedelta(math.ceil(thousands / 10) + 14)
    stated = [f"{doses} more doses", f"protected by {day.day} {day:%b %Y}"]
    expect(page.get_by_text(stated[1])).to_be_visible()
    own_brief, table = read_pdf(download(page, "This page as a brief"))[1], outcomes(page)

    press(page, "Send to Scenarios")
    expect(page.get_by_text("10,000 doses a day from 11 Mar 2024")).to_be_visible()
    open_page(page, "Brief")
    pages, brief = read_pdf(download(page, "Download the PDF"))
    assert len(pages) <= 2
    for text in stated:
        assert squeezed(text) in brief and squeezed(text) in own_brief

    open_page(page, "Vaccination")
    assert outcomes(visit(copy_link(page))) == table


@pytest.mark.thorough
def test_a_missing_figure_is_asked_for_and_a_bad_one_loses_nothing(visit):
    page = visit("vaccination")
    assert "40.6%" in lead(page)
    select(page, "Disease", "Dengue")
    expect(page.get_by_text(saying("no checked R₀", "dengue"))).to_be_visible()
    fill(page, "R₀", 2)
    expect(page.get_by_text(saying("no checked figure", "effectiveness"))).to_be_visible()
    fill(page, "Effective against infection", 80)
    assert "62.5% of people" in lead(page)
    fill(page, "Already vaccinated", "50; 50; 50; 50; 50")
    assert "125,000 more doses" in lead(page)
    fill(page, "Already vaccinated", "50; 150")
    expect(page.get_by_text(saying("from 0 to 100", "5 such numbers"))).to_be_visible()
    assert "125,000 more doses" in lead(page)

    fill(page, "Already vaccinated", 20)
    answer = lead(page)
    press(page, "Send to Scenarios")
    expect(page.get_by_text("SEIR by age, for dengue, with assumed values")).to_be_visible()
    open_page(page, "Brief")
    assert squeezed(answer) in read_pdf(download(page, "Download the PDF"))[1]
