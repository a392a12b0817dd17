"""Curves behind the live one: a pinned run, and stochastic runs."""

import math
from typing import Any

import streamlit as st

from epimodels.language import _
from epimodels.model import Model
from epimodels.model.population import cases_in, people_per_unit
from epimodels.reporting.overview import overview
from epimodels.reporting.style import GREY, VERMILION
from epimodels.simulation.stochastic import TAKE_OFF, ChanceRuns, simulate_chance
from ui import state, text, widgets
from ui.explore.live_chart import packed
from ui.jobs import background
from ui.state import View

_DRAWN = 20


def pinned() -> Model | None:
    model: Model | None = st.session_state.get("explore.pinned")
    return (
        model if model is not None and model.declaration.source == state.model().declaration.source else None
    )


def pin_button() -> None:
    def toggle() -> None:
        st.session_state["explore.pinned"] = None if pinned() else state.model()

    label = _("Unpin") if pinned() else _("Pin this curve")
    st.button(label, key="explore.pin", icon=":material/push_pin:", on_click=toggle)


def pinned_curves(view: View) -> list[dict[str, Any]]:
    if (model := pinned()) is None:
        return []
    run = overview(model, view.days).run
    line = {
        "id": "pinned",
        "name": _("Pinned: all infected"),
        "short": _("Pinned"),
        "colour": GREY,
        "dash": "dash",
    }
    return [
        line | {"upper": True, "x": packed(run.times), "y": packed(run.infected * view.units(model).on_chart)}
    ]


def pinned_caption(model: Model, view: View) -> None:
    if (old := pinned()) is None:
        return
    changes = [
        _("{name} = {value:.4g}", name=model.quantity(name).short, value=value)
        for name, value in old.values.items()
        if value != model.values[name]
    ]
    if changes:
        r0 = overview(old, view.days).analysis.r0
        text.caption(_("The pinned curve has {changes}, and R₀ = {r0}.", changes=changes, r0=r0))
    else:
        text.caption(_("Pinned. Move a slider to compare."))


def chance_curves(model: Model, view: View) -> list[dict[str, Any]]:
    """Starts the runs if they are wanted. They appear once `chance_summary` has seen them finish."""
    if not st.session_state.get("explore.chance"):
        background.forget("chance")
        return []
    seed = int(st.session_state.get("explore.seed", 1))
    inputs = (model, view.days, view.population, seed)
    background.ensure(
        "chance", inputs, simulate_chance, model, view.days, population=view.population, seed=seed
    )
    runs: ChanceRuns | None = background.peek("chance")
    st.session_state["explore.chance.drawn"] = runs is not None
    if runs is None:
        return []
    people = people_per_unit(model, view.population)
    infected = (
        runs.states[:, cases_in(model.system), :_DRAWN].sum(axis=1) * view.units(model).on_chart / people
    )
    line = {"name": _("Runs with chance"), "colour": VERMILION, "width": 1, "opacity": 0.3, "upper": True}
    line |= {"group": "chance", "quiet": True, "x": packed(runs.times)}
    return [line | {"id": f"run{i}", "unlisted": i > 0, "y": packed(y)} for i, y in enumerate(infected.T)]


def chance_summary() -> None:
    if not st.session_state.get("explore.chance"):
        return
    left, right = st.columns([6, 1], vertical_alignment="center")
    with right:
        widgets.number_box(_("Random seed"), "explore.seed", 1, high=1e9, whole=True)
    with left:
        runs: ChanceRuns | None = background.wait("chance", _("Running the outbreak 200 times…"))
        if runs is None:
            return
        if not st.session_state["explore.chance.drawn"]:
            st.rerun()
        count = len(runs.infections)
        text.say(
            _(
                "In {died} of {count} runs ({share:.2%}), the outbreak died out before infecting "
                "{part:%} of people.",
                died=math.floor(runs.died_out * count + 0.5),
                count=count,
                share=runs.died_out,
                part=TAKE_OFF,
            )
        )
        method = _("Every event is simulated exactly.") if runs.exact else _("Large flows use tau-leaping.")
        hint = _(
            "The chart shows {count} runs. Chance matters most with few infected at the start.", count=_DRAWN
        )
        text.caption(f"{method} {hint}")
