"""Between a visitor's session and the saved format."""

from dataclasses import asdict, replace

import streamlit as st

from epimodels.model import BUILT_IN, built_in_model
from epimodels.scenario import Work
from epimodels.scenario.work import Choice
from ui import fit_state, scenario_state, state

# The settings that travel with saved work: session keys, with the kind of value that each takes.
# The widgets that own them refuse an unknown option or a number out of range.
CARRIED: dict[str, type] = {
    scenario_state.FOLLOWS: bool,
    "scenarios.curve": str,
    "scenarios.log": bool,
    "scenarios.tool": str,
    "scenarios.goal.target": str,
    "scenarios.goal.lever": str,
    "scenarios.goal.start": float,
    "scenarios.doses.day": float,
    "scenarios.doses.rate": float,
    "brief.view": str,
    "explore.chance": bool,
}
_SERIES = "sharing.series"


def _gather() -> Work:
    session, model = st.session_state, state.model()
    choices: dict[str, Choice] = {f"view.{name}": value for name, value in asdict(state.view()).items()}
    choices |= {key: session[key] for key in CARRIED if key in session}
    custom = state.custom_model() if model.id else None
    return Work(scenario_state.stored(), model=model, choices=choices, custom=custom)


def for_address() -> Work:
    """Quick enough for every run."""
    work = _gather()
    if work.plan is not st.session_state.get("sharing.plan", (None, None))[0]:
        st.session_state["sharing.plan"] = work.plan, work.without_data().plan
    return replace(work, plan=work.plan and st.session_state["sharing.plan"][1])


def untouched(work: Work) -> bool:
    model = built_in_model(BUILT_IN[0])
    usual = {"view.days": model.days, "view.population": state.ASSUMED_POPULATION}
    return (work.plan, work.model, work.custom) == (None, model, None) and all(
        value == usual.get(key, False) for key, value in work.choices.items()
    )


def current(page_id: str | None) -> Work:
    """All of it, brought up to date. A fit is saved as the base of the scenarios."""
    latest = fit_state.latest()
    if latest or scenario_state.stored():
        scenario_state.plan()
    series = latest.series if latest else st.session_state.get(_SERIES)
    return replace(_gather(), page=page_id, series=series)


def _is(value: object, kind: type) -> bool:
    return type(value) is kind or (kind is float and type(value) is int)


def adopt(work: Work) -> None:
    if work.custom and not work.custom.id:
        state.keep_custom_model(work.custom)
    if model := work.model or (work.plan.model if work.plan and not work.plan.fit else None):
        state.set_model(model, model.days)
        state.set_view(**work.view)
    for key, kind in CARRIED.items():
        st.session_state.pop(key, None)
        if _is(work.choices.get(key), kind):
            st.session_state[key] = work.choices[key]
    scenario_state.adopt(work.plan, follows=bool(work.model and st.session_state.get(scenario_state.FOLLOWS)))
    st.session_state[_SERIES] = work.series
