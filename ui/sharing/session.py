"""Between a visitor's session and the saved format."""

from dataclasses import asdict, replace

import streamlit as st

from epimodels.model import BUILT_IN, built_in_model
from epimodels.model.population import ASSUMED_POPULATION
from epimodels.scenario import Work
from epimodels.scenario.workspace import Choice
from ui import state
from ui.cases import source
from ui.explore import fit_range
from ui.explore.results import BY_GROUP
from ui.fit import state as fit_state
from ui.scenario import state as scenario_state
from ui.vaccination import inputs as vaccination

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
    **dict.fromkeys(vaccination.SETTINGS, object),
    "brief.view": str,
    BY_GROUP: bool,
    "explore.chance": bool,
    "explore.seed": float,
    fit_range.ORIGIN: list,
    "control.parameter.{model}": str,
    "control.others.{model}": list,
    "control.form.{model}": str,
    "control.cost.{model}": str,
    "control.charged.{model}": list,
    "control.curve": str,
    "control.chosen-log": bool,
    **dict.fromkeys(("analysis.tab", "analysis.sensitivity", "analysis.thresholds", "analysis.outcome"), str),
    **{f"analysis.{{model}}.{slot}": str for slot in ("sweep", "curve", "across", "up", "bifurcation")},
    "analysis.sweep.log": bool,
    "studies.id": str,
    "studies.tab": str,
    "learn.part": str,
    "learn.lesson": str,
}
_SERIES = "sharing.series"
# The control page keeps typed numbers by model, preset and control, then by field.
_TYPED = "control.typed"


def _carried() -> dict[str, type]:
    model = state.key_of(state.model())
    return {key.format(model=model): kind for key, kind in CARRIED.items()}


def _gather() -> Work:
    session, model = st.session_state, state.model()
    choices: dict[str, Choice] = {f"view.{name}": value for name, value in asdict(state.view()).items()}
    choices |= {key: session[key] for key in _carried() if session.get(key) is not None}
    for (key, preset, control), typed in session.get(_TYPED, {}).items():
        if (key, preset) == (state.key_of(model), model.preset):
            choices |= {f"{_TYPED}.{control}.{field}": value for field, value in typed.items()}
    # Without this, a reload would put the sample in the place of the visitor's own data.
    if (way := session.get(source.WAY, "sample")) != "sample":
        choices[source.WAY] = way
    elif session.get(source.SAMPLE, source.FIRST_SAMPLE) != source.FIRST_SAMPLE:
        choices[source.SAMPLE] = session[source.SAMPLE]
    if not fit_range.origin(model):
        choices.pop(fit_range.ORIGIN, None)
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
    usual = {"view.days": model.days, "view.population": ASSUMED_POPULATION}
    return (work.plan, work.model, work.custom) == (None, model, None) and all(
        value == usual.get(key, False) for key, value in work.choices.items()
    )


def current(page_id: str | None) -> Work:
    """All of it, brought up to date. A fit is saved as the base of the scenarios."""
    latest = fit_state.latest()
    if latest or scenario_state.stored():
        scenario_state.plan()
    series = st.session_state.get(_SERIES)
    if latest and not (series and scenario_state.newer_fit()):
        series = latest.series
    return replace(_gather(), page=page_id, series=series)


def _is(value: object, kind: type) -> bool:
    return (
        (kind is object and value is not None)
        or type(value) is kind
        or (kind is float and type(value) is int)
    )


def adopt(work: Work) -> None:
    if work.custom and not work.custom.id:
        state.keep_custom_model(work.custom)
    if model := work.model or (work.plan.model if work.plan and not work.plan.fit else None):
        state.set_model(model, model.days)
        state.set_view(**work.view)
    for key, kind in _carried().items():
        st.session_state.pop(key, None)
        if _is(work.choices.get(key), kind):
            st.session_state[key] = work.choices[key]
    scenario_state.adopt(work.plan, follows=bool(work.model and st.session_state.get(scenario_state.FOLLOWS)))
    st.session_state[_SERIES] = work.series
    if work.series:
        source.use_series(work.series)
    else:
        source.expect(work.choices.get(source.WAY), work.choices.get(source.SAMPLE))
    typed: dict[tuple[str, str, str], dict[str, Choice]] = {}
    for key, value in work.choices.items():
        if key.startswith(f"{_TYPED}.") and _is(value, float):
            control, _dot, field = key.removeprefix(f"{_TYPED}.").partition(".")
            typed.setdefault((state.key_of(state.model()), state.model().preset, control), {})[field] = value
    st.session_state[_TYPED] = typed
