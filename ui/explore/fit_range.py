"""A fit's uncertainty on the Explore page, for as long as the run starts where the fit ended."""

import math
from typing import Any

import numpy as np
import streamlit as st

from epimodels.cases.series import citation
from epimodels.fitting import FittedState
from epimodels.forecasting.projection import infected_range
from epimodels.intervals import ratio_texts, with_range
from epimodels.language import InputError, Message, Severity, _, at_least, time_label
from epimodels.model import Model
from epimodels.reporting.style import VERMILION
from ui import state, text
from ui.explore.live_chart import packed
from ui.state import View

_DAYS = 180
# What a link keeps of the fit: a key for its model and start, then its data's name and description.
ORIGIN = "explore.origin"
_LONGEST_IN_A_LINK = 120


def send(fitted: FittedState) -> None:
    horizon = math.ceil(_DAYS / fitted.model.declaration.declared_unit.days)
    state.set_model(fitted.model, horizon, population=fitted.population)
    state.set_view(people=True)
    st.session_state["fit.explored"] = fitted
    words = (str(text)[:_LONGEST_IN_A_LINK] for text in (fitted.source, fitted.description))
    st.session_state[ORIGIN] = [_key(fitted.model), *words]


def _key(model: Model) -> str:
    return state.key_for(model.declaration.source, model.start.tolist())


def origin(model: Model) -> Message | None:
    """The data that the model was fitted to, also after a reload."""
    if fitted := _behind(model):
        return citation(fitted.source, fitted.description)
    match st.session_state.get(ORIGIN):
        case [key, source, description] if key == _key(model):
            return citation(source, description)
    return None


def _behind(model: Model) -> FittedState | None:
    fitted: FittedState | None = st.session_state.get("fit.explored")
    same = fitted and fitted.model.declaration.source == model.declaration.source
    return fitted if fitted and same and np.array_equal(fitted.model.start, model.start) else None


def range_curves(model: Model, view: View) -> list[dict[str, Any]]:
    if not (fitted := _behind(model)):
        return []
    inputs, times = (id(fitted), model, view.days), np.linspace(0, view.days, 181)
    if st.session_state.get("fit.explored.range", (None,))[0] != inputs:
        try:
            edges = list(infected_range(fitted, model, times))
        except InputError:
            # The run itself may be fine where an extreme draw is not.
            edges = []
        st.session_state["fit.explored.range"] = inputs, edges
    factor = view.units(model).on_chart
    line = {"name": _("All infected: the fit's 95% range"), "colour": VERMILION, "width": 1, "dash": "dot"}
    line |= {"upper": True, "group": "fit", "quiet": True, "x": packed(times)}
    edges = st.session_state["fit.explored.range"][1]
    return [line | {"id": f"fit{i}", "unlisted": i > 0, "y": packed(y * factor)} for i, y in enumerate(edges)]


def caption(model: Model) -> None:
    if not (data := origin(model)):
        return
    text.caption(data)
    if not (fitted := _behind(model)):
        text.caption(
            _(
                "These values came from a fit, so R₀ includes the measures then in force and is not the "
                "disease's own. The fit's range and warnings were not kept: fit again to see them."
            )
        )
        return
    text.caption(
        _(
            "From your fit: day 0 is {day}. Its latest transmission gives R₀ = {r0}, which includes the "
            "measures in force and is not the disease's own. The dotted lines show its 95% range if "
            "transmission stays as it is, which it rarely does for long.",
            day=time_label(fitted.time),
            r0=with_range(*ratio_texts(fitted.r0)),
        )
    )
    text.findings(at_least(Severity.SERIOUS, fitted.warnings))
