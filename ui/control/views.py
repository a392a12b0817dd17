"""The parts of the Optimal control page."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import streamlit as st

from epimodels.control import OptimalControl
from epimodels.control.cache import solve_with_memory
from epimodels.control.problem import Problem
from epimodels.language import Message, _, message
from epimodels.reporting.control import comparison, summary
from epimodels.reporting.control.charts import Curve, alone_curves, outcome_chart, schedule_chart
from epimodels.reporting.control.formulas import conserved_totals, control_formulas, values_latex
from epimodels.reporting.structure import equations_latex
from epimodels.reporting.units import Units
from epimodels.scenario.plan import plan_days
from ui import navigation, plotting, text, widgets
from ui.jobs import background
from ui.scenario import state as scenario_state

_CONDITIONS = {
    "solved": message("The Hamiltonian is quadratic in {name}: set its slope to zero, and clip the answer."),
    "switching": message(
        "The Hamiltonian is linear in {name}, so the sign of the switching function chooses a bound. "
        "Where that stays at zero, the control is singular."
    ),
    "searched": message("The slope does not settle {name}, so its whole range is searched."),
}


@dataclass(frozen=True)
class Display:
    units: Units
    compartment: str | None
    log: bool


def solved(problem: Problem) -> OptimalControl | None:
    background.ensure("control", (problem,), solve_with_memory, (problem,))
    if background.running("control"):
        # The comparison for the last problem would hold up this one.
        background.forget("control.bounds")
    found = background.computed("control", (problem,), solve_with_memory, (problem,))
    return found[0] if found else None


def compared(problem: Problem, bounds: Sequence[float]) -> tuple[OptimalControl, ...] | None:
    problems = tuple(map(problem.with_bound, bounds))
    return background.computed("control.bounds", problems, solve_with_memory, problems)


def display_options(result: OptimalControl, units: Units) -> Display:
    model = result.problem.model
    curves = {"": _("All infected")} | {name: model.quantity(name).title for name in model.curve_names}
    compartment = widgets.choose(_("Curve"), curves, "control.curve", label_visibility="collapsed", width=220)
    # On a linear axis a well-controlled outbreak would lie flat on zero.
    top = result.no_control.peak.value
    hidden = bool(np.median(result.best.infected) < top / 100 and result.best.peak.value < top / 2)
    st.session_state["control.log"] = st.session_state.get("control.chosen-log", hidden)
    log = widgets.pick(
        _("Axis"),
        {False: _("Linear"), True: _("Log")},
        "control.log",
        on_change=lambda log: st.session_state.update({"control.chosen-log": log}),
        label_visibility="collapsed",
    )
    return Display(units, compartment or None, log)


def charts(key: str, curves: Sequence[Curve], display: Display) -> None:
    """Each control, and then the outbreak, two to a row."""
    shown = [
        (schedule_chart(curves, name), f"{key}.schedule.{place}", _("The control over time"))
        for place, name in enumerate(curves[0].strategy.controls)
    ]
    outcome = outcome_chart(curves, display.units, display.compartment, display.log)
    shown.append((outcome, f"{key}.outcome", _("The outbreak under each schedule")))
    for first in range(0, len(shown), 2):
        row = shown[first : first + 2]
        for column, chart in zip(st.columns(len(row)), row, strict=True):
            with column:
                plotting.chart(*chart)


def strategies(result: OptimalControl, display: Display) -> None:
    widgets.table(*comparison.ranking_table(result, display.units))
    text.caption(comparison.ratio_note(result, display.units))
    if result.alone:
        charts("control.alone", alone_curves(result), display)


def download_button(result: OptimalControl, units: Units) -> None:
    widgets.download_csv(
        _("Schedule and inputs"), lambda: summary.schedule_rows(result, units), "epimodels-control.csv"
    )


def scenario_button(result: OptimalControl) -> bool:
    label = _("Add as a scenario")
    return st.button(label, icon=":material/alt_route:", disabled=not result.problem.has_choice)


def add_scenario(result: OptimalControl) -> None:
    problem, name = result.problem, summary.scenario_name(result)
    with text.explained():
        days = plan_days(problem.model, problem.days)
        scenario_state.add(name, list(result.schedules()), model=problem.base, days=days)
        st.success(text.plain(_("The schedule was added to your scenarios.")), icon=":material/check:")
        navigation.link_to("scenarios", _("Compare it on the Scenarios page"))


def mathematics(problem: Problem) -> None:
    formulas, declaration = control_formulas(problem), problem.model.declaration
    if formulas is None:
        text.caption(_("This model's formulas are too long to show."))
        return
    text.say(_("The schedule minimises the cost J:"))
    st.latex(formulas.cost)
    st.markdown(" &emsp; ".join(f"${value}$" for value in values_latex(problem, formulas)))
    text.say(_("The model's equations run forwards from the starting values:"))
    st.latex(equations_latex(declaration))
    text.say(
        _(
            "The Hamiltonian adds each flow at the price of the move. "
            "A costate is the future cost of adding one unit to its compartment."
        )
    )
    st.latex(formulas.hamiltonian)
    text.say(_("The costate equations run backwards from zero at the horizon:"))
    st.latex(formulas.costates)
    if totals := conserved_totals(declaration):
        text.caption(_("No flow changes {names}, which can therefore be held constant.", names=totals))
    text.say(_("The optimality condition: at every moment the control makes the Hamiltonian least."))
    for name, (kind, latex) in zip(problem.names, formulas.conditions, strict=True):
        text.caption(Message(_CONDITIONS[kind].template, {"name": problem.model.quantity(name).short}))
        st.latex(latex)
