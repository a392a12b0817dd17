import pytest
from playwright.sync_api import expect

from epimodels.analysis import analyse
from epimodels.model import parse_model
from epimodels.scenario import Work, to_link
from epimodels.simulation import simulate
from tests.model.test_groups import AGEING
from tests.support.age_models import FIVE_YEARS, TWO_GROUPS, eight_compartments
from tests.support.live import INFECTED, LINE, grab, release, tile
from tests.support.server import open_page, select, settle
from tests.support.sharing import press
from tests.support.tour import drawn, views
from ui.assets import scripts_url
from ui.explore.live_frame import engine_spec

SIXTEEN = eight_compartments(f'country = "IDN"\nages = {FIVE_YEARS}', 16)


@pytest.mark.thorough
def test_the_builder_adds_ages_and_they_follow_a_drag(visit):
    page = visit("builder")
    select(page, "Start from", "SEIR")
    press(page, "Load")
    page.get_by_role("tab", name="Groups").click()
    settle(page)
    page.get_by_role("radio", name="My own groups").click()
    settle(page)
    matrix = {"name": "contacts.csv", "mimeType": "text/csv", "buffer": b",young,old\nyoung,12,7\nold,3,5\n"}
    page.locator(".st-key-builder-editor input[type=file]").set_input_files(matrix)
    expect(page.get_by_role("textbox", name="Contacts a day")).to_have_value(matrix["buffer"].decode())
    settle(page)
    press(page, "Apply these groups")
    expect(page.get_by_text("looks transposed")).to_be_visible()

    page.get_by_role("radio", name="A country's ages").click()
    settle(page)
    press(page, "Apply these groups")
    press(page, "Use this model")
    expect(page.get_by_text("85.9% of the population")).to_be_visible()
    expect(page.get_by_role("row", name="5-19")).to_contain_text("93.1")
    expect(page.get_by_text("projections, not local surveys")).to_be_visible()
    page.get_by_role("radio", name="By group").click()
    settle(page)
    assert page.evaluate("document.querySelector('.em-chart').data.map((line) => line.name)")[:2] == [
        "0-4",
        "5-19",
    ]
    line = page.evaluate(LINE)
    grab(page, "beta")(0.35)
    page.wait_for_function(f"before => {LINE} !== before", arg=line)
    page.wait_for_timeout(100)
    preview = page.evaluate(INFECTED), tile(page, "r0")
    release(page)
    assert tile(page, "r0") == preview[1] != "2.50"
    assert page.evaluate(INFECTED) == pytest.approx(preview[0], abs=1e-3 * max(preview[0]))


def test_the_browsers_groups_match_pythons(visit):
    page = visit()
    nested = TWO_GROUPS.replace("contact(I / N)", "contact(I / total(N) / share)")
    for model in map(parse_model, (TWO_GROUPS, AGEING, nested, SIXTEEN)):
        run, found = simulate(model, 200), analyse(model)
        r0, effective, columns = page.evaluate(
            """async ([url, spec, values, times]) => {
              const engine = (await import(url)).createEngine(spec)
              const columns = engine.run(values, times).map((column) => [...column])
              return [engine.r0(values), engine.effectiveR(values), columns]
            }""",
            [f"{scripts_url()}/engine.js", engine_spec(model.declaration), model.numbers, run.times.tolist()],
        )
        assert (r0, effective) == pytest.approx((found.r0, found.r_effective), rel=1e-7)
        for column, expected in zip(columns, (*run.states.T, run.infections), strict=True):
            assert column == pytest.approx(expected, abs=1e-4 * expected.max())


@pytest.mark.thorough
def test_sixteen_groups_open_from_a_link_and_say_what_is_too_large(visit):
    page = visit(f"?s={to_link(Work(model=parse_model(SIXTEEN)))}")
    expect(page.get_by_role("row", name="75+")).to_be_visible()
    open_page(page, "Analysis")
    expect(page.get_by_text("F and V are too large to show")).to_be_visible()
    page.get_by_role("tab", name="Stability").click()
    expect(page.get_by_text("Routh–Hurwitz table are too large")).to_be_visible()
    open_page(page, "Optimal control")
    expect(page.get_by_text("up to 40 compartments")).to_be_visible()
    for title in ("Scenarios", "Brief"):
        open_page(page, title)
        drawn(page)
        assert list(views(page, title))
        expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
