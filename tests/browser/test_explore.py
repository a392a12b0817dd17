import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from epimodels.analysis import analyse
from epimodels.model import BUILT_IN, built_in_model, load_model, parse_model
from epimodels.scenario import Work, to_link
from epimodels.simulation.peaks import Peak, interpolated_crests
from epimodels.simulation.trajectory import chart_times, run_at
from tests.analysis import zoo
from tests.support.live import INFECTED, LINE, box, grab, release, tile, type_value
from tests.support.models import PRESETS, SEASONAL_SEIR, SEASONAL_SIR
from tests.support.server import fill, open_page, select, settle
from tests.support.wording import saying
from ui.assets import scripts_url
from ui.explore.live_frame import engine_spec

WATER = Path(__file__).parents[1] / "release" / "fixtures" / "model-1.toml"


def test_curves_and_r0_move_before_release_on_every_model(visit):
    page = visit()
    for id in BUILT_IN:
        declaration = built_in_model(id).declaration
        select(page, "Model", declaration.name)
        line, r0 = page.evaluate(LINE), tile(page, "r0")
        grab(page, declaration.levers[0])(0.8)
        page.wait_for_function(f"before => {LINE} !== before", arg=line)
        assert tile(page, "r0") != r0
        page.wait_for_timeout(100)
        preview = page.evaluate(INFECTED), tile(page, "r0")
        release(page)
        assert tile(page, "r0") == preview[1]
        assert page.evaluate(INFECTED) == pytest.approx(preview[0], abs=1e-3 * max(preview[0]))


def test_the_browsers_solution_matches_pythons_on_every_preset(visit):
    page = visit()
    script = """async ([url, spec, values, times]) => {
      const { createEngine, findPeak } = await import(url)
      const engine = createEngine(spec), columns = engine.run(values, times)?.map((c) => [...c])
      const infected = (k) => spec.infected.reduce((total, i) => total + columns[i][k], 0)
      const peak = columns && findPeak(times, times.map((_, k) => infected(k)))
      return [columns, peak, engine.r0(values), engine.effectiveR(values)]
    }"""
    seasonal = [parse_model(SEASONAL_SIR).with_values(t=0.3), parse_model(SEASONAL_SEIR)]
    for model in [*(load_model(id, preset=preset) for id, preset in PRESETS), *seasonal]:
        run, analysis = run_at(model, chart_times(model.days, model)), analyse(model)
        given = [
            f"{scripts_url()}/engine.js",
            engine_spec(model.declaration),
            model.numbers,
            run.times.tolist(),
        ]
        columns, peak, r0, effective = page.evaluate(script, given)
        assert effective == pytest.approx(analysis.r_effective, rel=1e-6)
        # The preview takes the seasons in fewer steps.
        assert r0 == pytest.approx(analysis.r0, rel=1e-6 if model.period is None else 5e-4)
        if columns is None:
            assert (model.id, model.preset) in [("ssbir", "disease-free"), ("ssbir", "endemic")]
        else:
            expected = np.column_stack([run.states, run.infections])
            assert (np.abs(np.array(columns).T - expected) <= 1e-3 * expected.max(axis=0)).all()
            curve = np.array(columns)[:-1][model.system.infected].sum(axis=0)
            ours = Peak.of(run.times, curve, interpolated_crests(run.times, curve[:, None]))
            assert [peak["value"], peak["day"]] == pytest.approx([ours.value, ours.day])
            assert peak["rising"] == ours.still_rising


def test_the_browsers_r0_holds_for_logistic_growth_and_growing_germs(visit):
    script = "async ([url, spec, values]) => (await import(url)).createEngine(spec).r0(values)"
    page = visit()
    for model, expected in [
        (zoo.typed("logistic_start", S=3), 1000 * 0.001 / 0.15),
        (zoo.typed("unlisted_reservoir"), 10 * 10_000 / (1e6 * 0.33 * 0.2001)),
        (zoo.typed("reservoir_grows"), np.nan),
        (zoo.allee(50), 1.5),
        (zoo.allee(300), 1.5),
        (zoo.logistic_vectors(), np.sqrt(0.3**2 * 0.4 * 0.5 * 4 / (0.05 * 0.1))),
        (zoo.logistic_vectors().with_values(r=0.05), 0),
    ]:
        given = [f"{scripts_url()}/engine.js", engine_spec(model.declaration), model.numbers]
        assert page.evaluate(script, given) == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_shares_are_of_the_living_people(visit):
    # 1,000 people, 100 dead and 5,000 germs. With no transmission, the peak is the 10 people at the start.
    model = load_model(WATER, values={"beta": 0, "kappa": 0})
    page = visit(f"?s={to_link(Work(model=model))}")
    page.get_by_role("radio", name="Shares").click()
    settle(page)
    assert tile(page, "peak") == "1%"


def test_a_yearly_model_speaks_in_years_and_its_start_follows_a_drag(visit):
    page = visit(f"?s={to_link(Work(model=parse_model(SEASONAL_SIR)))}")
    assert page.locator('[data-tile="total"]').inner_text().endswith("in 20 years")
    assert "after 0.11" in page.locator('[data-tile="peak"]').inner_text()
    assert page.locator(".em-chart .xtitle").text_content() == "Year"
    grab(page, "N")(0.8)
    page.wait_for_timeout(200)
    preview = tile(page, "peak")
    release(page)
    assert float(tile(page, "peak").replace(",", "")) == pytest.approx(
        float(preview.replace(",", "")), rel=0.01
    )
    assert float(preview.replace(",", "")) > 600


