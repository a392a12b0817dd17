"""Starting the page's work on request, and knowing when a result no longer answers the controls."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st

from epimodels.cases import CaseSeries
from epimodels.forecasting import fit
from epimodels.language import _
from ui import state, text
from ui.cases.source import WAY
from ui.fit import state as fit_state
from ui.fit.inputs import Request
from ui.jobs import background

T = TypeVar("T")


def latest_fit(request: Request | None, pressed: bool) -> fit_state.Latest | None:
    """The last good fit. The sample that the page opens on is fitted unasked; nothing else ever is."""
    session = st.session_state
    way = session.get(WAY, "sample")
    opening = way == "sample" and "fit.opened" not in session and not fit_state.latest()
    session["fit.opened"] = True
    state.hold("fit.opened")
    inputs = request.inputs if request else None
    _drop_old_problem("fit", inputs)
    if request and request.population and (pressed or opening):
        background.start(
            "fit", fit, request.series, request.model, request.population, **request.known, **request.choices
        )
        session.update({"fit.asked": request, "fit.place": request.series.region or ""})
    asked: Request | None = session.get("fit.asked")
    if asked and (result := background.wait("fit", _("Fitting…"))):
        fit_state.keep(fit_state.Latest(result, asked.series, session["fit.place"]))
        session["fit.inputs"] = asked.inputs
        del session["fit.asked"]
        background.forget("fit")
    if latest := fit_state.latest():
        stale = session.get("fit.inputs") != inputs
        fit_state.keep(replace(latest, stale=stale))
        # The page has its own warning for a stale one.
        if background.problem("fit") and not stale:
            text.warn(_("The result below is from an earlier fit."))
    return fit_state.latest()


def _drop_old_problem(key: str, inputs: Hashable) -> None:
    """Why a job has no result is shown until the inputs next change."""
    if background.problem(key) and st.session_state.get(f"{key}.last_inputs", inputs) != inputs:
        background.forget(key)
    st.session_state[f"{key}.last_inputs"] = inputs


def on_request(
    key: str,
    label: str,
    inputs: Hashable,
    function: Callable[..., T],
    series: CaseSeries,
    /,
    *args: Any,
    **kwargs: Any,
) -> T | None:
    """A button, and the result of the work that it starts on `series`."""
    _drop_old_problem(key, inputs)
    if st.button(label, key=f"{key}.go", icon=":material/play_arrow:"):
        background.start(key, function, series, *args, **kwargs)
        st.session_state.update({f"{key}.inputs": inputs, f"{key}.data": series.citation})
    result: T | None = background.wait(key)
    if result is not None and st.session_state[f"{key}.inputs"] != inputs:
        text.warn(_("Out of date: the inputs have changed since this result. Press the button again."))
    if result is not None:
        text.caption(st.session_state[f"{key}.data"])
    return result
