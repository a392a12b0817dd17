"""The Analysis page's first two tabs: R0 step by step, and stability."""

import math

import numpy as np
import streamlit as st

from epimodels.analysis import Equilibrium, analyse
from epimodels.analysis.reproduction import next_generation, split_stoichiometry
from epimodels.analysis.routh_hurwitz import routh_hurwitz
from epimodels.language import Severity, _, at_least
from epimodels.model import Model
from epimodels.model.limits import MAX_COMPARTMENTS
from epimodels.reporting.analysis import sentences, tables
from epimodels.reporting.analysis.charts import eigenvalue_chart
from epimodels.reporting.analysis.latex import jacobian_symbols, polynomial_latex, r0_steps, steps_source
from epimodels.reporting.analysis.symbols import endemic_section, spectrum_section, time_sentence
from epimodels.reporting.analysis.verdict import equilibrium_title
from epimodels.reporting.groups import matrix_chart
from epimodels.teaching.glossary import define
from ui import model_views, plotting, text, widgets
from ui.analysis.inputs import following
from ui.analysis.symbols import formulas, section_view

_LONG_FORMULA = 600
# The most rows that are shown of F and V, and of the Jacobian. Only groups make more of the second.
_WIDEST_MATRIX, _WIDEST_TABLE = 12, MAX_COMPARTMENTS


def r0_tab(model: Model) -> None:
    analysis = analyse(model)
    if math.isnan(analysis.r0):
        text.findings(at_least(Severity.CRITICAL, analysis.warnings))
        return
    text.lead(sentences.r0_sentence(analysis.r0))
    text.caption(time_sentence(model))
    if model.declaration.groups:
        _between_groups(model)
        if len(model.declaration.infected) > _WIDEST_MATRIX:
            text.caption(_("With this many groups, F and V are too large to show."))
            return
    steps = r0_steps(model)
    for number, step in enumerate(steps, 1):
        st.subheader(text.plain(f"{number}. {step.title}"), anchor=False)
        text.say(step.text)
        formulas(step.formulas)
        if step.symbols is None and step.numbers is None:
            text.caption(_("V has no inverse at these values, because some cases never end."))
        elif step.symbols is None and not model.declaration.groups:
            text.caption(
                _(
                    "Only numbers are shown: the symbols are too slow to find, too long, or fail "
                    "at these values."
                )
            )
    with st.expander(_("Copy as LaTeX"), icon=":material/content_copy:"):
        text.code(steps_source(steps))


def _between_groups(model: Model) -> None:
    text.note(_("With groups, R₀ is a large matrix's eigenvalue, so it is given as a number only."))
    left, right = st.columns(2, gap="large")
    with left:
        model_views.contacts(model, "analysis")
    if (matrix := next_generation(model).matrix) is None:
        return
    entries = np.flatnonzero(split_stoichiometry(model.system)[0].any(axis=1))
    names = [model.quantity(model.declaration.infected[entry]).short for entry in entries]
    with right:
        chart = matrix_chart(
            matrix[np.ix_(entries, entries)], names, _("New cases in"), _("From one case in")
        )
        plotting.chart(chart, "analysis.generation", _("The next-generation matrix, F V⁻¹"))
        text.caption(_("R₀ is the largest eigenvalue of F V⁻¹ in size: its spectral radius."))


def stability_tab(model: Model) -> None:
    equilibria = analyse(model).equilibria
    if not equilibria:
        text.note(_("There is no equilibrium at these values: the population never comes to rest."))
        return
    options = {index: equilibrium_title(equilibrium) for index, equilibrium in enumerate(equilibria)}
    if len(set(options.values())) < len(options):
        options = {index: f"{title} ({index + 1})" for index, title in options.items()}
    stable = max((index for index in options if equilibria[index].verdict == "stable"), default=0)
    key = following(model, "equilibrium", stable)
    chooser = widgets.pick if len(options) <= 4 else widgets.choose
    equilibrium_view(model, equilibria[chooser(_("Equilibrium"), options, key, label_visibility="collapsed")])


def equilibrium_view(model: Model, equilibrium: Equilibrium) -> None:
    text.lead(sentences.stability_sentence(equilibrium))
    text.say(" ".join(sentences.approach_sentences(equilibrium, model.time_unit)))
    widgets.table(*tables.state_table(model, equilibrium))
    text.caption(time_sentence(model))
    in_symbols = st.container()
    _in_numbers(model, equilibrium)
    with in_symbols:
        _in_symbols(model, equilibrium)


def _in_symbols(model: Model, equilibrium: Equilibrium) -> None:
    equilibria = analyse(model).equilibria
    if equilibrium.kind == "disease-free" and equilibrium is equilibria[0]:
        section_view(spectrum_section, model)
    # An endemic state has a formula even at values for which it does not exist.
    absent = all(other.kind != "endemic" for other in equilibria) and not model.declaration.groups
    if equilibrium.kind == "endemic" or absent:
        section_view(endemic_section, model)


def _in_numbers(model: Model, equilibrium: Equilibrium) -> None:
    st.subheader(_("Eigenvalues"), help=define("eigenvalue"), anchor=False)
    left, right = st.columns([3, 2], gap="large")
    with left:
        plotting.chart(
            eigenvalue_chart(equilibrium, model.time_unit),
            "analysis.eigenvalues",
            _("Eigenvalues on the complex plane"),
        )
    with right:
        widgets.table(*tables.eigenvalue_table(equilibrium))

    st.subheader(_("Jacobian"), anchor=False)
    if len(equilibrium.state) > _WIDEST_TABLE:
        text.caption(
            _("With this many groups, the Jacobian and the Routh–Hurwitz table are too large to show.")
        )
        return
    text.say(_("How each compartment's rate of change (a row) depends on each compartment (a column)."))
    if symbols := jacobian_symbols(model.declaration):
        st.latex(rf"\footnotesize {symbols}" if len(symbols) > _LONG_FORMULA else symbols)
    else:
        text.caption(_("In symbols it is too long to read, so only numbers are shown."))
    widgets.table(*tables.jacobian_table(model, equilibrium))
    routh_view(equilibrium)


def routh_view(equilibrium: Equilibrium) -> None:
    table, zeros = routh_hurwitz(equilibrium), len(equilibrium.eigenvalues) - len(equilibrium.deciding)
    st.subheader(_("Characteristic polynomial"), anchor=False)
    st.latex(polynomial_latex(table.coefficients, zeros))
    if zeros:
        text.caption(
            _(
                "The factor in front only reflects a conserved total or a continuum of states. "
                "The table tests the rest."
            )
        )
    st.subheader(_("Routh–Hurwitz table"), help=define("routh-hurwitz"), anchor=False)
    text.say(" ".join(sentences.routh_sentences(table, equilibrium)))
    widgets.table(*tables.routh_rows(table))
    for note in sentences.repair_notes(table):
        text.caption(note)
