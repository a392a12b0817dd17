import streamlit as st

from epimodels.forecasting.result import outlook_in
from epimodels.language import _
from ui import text, widgets
from ui.cases.panel import case_input
from ui.fit import inputs, run, state, tools, views

series = case_input()
with st.container():
    request, pressed = inputs.request_for(series) if series else (None, False)
    if state.handed():
        state.hand_over(None)
        pressed = True

alone = request and not request.population and request.known["disease"]
with st.container():
    if request and alone:
        views.outlook_alone(request)

with st.container():
    latest = run.latest_fit(request, pressed)
    if latest and alone and series and series.source != latest.series.source:
        # Under this file's outlook, another file's fit would be mistaken for it.
        latest = None
    if latest and latest.stale:
        text.warn(_("Out of date: the inputs have changed. Fit the model again."))

with st.container():
    if latest:
        text.caption(latest.series.citation)
        views.headline(latest.fit)
        views.summary(latest.fit)

labels = {"checks": _("Checks"), "record": _("Track record")} if latest else {}
if request and (request.series.spacing == 1 or labels or request.population):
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
            (views.checks if tab == "checks" else views.track_record)(latest.fit)
        elif request and tab == "rt":
            outlook = outlook_in(latest.fit) if latest and not latest.stale else None
            used = outlook and (outlook.future.generation_time, outlook.future.generation_sd)
            tools.reproduction(request.series, *(used or request.generation))
        elif request:
            {"models": tools.models, "optimisers": tools.optimisers, "studies": tools.studies}[tab](request)
