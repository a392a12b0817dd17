import csv
import io

from playwright.sync_api import expect

from tests.support.server import fill, select, settle
from tests.support.sharing import add_scenario, download, outcomes, press


def test_editing_scenarios(visit):
    page = visit("scenarios")
    expect(page.locator(".em-lead").first).to_contain_text("The best option tried")
    expect(page.get_by_text("Raise “Share vaccinated” from 20% to 40.5%.")).to_be_visible()

    add_scenario(page, "My own")
    fill(page, "Name", "<b>Mine</b> *x*")
    fill(page, "Factor", "1,0")
    name, *cells = outcomes(page)[-1]
    assert name == "● <b>Mine</b> *x*"
    assert [cell.splitlines()[1] for cell in cells] == ["0 averted", "same day", *["0 averted"] * 3]

    select(page, "Parameter", "Share vaccinated")
    select(page, "Action", "Set to")
    fill(page, "Value", "7")
    expect(page.get_by_text("Value must be a number from 0 to 1")).to_be_visible()
    fill(page, "Value", "1")
    page.get_by_text("It ends").click()
    fill(page, "Last day", 0)
    expect(page.get_by_text("Share vaccinated set to 100% on day 0 only.")).to_be_visible()
    assert outcomes(page)[-1][3].splitlines()[1] != "0 averted"
    fill(page, "Name", "Fewer contacts")
    expect(page.get_by_text("Two scenarios are called")).to_be_visible()
    press(page, "Done")

    page.get_by_role("tab", name="Uncertainty").click()
    settle(page)
    select(page, "Uncertain values", "Contact rate")
    page.keyboard.press("Escape")
    rows = csv.DictReader(io.StringIO(download(page, "This table").decode("utf-8-sig")))
    row = next(row for row in rows if row["measure"] == "Infections")
    value, lower, upper = (f"{int(row[column]):,}" for column in ("value", "lower", "upper"))
    assert outcomes(page)[0][3] == f"{value} ({lower} to {upper})"

    page.get_by_role("tab", name="Doses and coverage").click()
    expect(page.get_by_text("1% a day for 50 days reaches 39%, not 50%")).to_be_visible()
