"""What a visitor's session keeps, without a browser."""

import random
from dataclasses import replace

import pytest
import streamlit as st

from epimodels.language import InputError
from epimodels.model import built_in_model, parse_model
from epimodels.scenario import Change, Schedule, Work, from_link, to_link
from tests.scenario.plans import DECAY, HOSPITAL_SOURCE, fitted
from ui import state
from ui.scenario import state as scenario_state
from ui.sharing import address, session as sharing_session

SCHEDULE = Schedule("u", (0, 100), (0.6, 0))


@pytest.fixture(autouse=True)
def session(monkeypatch):
    monkeypatch.setattr(st, "session_state", {})
    monkeypatch.setattr(st, "query_params", {})


def names():
    return [scenario.name for scenario in scenario_state.plan().scenarios]


def reload():
    address.sync()
    st.session_state.clear()
    address.restore()


def test_scenarios_follow_the_sliders_and_wait_for_their_model():
    first = state.model()
    scenario_state.add("Mine", [Change("v", "set", 0.9)])
    state.set_model(first.with_values(beta=1.1))
    assert (scenario_state.plan().model.values["beta"], names()[-1]) == (1.1, "Mine")
    state.set_model(built_in_model("seir"))
    assert "Mine" not in names()
    state.set_model(first)
    assert names()[-1] == "Mine"


def test_a_schedule_brings_its_model_and_the_fit_is_not_lost():
    scenario_state.adopt(fitted(capacity=70), follows=False)
    model = built_in_model("sir").with_preset("control")
    scenario_state.add("Optimal", [SCHEDULE], model=model, days=365)
    plan = scenario_state.plan()
    assert (plan.model, plan.days, plan.fit, plan.capacity) == (model, 365, None, None)
    assert plan.scenarios[-1].interventions == (SCHEDULE,)
    scenario_state.use_fit()
    assert replace(scenario_state.plan(), scenarios=(), capacity_of=None) == replace(
        fitted(capacity=70), scenarios=()
    )


def test_a_seventh_scenario_changes_nothing():
    for _again in range(4):
        scenario_state.add("Same", [])
    before = scenario_state.plan()
    assert names()[2:] == ["Same", "Same (2)", "Same (3)", "Same (4)"]
    with pytest.raises(InputError, match="room for 6"):
        scenario_state.add("More", [], model=before.model.with_values(beta=1), days=10)
    assert (scenario_state.plan(), scenario_state.base()) == (before, "explore")


def test_a_reload_keeps_the_work():
    reload()
    assert st.query_params == {}
    state.keep_custom_model(DECAY)
    state.set_model(built_in_model("svir").with_values(rho=0.123456789), 77, population=5e6)
    st.session_state["control.typed"] = typed = {("svir", "endemic", "rho"): {"weight.I": 5.0}}
    scenario_state.add("Mine", [Change("rho", "scale", 3, 5)])
    before = sharing_session.current("explore")
    reload()
    assert sharing_session.current("explore") == before
    assert (state.days(), state.custom_model(), st.session_state["control.typed"]) == (77, DECAY, typed)


def test_a_reload_keeps_the_sliders_of_work_too_large_for_a_link():
    state.keep_custom_model(parse_model(f"# {random.Random(0).randbytes(8000).hex()}{HOSPITAL_SOURCE}"))
    state.set_model(state.model().with_values(v=0.33))
    address.sync()
    assert not st.session_state["sharing.whole"]
    assert from_link(st.query_params["s"]).model.values["v"] == 0.33


def test_a_link_sets_only_known_settings_of_the_right_kind():
    choices = {
        "view.days": -5,
        "view.log": "yes",
        "scenarios.doses.rate": "x",
        "jobs": 1,
        "brief.view": "text",
    }
    st.query_params["s"] = to_link(Work(model=built_in_model("seir"), choices=choices))
    address.restore()
    assert (state.days(), state.view().log) == (240, False)
    assert st.session_state.keys() & choices.keys() == {"brief.view"}
