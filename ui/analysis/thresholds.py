"""The Analysis page's thresholds tab."""

import numpy as np
import streamlit as st

from epimodels.analysis import analyse
from epimodels.analysis.bifurcation import bifurcation_diagram
from epimodels.analysis.demography import population_bound
from epimodels.analysis.phase_portrait import phase_portrait, settling_days, usual_plane
from epimodels.analysis.sweep import r0_map
from epimodels.language import _
from epimodels.model import Model
from epimodels.model.population import populations
from epimodels.reporting.analysis import maps, sentences
from epimodels.reporting.analysis.latex import bound_latex
from epimodels.reporting.analysis.periodic import no_equilibria_sentence
from epimodels.reporting.analysis.symbols import direction_section
from epimodels.reporting.overview import overview
from epimodels.teaching.glossary import define
from ui import plotting, state, text, widgets
from ui.analysis import inputs
from ui.analysis.symbols import section_view
from ui.jobs.cache import quick, slow


def thresholds_tab(model: Model) -> None:
    analysis = analyse(model)
    parameters, constant = len(analysis.thresholds), analysis.time_dependence == "none"
    views = [
        ("map", _("R₀ map"), _map, parameters > 1 and analysis.time_dependence != "aperiodic"),
        ("bifurcation", _("Bifurcation diagram"), _bifurcation, parameters > 0 and constant),
        ("portrait", _("Phase portrait"), _portrait, len(model.compartment_names) > 1),
        ("population", _("Population"), _population, True),
    ]
    labels = {id: label for id, label, _view, possible in views if possible}
    chosen = widgets.pick(_("View"), labels, "analysis.thresholds", label_visibility="collapsed")
    next(view for id, _label, view, _possible in views if id == chosen)(model)


def _map(model: Model) -> None:
    answer = st.container()
    left, right = st.columns([5, 2], gap="medium")
    with right:
        x = inputs.parameter_axis(model, _("Across"), "across")
        y = inputs.parameter_axis(model, _("Up"), "up", besides=x.name)
    with left:
        if (found := quick("analysis.map", r0_map, model, x, y)) is None:
            return
        chart = maps.map_chart(model, x, y, found, point=_("Today's values"))
        plotting.chart(chart, "analysis.map.chart", _("R₀ over two parameters"))
        text.caption(_("The dark line is R₀ = 1. A blank area is not allowed by the model, or has no R₀."))
    with answer:
        text.lead(sentences.map_sentence(found))


def _bifurcation(model: Model) -> None:
    answer = st.container()
    left, right = st.columns([5, 2], gap="medium")
    with right:
        along = inputs.parameter_axis(model, _("Parameter"), "bifurcation")
        text.caption(define("bifurcation"))
    with left:
        if (diagram := slow("analysis.bifurcation", bifurcation_diagram, model, along)) is None:
            return
        chart = maps.bifurcation_chart(model, along, diagram, inputs.units(model))
        plotting.chart(chart, "analysis.bifurcation.chart", _("Bifurcation diagram"))
    with answer:
        events = sorted(diagram.events, key=lambda event: event.kind not in ("forward", "backward"))
        first, *others = [sentences.event_sentence(model, along.name, event) for event in events] or [
            _("No equilibrium changes its stability within this range.")
        ]
        text.lead(first)
        if not any(branch.kind == "endemic" for branch in diagram.branches):
            others.append(_("There is no endemic branch here: infection cannot stay at a constant level."))
        text.say(" ".join(others))
    section_view(direction_section, model)


def _portrait(model: Model) -> None:
    equilibria, (usual_x, usual_y, usual_log) = analyse(model).equilibria, usual_plane(model)
    constant = analyse(model).time_dependence == "none"
    text.lead(sentences.portrait_sentence(equilibria) if constant else no_equilibria_sentence())
    left, right = st.columns([5, 2], gap="medium")
    with right:
        names, prefix = inputs.titles(model, model.compartment_names), f"analysis.{state.key_of(model)}"
        x = widgets.choose(_("Across"), names, f"{prefix}.portrait.x", usual_x)
        others = {name: title for name, title in names.items() if name != x}
        y = widgets.choose(_("Up"), others, f"{prefix}.portrait.y", usual_y)
        days = inputs.days(model, "portrait", settling_days(equilibria, state.days()))
        log = widgets.switch(_("Log axes"), inputs.following(model, "portrait.log", usual_log))
        text.caption(
            _("Each run starts at a dot and follows its arrow. Other compartments make up the same total.")
        )
    with left:
        if (portrait := quick("analysis.portrait", phase_portrait, model, x, y, days)) is not None:
            chart = maps.portrait_chart(model, x, y, portrait, inputs.units(model), log=log)
            plotting.chart(chart, "analysis.portrait.chart", _("Phase portrait"))
    if stable := [equilibrium for equilibrium in equilibria if equilibrium.verdict == "stable"]:
        text.caption(" ".join(sentences.approach_sentences(stable[-1], model.time_unit)))


def _population(model: Model) -> None:
    answer, units, groups = st.container(), inputs.units(model), populations(model.system)
    symbols = np.array([model.quantity(c.stem).short for c in model.declaration.compartments])
    left, right = st.columns([5, 2], gap="medium")
    with right:
        names = {index: " + ".join(dict.fromkeys(symbols[members])) for index, members in enumerate(groups)}
        members = groups[widgets.choose(_("Population"), names, "analysis.group") if len(groups) > 1 else 0]
        days = inputs.days(model, "population", state.days())
        if bound := population_bound(model, members):
            text.say(_("Adding up the equations, and keeping only the slowest rate of leaving, gives:"))
            st.latex(bound_latex(bound))
    with answer:
        text.lead(
            sentences.bound_sentence(bound, units.amount(bound.level) if bound else "", model.time_unit)
        )
    with left:
        chart = maps.population_chart(overview(model, days).run, members, bound, units)
        plotting.chart(chart, "analysis.population.chart", _("The population and its bound"))
