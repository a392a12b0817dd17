"""Pages that stay open while the server restarts, or the network fails."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.browser.test_builder import open_tab, type_cell
from tests.browser.test_learn import predict
from tests.support.cases_page import upload
from tests.support.live import box, tile, type_value
from tests.support.network import Network
from tests.support.server import fill, free_port, open_page, running_server, select, settle
from tests.support.sharing import download, press

# R0 of the first model, from its closed form, with v and rho at 0.
UNVACCINATED = 1.3430611 / 0.64
TOWNS = "date,town,new cases\n" + "".join(
    f"2023-03-{day:02},{town},{round(size * 1.1**day)}\n"
    for day in range(1, 31)
    for town, size in (("Bogor", 10), ("Depok", 30))
)


class Server:
    def __init__(self):
        self.port, self.running = free_port(), ExitStack()
        self.url = f"http://localhost:{self.port}"

    def start(self):
        self.running.enter_context(running_server(port=self.port))

    def stop(self):
        self.running.close()


@pytest.fixture
def own_server():
    server = Server()
    server.start()
    yield server
    server.stop()


def main(page):
    return page.get_by_test_id("stMain")


def expect_r0(page, value):
    expect(page.locator('[data-tile="r0"] strong')).to_have_text(f"{value:.2f}", timeout=60_000)
    settle(page)


def expect_notice(page, text):
    expect(main(page)).to_contain_text(text, timeout=60_000)
    settle(page)


def enter(page, name, text):
    box(page, name).fill(text)
    box(page, name).press("Enter")


@pytest.mark.thorough
def test_a_restart_never_puts_the_sample_in_the_place_of_an_upload(visit, own_server):
    page = visit(f"{own_server.url}/fit", locale="en-GB")
    expect(main(page)).to_contain_text("Data: “Sample: COVID-19 in Pekanbaru, 2020”")
    upload(page, "towns.csv", TOWNS.encode())
    select(page, "Region", "Depok")
    select(page, "Disease", "Measles")
    fill(page, "Population", 2_000_000)
    press(page, "Fit the model")
    cited = "Data: “towns.csv”. New cases a day in Depok, 1 Mar 2023 to 30 Mar 2023."
    expect(main(page)).to_contain_text(cited)
    answer = page.locator(".em-lead").inner_text()

    own_server.stop()
    own_server.start()
    expect_notice(page, "The Fit page's result for “towns.csv” is gone.")
    expect(main(page)).to_contain_text("“towns.csv” is no longer on the server. Upload it again.")
    assert "Pekanbaru" not in main(page).inner_text()
    assert page.get_by_role("button", name="Fit the model").count() == 0

    upload(page, "towns.csv", TOWNS.encode())
    expect(page.get_by_role("textbox", name="Population")).to_have_value("2000000")
    press(page, "Fit the model")
    expect(main(page)).to_contain_text(cited)
    expect(page.locator(".em-lead")).to_have_text(answer)
    assert "restarted" not in main(page).inner_text()
    assert cited in download(page, "Numbers and assumptions").decode()

    press(page, "Send to Explore")
    open_page(page, "Scenarios")
    page.reload()
    settle(page)
    expect(main(page)).to_contain_text("Data: “towns.csv”. Measles in Depok")
    with page.expect_download() as started:
        page.get_by_role("button", name="This table").click()
    assert started.value.suggested_filename == "epimodels-scenarios-towns-csv-Depok.csv"
    open_page(page, "Explore")
    expect(main(page)).to_contain_text(cited)
    expect(main(page)).to_contain_text("is not the disease's own")
    assert cited in download(page, "Numbers and inputs").decode()
    open_page(page, "Fit")
    expect(main(page)).to_contain_text("does not keep case data")
    assert "Pekanbaru" not in main(page).inner_text()


@pytest.mark.thorough
def test_a_restart_loses_no_edit_answer_table_or_draft(visit, own_server):
    explore, lesson, pasted, builder = (
        visit(f"{own_server.url}/{path}", locale="en-GB")
        for path in ("", "learn?lesson=3-vaccination-threshold", "fit", "builder")
    )
    type_value(explore, "rho", "0.5")
    press(explore, "Pin this curve")
    predict(lesson)
    fill(lesson, "Answer to task 1", "40.5")
    type_value(lesson, "rho", "0.6")
    pasted.get_by_role("radio", name="Paste").click()
    pasted.get_by_role("textbox", name="Pasted table").fill(TOWNS)
    press(pasted, "Read the table")
    select(pasted, "Region", "Bogor")
    select(builder, "Start from", "SEIR")
    press(builder, "Load")
    open_tab(builder, "Tables")
    type_cell(builder, table=2, row=0, column=1, text="0.7")

    own_server.stop()
    enter(explore, "v", "0.1")
    own_server.start()
    expect_r0(explore, UNVACCINATED * 0.5 * 0.9)
    expect(main(explore)).to_contain_text("The pinned curve is gone.")

    enter(lesson, "v", "0.3")
    expect_r0(lesson, UNVACCINATED * 0.4 * 0.7)
    expect(main(lesson)).to_contain_text("1 of 4 solved")

    # Only the new server can take away the request for a population.
    expect(pasted.get_by_role("textbox", name="Population")).to_be_enabled(timeout=60_000)
    fill(pasted, "Population", "50000")
    expect(main(pasted)).not_to_contain_text("Enter the population", timeout=60_000)
    expect(main(pasted)).not_to_contain_text("is gone")
    expect(main(pasted)).to_contain_text("New cases a day in Bogor")

    builder.get_by_role("tab", name="TOML").click()
    expect(builder.get_by_role("textbox", name="Model file")).to_be_visible(timeout=60_000)
    expect(builder.get_by_test_id("stMetricValue")).to_have_text("5")


@pytest.mark.parametrize("fault", ["cut", "stall"])
@pytest.mark.thorough
def test_an_edit_made_while_the_network_is_down_is_sent_again(visit, server, fault):
    with Network(server) as network:
        page = visit(network.url, locale="en-GB")
        getattr(network, fault)()
        enter(page, "v", "0.6")
        page.wait_for_timeout(1000)
        assert tile(page, "r0") == "1.34"
        network.mend()
        expect_r0(page, UNVACCINATED * 0.8 * 0.4)
        assert "# v,0.6" in download(page, "Numbers and inputs").decode()