def test_a_stiff_run_still_follows_the_drag(visit):
    page = visit()
    select(page, "Model", "Comorbidity")
    select(page, "Preset", "example: endemic")
    curve = page.evaluate(INFECTED)
    grab(page, "eta")(0.95)
    page.wait_for_function(f"before => String({INFECTED}) !== String(before)", arg=curve)
    release(page)
    eta = float(box(page, "eta").input_value())
    assert float(tile(page, "r0")) == pytest.approx(14.1361113834 * (1 - 0.6 * eta) / 0.64, abs=0.006)


def assert_line_lies_on_its_axes(page):
    line, values, (low, high), height = page.evaluate(
        f"""[{LINE}, {INFECTED}, document.querySelector('.em-chart').layout.yaxis.range,
            document.querySelector('.em-chart .xy .nsewdrag').getBBox().height]"""
    )
    drawn = [float(y) for y in re.findall(r",([-\d.]+)", line)]
    assert drawn == pytest.approx(height * (high - np.array(values)) / (high - low), abs=1)


def test_the_verdict_turns_during_a_drag_and_zoom_survives(visit):
    page = visit()
    expect(page.locator(".em-sentence")).to_contain_text(saying("persists", "vaccinating", "40.5%"))
    expect(page.locator('[data-name="v"] .em-hint')).to_have_text("R₀ = 1 at 0.4043")
    area = page.locator(".em-chart .nsewdrag").first.bounding_box()
    page.mouse.move(area["x"] + 30, area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 250, area["y"] + 52, steps=4)
    page.mouse.up()
    shown = "document.querySelector('.em-chart').layout.xaxis.range"
    page.wait_for_function(f"{shown}[1] < 300")
    zoom = page.evaluate(shown)
    move = grab(page, "v")
    move(0.22, steps=1)
    expect(page.locator('[data-tile="r0"] strong')).to_have_text("1.31")
    assert_line_lies_on_its_axes(page)
    move(0.7)
    expect(page.locator(".em-sentence")).to_contain_text("below 1")
    release(page)
    expect(page.locator(".em-sentence")).to_contain_text("dies out")
    expect(page.locator(".em-sentence")).not_to_contain_text(re.compile("but|persist"))
    assert page.evaluate(shown) == zoom


def test_bad_values_are_named_and_the_last_good_result_stays(visit):
    page = visit()
    for name, typed, cause in [
        ("v", "1.5", saying("v", "0 to 1", "1.5")),
        ("beta", "<b>x", "not <b>x"),
        ("delta", "0.01", "delta >= delta1 + delta2"),
    ]:
        type_value(page, name, typed)
        expect(page.locator(".em-problem")).to_contain_text(cause)
        assert tile(page, "r0") == "1.34"
    type_value(page, "v", "0,3")
    expect(page.locator(".em-problem")).to_be_hidden()
    assert tile(page, "r0") == "1.18"


def test_exact_values_survive_other_sliders_pages_and_reset(visit):
    page = visit()
    select(page, "Model", "Comorbidity")
    type_value(page, "eta", "0.8")
    page.get_by_role("radio", name="Log").click()
    settle(page)
    open_page(page, "Model builder")
    open_page(page, "Explore")
    assert (box(page, "beta").input_value(), tile(page, "r0")) == ("3.39e-7", "1.20")
    assert page.evaluate("document.querySelector('.em-chart').layout.yaxis.type") == "log"
    page.get_by_role("button", name="Reset").first.click()
    settle(page)
    assert (box(page, "eta").input_value(), tile(page, "r0"), tile(page, "peak")) == ("0.6", "1.48", "13,490")
    fill(page, "Days", 20)
    expect(page.locator('[data-tile="peak"]')).to_contain_text(re.compile(r"rising.* day 20(?!\d)"))


@pytest.mark.thorough
def test_pin_chance_and_downloads(visit):
    page = visit()
    assert page.get_by_text("Deploy").count() == 0
    page.get_by_role("button", name="Pin this curve").click()
    settle(page)
    pinned = page.evaluate(INFECTED)
    type_value(page, "v", "0.3")
    assert page.evaluate("[...document.querySelector('.em-chart').data.at(-1).y]") == pytest.approx(
        pinned, rel=1e-5
    )

    with page.expect_download() as download:
        page.get_by_role("button", name="Numbers and inputs").click()
    rows = {row[0]: row[1:] for row in csv.reader(io.StringIO(download.value.path().read_text("utf-8-sig")))}
    assert (rows["# v"], rows["0"][:2]) == (["0.3"], ["0.99", "0.01"])
    assert float(rows["# R0"][0]) == pytest.approx(1.1751785)
    with page.expect_download() as download:
        page.locator(".em-save").click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")

    page.get_by_text("Add chance").click()
    settle(page)
    # With 10,000 carriers and an effective R of 1.16, no run can die out early.
    expect(page.get_by_text(saying("0 of 200", "died out"))).to_be_visible()
    page.wait_for_function("document.querySelector('.em-chart').data.length > 20")


def test_on_a_phone_the_page_fits_and_the_menu_opens(visit):
    page = visit()
    page.set_viewport_size({"width": 390, "height": 800})
    menu = page.get_by_test_id("stExpandSidebarButton")
    menu.hover()
    button, title = menu.bounding_box(), page.get_by_role("heading", level=1).bounding_box()
    assert button["x"] + button["width"] <= title["x"]
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")
    menu.click()
    open_page(page, "Learn")
    expect(page.get_by_role("heading", level=1)).to_have_text("Learn")
