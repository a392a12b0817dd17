"""Starting the page's work on request, and knowing when a result no longer answers the controls."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st

from epimodels.forecasting import fit
from epimodels.language import _
from ui import text
from ui.cases.panel import source_name
from ui.fit import state as fit_state
from ui.fit.inputs import Request
from ui.jobs import background

T = TypeVar("T")


def latest_fit(request: Request | None, pressed: bool) -> fit_state.Latest | None:
    """The last good fit. The sample that the page opens on is fitted unasked; nothing else ever is."""
    session = st.session_state
    opening = "fit.opened" not in session and not fit_state.latest()
    session["fit.opened"] = True
    if request and request.population and (pressed or opening):
        background.start(
            "fit", fit, request.series, request.model, request.population, **request.known, **request.choices
        )
        uploaded = str(source_name()) if session.get("cases.way") == "upload" else ""
        session.update({"fit.asked": request, "fit.place": request.series.region or uploaded})
    asked: Request | None = session.get("fit.asked")
    inputs = request.inputs if request else None
    # A failure's message stays only while the inputs that caused it do.
    awaited = asked and (background.running("fit") or background.peek("fit") or asked.inputs == inputs)
    if asked and awaited and (result := background.wait("fit", _("Fitting…"))):
        fit_state.keep(fit_state.Latest(result, asked.series, session["fit.place"]))
        session["fit.inputs"] = session.pop("fit.asked").inputs
        background.forget("fit")
    if latest := fit_state.latest():
        fit_state.keep(replace(latest, stale=session.get("fit.inputs") != inputs))
    return fit_state.latest()


def on_request(
    key: str, label: str, inputs: Hashable, function: Callable[..., T], /, *args: Any, **kwargs: Any
) -> T | None:
    """A button, and the result of the work that it starts."""
    if st.button(label, key=f"{key}.go", icon=":material/play_arrow:"):
        background.start(key, function, *args, **kwargs)
        st.session_state[f"{key}.inputs"] = inputs
    if (
        not background.running(key)
        and background.peek(key) is None
        and st.session_state.get(f"{key}.inputs") != inputs
    ):
        background.forget(key)
    result: T | None = background.wait(key)
    if result is not None and st.session_state[f"{key}.inputs"] != inputs:
        text.warn(_("Out of date: the inputs have changed since this result. Press the button again."))
    return result
