"""The Fit page's tools that work on the data directly: Rt, comparisons and the studies' procedures."""

import streamlit as st

from epimodels.cases import CaseSeries
from epimodels.fitting import rt
from epimodels.fitting.comparison import compare_methods, compare_models
from epimodels.language import _
from epimodels.reporting.fit import charts, sentences, tables
from epimodels.reporting.studies import procedures as study
from epimodels.studies.procedures import pekanbaru_procedure, sidoarjo_fit
from ui import plotting, text, widgets
from ui.cases.panel import other_columns, read_other_column
from ui.fit import inputs as fit_inputs
from ui.fit.inputs import Request, fingerprint
from ui.fit.run import on_request


def reproduction(series: CaseSeries, generation_time: float, generation_sd: float) -> None:
    answer, result = st.container(), None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        column = _imported_column(series)
        with answer, text.explained():
            imported = read_other_column(column) if column else None
            if imported or not column:
                result = rt(series, generation_time, generation_sd, imported)
        if result is None:
            return
        name = widgets.named_for("epimodels-rt", series.source, series.region)
        widgets.download_csv(_("Rt as numbers"), lambda: tables.rt_rows(result), name)
    with answer:
        plotting.chart(charts.rt_chart(result), "fit.rt", _("The reproduction number over time"))
    text.caption(series.citation)
    text.caption(
        _(
            "Rt by the method of Cori et al. (2013), over the week that ends on each day, "
            "with a generation time of {mean} days (standard deviation {sd}).",
            mean=generation_time,
            sd=generation_sd,
        )
    )
    text.caption(_("Its interval allows for chance alone, so it is too narrow where reporting is uneven."))
    if result.warnings:
        st.caption(text.bullets(warning.message for warning in result.warnings))


def _imported_column(series: CaseSeries) -> str:
    """The chosen column's name, or "" for none."""
    if not (columns := other_columns(series)):
        return ""
    return widgets.choose(
        _("Column of imported cases"),
        {"": _("No imported cases")} | {name: name for name in columns},
        "fit.imported",
        width=280,
        help=_("Imported cases are part of the counts. They infect others, but were not infected here."),
    )


def models(request: Request) -> None:
    every = fit_inputs.models(request.known["disease"]).values()
    # Mosquitoes are no rival account of a disease that passes between people.
    offered = [m for m in every if not (m.id and m.system.vectors.any()) or m.id == request.model.id]
    arguments = request.series, offered, request.population
    inputs = request.inputs, tuple(offered)
    rivals = on_request(
        "fit.models", _("Fit every model"), inputs, compare_models, *arguments, **request.choices
    )
    if rivals:
        widgets.table(*tables.models_table(rivals, [fit_inputs.model_name(rival.model) for rival in rivals]))
    text.caption(
        _(
            "Each model estimates its transmission and first cases, and keeps its other values. Lower AIC is "
            "better, and a gap under 4 says little. Models can fit equally well and give very different R₀, "
            "because they assume different rates: a good fit does not prove a model true."
        )
    )


def optimisers(request: Request) -> None:
    arguments = request.series, request.model, request.population
    label = _("Run all three optimisers")
    if fits := on_request(
        "fit.methods", label, request.inputs, compare_methods, *arguments, **request.choices
    ):
        widgets.table(*tables.methods_table(fits))
        plotting.chart(
            charts.convergence_chart([fit.search for fit in fits]), "fit.race", _("Each optimiser's progress")
        )
    text.caption(
        _("All three minimise the same loss. A search has converged if it comes within 1% of the best.")
    )


def studies(request: Request) -> None:
    arguments, seed = (request.series, request.population), request.choices["seed"]
    inputs = fingerprint(request.series), request.population, seed
    st.subheader(_("The Pekanbaru study's procedure"), anchor=False)
    text.caption(
        _(
            "SIR by least squares, with each row's cases as I and its recoveries and deaths as R; "
            "then R₀ from "
            "the first 11 rows, the first 12 and so on; then four families of curves through those values."
        )
    )
    label = _("Run the Pekanbaru procedure")
    if found := on_request("fit.pekanbaru", label, inputs, pekanbaru_procedure, *arguments, seed=seed):
        text.findings(found.warnings)
        widgets.table(*study.study_table(found.fits), digits=6)
        plotting.chart(
            study.study_fit_chart(found.fits[0]), "fit.study", _("The study's fit against the data")
        )
        if found.running:
            plotting.chart(
                study.running_r0_chart(found.running, found.curves), "fit.running", _("Running R₀")
            )
        if found.curves:
            widgets.table(*study.curves_table(found.curves), digits=6)
            text.caption(
                _("A family with more coefficients tends to fit closer. None of them is a forecast.")
            )

    st.subheader(_("The Sidoarjo study's procedure"), anchor=False)
    text.caption(
        _(
            "The two-dose model, by a genetic algorithm of 100 individuals and 50 generations. "
            "It minimises MAPE "
            "over five unknowns: β, γ, and S, V₁ and V₂ on the first day. The study fitted active cases."
        )
    )
    if fit := on_request(
        "fit.sidoarjo", _("Run the Sidoarjo procedure"), inputs, sidoarjo_fit, *arguments, seed=seed
    ):
        text.findings(fit.warnings)
        plotting.chart(
            charts.fit_chart(fit, 320), "fit.sidoarjo.chart", _("The study's fit against the data")
        )
        widgets.table(*tables.estimates_table(fit), digits=3)
        text.caption(sentences.score_sentence(fit))
