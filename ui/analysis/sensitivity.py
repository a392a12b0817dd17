"""The Analysis page's sensitivity tab."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from epimodels.analysis import analyse
from epimodels.analysis.global_sensitivity import (
    MOST_INPUTS,
    GlobalSensitivity,
    Outcome,
    global_sensitivity,
    usual_range,
    usual_ranges,
)
from epimodels.analysis.sensitivity import nudged_r0
from epimodels.analysis.sweep import SweepPoint, sweep, usual_values
from epimodels.language import _, format_number
from epimodels.model import Model
from epimodels.reporting.analysis import charts, sentences, tables
from epimodels.reporting.analysis.symbols import indices_section
from epimodels.reporting.units import Units
from epimodels.teaching.glossary import define
from ui import plotting, state, text, widgets
from ui.analysis import inputs
from ui.analysis.symbols import section_view
from ui.jobs.cache import quick, slow


def sensitivity_tab(model: Model) -> None:
    if not analyse(model).sensitivity:
        text.note(_("This model has no parameters to vary."))
        return
    views = {"indices": _("Indices"), "sweep": _("Sweep one parameter"), "global": _("Vary all at once")}
    chosen = widgets.pick(_("View"), views, "analysis.sensitivity", label_visibility="collapsed")
    {"indices": _indices, "sweep": _sweep, "global": _global}[chosen](model)


def _indices(model: Model) -> None:
    indices = analyse(model).sensitivity
    text.lead(sentences.sensitivity_sentence(model, indices))
    text.caption(define("sensitivity"))
    if any(abs(index) > 0 for index in indices.values()):
        plotting.chart(
            charts.tornado_chart(model, indices), "analysis.tornado", _("Sensitivity indices of R₀")
        )
    if (nudged := quick("analysis.nudged", nudged_r0, model)) is not None:
        widgets.table(*tables.nudge_table(model, nudged))
    text.caption(
        _("A dash marks a value that the model does not allow, or no R₀ = 1 within the slider's range.")
    )
    section_view(indices_section, model)


def _sweep(model: Model) -> None:
    answer, units = st.container(), inputs.units(model)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = inputs.parameter(model, _("Parameter"), "sweep")
        values = inputs.values(model, name, usual_values(model, name, inputs.usual_span(model, name)))
        curves = {"": _("All infected")} | inputs.titles(model, model.curve_names)
        shown = widgets.choose(_("Curve"), curves, f"analysis.{state.key_of(model)}.curve", width=230)
        log = widgets.switch(_("Log axis"), "analysis.sweep.log")
    points = quick("analysis.sweep", sweep, model, name, values, state.days())
    if points is None:
        return
    with answer:
        text.lead(sentences.sweep_sentence(model, name, points, units))
    sweep_view(model, name, points, units, compartment=shown or None, log=log)


def sweep_view(
    model: Model,
    name: str,
    points: Sequence[SweepPoint],
    units: Units,
    *,
    compartment: str | None = None,
    log: bool = False,
) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        chart = charts.sweep_chart(model, name, points, units, compartment=compartment, log=log)
        plotting.chart(chart, "analysis.sweep.chart", _("One curve for each value"))
    with right:
        widgets.table(*tables.sweep_table(model, name, points, units))
        text.caption(_("Each verdict has its leading eigenvalue in brackets. Dotted curves have R₀ below 1."))


def _global(model: Model) -> None:
    results = st.container()
    st.subheader(_("Ranges"), anchor=False)
    usual = list(usual_ranges(model, inputs.leading_parameters(model)))
    options = inputs.titles(model, [*model.parameter_names, *model.compartment_names])
    key = inputs.following(model, "varied", usual)
    names = widgets.choose_many(_("Quantities to vary"), options, key, usual, max_selections=MOST_INPUTS)
    with st.container(horizontal=True, gap="medium"):
        ranges = {}
        for name in names:
            with st.container(horizontal=True, width="content"):
                ranges[name] = inputs.span(model, name, "global", usual_range(model, name))
    with st.container(horizontal=True):
        sizes = {size: format_number(size) for size in (128, 512, 2048)}
        samples = widgets.choose(_("Sample size"), sizes, "analysis.samples", 512, width=130)
        seed = int(widgets.number_box(_("Random seed"), "analysis.seed", 1, high=1e9, whole=True, width=130))

    with results, text.explained():
        days = state.days()
        outcomes: dict[Outcome, str] = {
            "r0": "R₀",
            "peak": _("Peak infected"),
            "infections": _("Infections in {span}", span=model.time_unit.span(days)),
        }
        outcome = widgets.pick(_("Outcome"), outcomes, "analysis.outcome", label_visibility="collapsed")
        found = slow("analysis.global", global_sensitivity, model, ranges, days, samples=samples, seed=seed)
        if found is not None:
            _influence(model, found, outcome)


def _influence(model: Model, found: GlobalSensitivity, outcome: Outcome) -> None:
    if (influence := found.influence.get(outcome)) is None:
        text.note(
            _("R₀ is infinite or undefined in part of these ranges. Narrow them, or choose another outcome.")
        )
        return
    text.lead(sentences.influence_sentence(model, found.names, influence))
    low, middle, high = map(
        format_number if outcome == "r0" else inputs.units(model).amount, influence.spread
    )
    spread = [
        _(
            "The median is {middle}, and 95% of samples lie from {low} to {high}.",
            middle=middle,
            low=low,
            high=high,
        )
    ]
    if outcome == "r0":
        spread.append(_("R₀ is above 1 in {share:.2%} of them.", share=found.share_above_one))
    text.say(" ".join(spread))
    if np.isnan(influence.total).all():
        return
    left, right = st.columns(2, gap="large")
    with left:
        plotting.chart(charts.prcc_chart(model, found.names, influence), "analysis.prcc", _("PRCC"))
    with right:
        plotting.chart(
            charts.sobol_chart(model, found.names, influence), "analysis.sobol", _("Sobol indices")
        )
    widgets.table(*tables.influence_table(model, found.names, influence))
    text.caption(
        _(
            "From {runs} runs, with each quantity uniform over its range below. PRCC, on a Latin hypercube, "
            "gives the direction of an effect. Sobol indices give its size. ± is a 95% bootstrap interval.",
            runs=found.runs,
        )
    )
