import streamlit as st

from epimodels.language import _
from ui import fit_inputs, fit_run, fit_tools, fit_views, text, widgets
from ui.case_input import case_input

series = case_input()
with st.container():
    request, pressed = fit_inputs.request_for(series) if series else (None, False)

with st.container():
    latest = fit_run.latest_fit(request, pressed)
    if latest and latest.stale:
        text.warn(
            _(
                "Out of date: the inputs have changed. Fit the model again. The result below is for: {data}",
                data=latest.fit.state.description,
            )
        )

with st.container():
    if latest:
        fit_views.headline(latest.fit)
        fit_views.summary(latest.fit)

labels = {"checks": _("Checks"), "record": _("Track record")} if latest else {}
if request:
    labels["rt"] = _("Rt over time")
if request and request.population:
    labels |= {
        "models": _("Compare models"),
        "optimisers": _("Compare optimisers"),
        "studies": _("The studies' procedures"),
    }
if labels:
    tab, container = widgets.tabs(labels, "fit.tab")
    with container:
        if latest and tab in ("checks", "record"):
            (fit_views.checks if tab == "checks" else fit_views.track_record)(latest.fit)
        elif request and tab == "rt":
            fit_tools.reproduction(request.series)
        elif request:
            {"models": fit_tools.models, "optimisers": fit_tools.optimisers, "studies": fit_tools.studies}[
                tab
            ](request)
