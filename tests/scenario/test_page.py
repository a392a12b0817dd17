from datetime import date
from pathlib import Path

from streamlit.testing.v1 import AppTest

from epimodels.scenario import Change

SHELL = Path(__file__).parents[2] / "ui" / "shell.py"


def test_a_preset_with_dates_and_a_goal():
    app = AppTest.from_file(str(SHELL), default_timeout=120).run().switch_page("../pages/scenarios.py").run()

    def plan():
        assert not app.exception
        assert not app.error
        return app.session_state["scenarios.plan"]

    def press(label):
        next(button for button in app.button if button.label == label).click().run()

    app.button_group(key="scenarios.base.en").set_value("preset").run()
    app.selectbox(key="scenarios.model.en").set_value("svir").run()
    assert (plan().model.id, app.session_state["model"].id) == ("svir", "scpuqr")

    app.toggle(key="scenarios.dated.en").set_value(True).run()
    app.date_input(key="scenarios.start.en").set_value(date(2024, 2, 20)).run()
    press("Edit")
    app.date_input(key="scenarios.0.0.start.date.en").set_value(date(2024, 3, 1)).run()
    assert plan().scenarios[0].interventions == (Change("rho", "scale", 2, start=10, ramp=7),)
    press("Copy, two weeks later")
    assert plan().scenarios[2].interventions[0].start == 24

    press("Add it as a scenario")
    assert plan().scenarios[3].interventions == (Change("rho", "set", 0.279),)
    before = plan().scenarios
    press("Remove")
    press("Undo")
    assert set(plan().scenarios) == set(before)
