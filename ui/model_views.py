"""A model's caveats, equilibria, diagram and equations, as the pages show them."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import streamlit as st

from epimodels.analysis import analyse
from epimodels.analysis.symbolic_r0 import r0_formula
from epimodels.language import Finding, _
from epimodels.model import Model
from epimodels.reporting.analysis.caveats import preset_sentence, serious_warnings, sound_preset
from epimodels.reporting.analysis.periodic import no_equilibria_sentence, threshold_sentence
from epimodels.reporting.analysis.verdict import kind_name, verdict_word
from epimodels.reporting.groups import contact_chart, country_credit, group_table, groups_sentence
from epimodels.reporting.overview import overview
from epimodels.reporting.structure import equations_latex, flow_diagram
from epimodels.teaching.glossary import define
from ui import plotting, state, text, widgets
from ui.state import View


def caveats(model: Model, apart_from: Sequence[Finding] = ()) -> None:
    """The warnings that undermine the verdict, and a preset that is free of them."""
    text.findings(found for found in serious_warnings(model) if found not in apart_from)
    if preset := sound_preset(model):
        with st.container(horizontal=True, vertical_alignment="center"):
            text.say(preset_sentence(preset))
            st.button(_("Use this preset"), on_click=state.set_model, args=(preset,))


def equilibria(model: Model, view: View) -> None:
    st.subheader(_("Equilibria"), help=f"{define('equilibrium')} {define('stability')}", anchor=False)
    analysis, units = analyse(model), view.units(model)
    if analysis.time_dependence != "none":
        text.caption(no_equilibria_sentence())
        return
    found, declaration = analysis.equilibria, model.declaration
    compartments = declaration.template.compartments

    def amount(value: float) -> str:
        return _("keeps growing") if math.isinf(value) else units.amount(value)

    def totals(values: Mapping[str, float]) -> list[str]:
        return [amount(sum(values[name] for name in declaration.members(c.name))) for c in compartments]

    header = ["", _("Verdict"), *(compartment.short for compartment in compartments)]
    rows = [[kind_name(e.kind), verdict_word(e.verdict), *totals(e.state)] for e in found]
    if analysis.final_state:
        rows.append([_("End of the outbreak"), "", *totals(analysis.final_state)])
    if rows:
        widgets.table(header, rows)
    if not any(equilibrium.kind == "disease-free" for equilibrium in found):
        text.caption(_("There is no disease-free equilibrium at these values."))
    if analysis.course in ("dies-out", "threshold", "outbreak") and all(e.kind != "endemic" for e in found):
        text.caption(
            _("There is no endemic equilibrium at these values: infection cannot stay at a constant level.")
        )
    elif all(equilibrium.kind != "endemic" for equilibrium in found):
        text.caption(_("No endemic equilibrium was found at these values."))


def by_group(model: Model, view: View) -> None:
    if model.declaration.groups:
        st.subheader(_("By group"), anchor=False)
        widgets.table(*group_table(overview(model, view.days).run, view.units(model)))


def contacts(model: Model, key: str) -> None:
    if (groups := model.declaration.groups) and groups.contacts is not None:
        plotting.chart(contact_chart(groups), f"{key}.contacts", _("The contact matrix"))
        text.caption(country_credit(groups.country))


def diagram(model: Model) -> None:
    with st.container(key="flow-diagram"):
        st.graphviz_chart(flow_diagram(model.declaration))


@lru_cache(maxsize=512)
def formula(model: Model) -> str | None:
    """R0 in LaTeX: empty if it has no short formula at these values, and None if it is undefined."""
    r0 = analyse(model).r0
    return r0_formula(model, r0) or (None if math.isnan(r0) else "")


def equations(model: Model) -> None:
    st.latex(equations_latex(model.declaration))
    if groups := model.declaration.groups:
        text.caption(groups_sentence(groups))
    if analyse(model).time_dependence != "none":
        text.caption("" if math.isnan(analyse(model).r0) else threshold_sentence(model))
    elif groups:
        text.caption(_("With groups, R₀ is a large matrix's eigenvalue, so it is given as a number only."))
    elif found := formula(model):
        st.latex(f"R_0 = {found}")
        if "^{*}" in found:
            text.caption(_("A star marks a compartment's value at the disease-free equilibrium."))
    elif found is not None:
        text.caption(_("R₀ has no short formula here, so it is worked out numerically."))
