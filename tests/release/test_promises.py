"""What earlier releases offered, and what their users stored. These tests stay; never edit their fixtures."""

import json
import math
from pathlib import Path

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

import epimodels
from epimodels.scenario import Change, Schedule, compare, from_json, from_link, load_work, to_json
from epimodels.teaching.lesson import FOLDER_VARIABLE, load_lesson
from epimodels.teaching.marking import solve_task
from tests.release.surface import surface
from ui.sharing import session

FIXTURES = Path(__file__).parent / "fixtures"
SHELL = str(Path(__file__).parents[2] / "ui" / "shell.py")
SETTINGS, LINK = FIXTURES / "settings-1.json", (FIXTURES / "settings-1.link").read_text().strip()


def test_every_released_import_argument_field_flag_key_and_route_is_still_there():
    promised = {line for file in FIXTURES.glob("surface-*") for line in file.read_text("utf-8").splitlines()}
    assert len(promised) > 1_500
    # A fit's scenarios now stop where its forecast was tested. Any horizon can still be asked for.
    corrected = {"argument epimodels.scenario:plan_from_fit days default=60"}
    assert sorted(promised - surface() - corrected) == []


def test_progress_may_be_none():
    model = epimodels.load_model("sir", preset="control")
    assert epimodels.optimal_control(
        model, "u", bound=0.5, weights={"I": 1}, days=20, progress=None
    ).converged


def test_a_model_file_of_format_1_opens_whole():
    model = epimodels.load_model(FIXTURES / "model-1.toml")
    assert (model.preset, model.days, model.values["lambda"]) == ("town", 120, -1)
    assert epimodels.analyse(model).r0 == pytest.approx(0.8 * (0.3 + 1e-4 * 50 / 0.5) / 0.1)
    assert epimodels.analyse(model.with_preset("unprotected")).r0 == pytest.approx(3.1)
    with pytest.raises(epimodels.InputError, match="d <= gamma"):
        model.with_values(d=0.5)


def test_a_lesson_file_of_format_1_opens_with_the_same_answers():
    lesson, model = load_lesson(FIXTURES / "lesson-1.toml")
    # The last is ½ · 10,000 · ∫ (0.01 e^(−0.1 t))² dt.
    answers = [2.0, 0.5, 10 * math.exp(-1), 2.5]
    assert [solve_task(task, model, lesson.days) for task in lesson.tasks] == pytest.approx(answers, rel=1e-4)


def test_a_lesson_link_opens_a_teachers_lesson_in_its_language(monkeypatch, tmp_path):
    (tmp_path / "water.toml").write_text(
        (FIXTURES / "lesson-1.toml").read_text("utf-8").replace("model-1.toml", "models/water.toml"), "utf-8"
    )
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "water.toml").write_bytes((FIXTURES / "model-1.toml").read_bytes())
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    app = AppTest.from_file(SHELL, default_timeout=120).run().switch_page("../pages/learn.py")
    del app.session_state["language"]
    app.query_params.update(lesson="water", lang="id")
    app.run()
    assert [button.label for button in app.button if "choice" in (button.key or "")] == ["No", "Ya"]


def test_a_scenario_file_and_a_link_hold_the_same_work():
    work = load_work(SETTINGS)
    assert from_link(LINK) == work
    assert work.plan.scenarios[-1].interventions == (
        Change("kappa", "set", 0.0, start=3, ramp=4, end=50),
        Schedule("p", (0, 20, 40), (0.2, 0.6, 0.3)),
    )
    assert (work.plan.capacity, work.plan.ranges, work.model.values["beta"]) == (
        200,
        {"gamma": (0.08, 0.1)},
        0.35,
    )


@pytest.mark.parametrize("file", [SETTINGS, FIXTURES.parents[1] / "scenario" / "fixtures" / "version1.json"])
def test_what_version_1_held_is_still_written_under_the_same_keys(file):
    """The writer takes its keys from field names, which a refactoring could change unawares."""
    added = {"stress", "severity"}
    written = json.loads(
        to_json(load_work(file), with_data=True),
        object_hook=lambda entry: {key: value for key, value in entry.items() if key not in added},
    )
    assert written == json.loads(file.read_text("utf-8")) | {"version": 3}


def test_every_saved_setting_reaches_the_session(monkeypatch):
    monkeypatch.setattr(st, "session_state", {})
    work = load_work(SETTINGS)
    session.adopt(work)
    assert session.current("scenarios").choices == work.choices


@pytest.mark.parametrize(
    ("page", "shown"),
    [
        ("scenarios", {"Curve": "deaths", "Log axis": True, "Rate (% a day)": "2", "Coverage by": "40"}),
        ("analysis", {"Across": "gamma", "Up": "xi"}),
        (
            "control",
            {"Control": "p", "Bound": "0.7", "Weight of Is": "200", "First bound": "0.9", "Curve": "D"},
        ),
    ],
)
def test_a_links_settings_reach_the_widgets(page, shown):
    app = AppTest.from_file(SHELL, default_timeout=120)
    app.query_params["s"] = LINK
    app.run().switch_page(f"../pages/{page}.py").run()
    widgets = [*app.selectbox, *app.toggle, *app.text_input]
    found = {widget.label.replace("\\", ""): widget.value for widget in widgets}
    assert {label: found.get(label) for label in shown} == shown


def test_a_stored_fit_counts_the_same_flow_when_an_exit_and_an_entry_become_one_move():
    plan = from_json((FIXTURES / "paired-flows-1.json").read_text("utf-8")).plan
    declaration = plan.model.declaration
    (counted,) = (declaration.flows[index] for index in declaration.parts_of(plan.fit.flows))
    assert (plan.fit.flows, counted.source, counted.target) == ((2,), "S", "I")
    assert compare(plan).to_frame()["value"].notna().all()
