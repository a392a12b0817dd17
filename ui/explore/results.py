"""Explore's charts."""

import streamlit as st

from epimodels.language import InputError
from epimodels.model import Model
from epimodels.reporting.overview import effective_r_chart, new_infections_chart, overview
from epimodels.simulation import simulate
from ui import plotting, state
from ui.explore import fit_range, overlays
from ui.explore.live_chart import live_chart
from ui.state import View

BY_GROUP = "explore.by-group"


def chart() -> tuple[Model, View]:
    """Returns what it shows: the visitor's values, or else the last that could be run."""
    model, view = state.model(), state.view()
    try:
        overview(model, view.days)
        backdrop = overlays.pinned_curves(view) + overlays.chance_curves(model, view)
        backdrop += fit_range.range_curves(model, view)
        st.session_state["explore.good"] = (model, view)
    except InputError as error:
        # A horizon can be too long for values that were fine before.
        good, good_view = st.session_state.get("explore.good", (None, None))
        if good is None or good.declaration is not model.declaration:
            raise
        state.set_model(good, good_view.days)
        model, view, backdrop = good, good_view, []
        st.session_state["live.problem"] = error.text
    live_chart("live", model, view, backdrop=backdrop, by_group=bool(st.session_state.get(BY_GROUP)))
    return model, view


def daily_charts(model: Model, view: View) -> None:
    left, right = st.columns(2)
    run = simulate(model, view.days)
    with left:
        plotting.chart(new_infections_chart(run, view.units(model)), "explore.new")
    with right:
        plotting.chart(effective_r_chart(run), "explore.effective")
