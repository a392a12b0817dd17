"""Each visitor's language: the link's, else the browser's, until they switch."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import streamlit as st

from epimodels.language import LANGUAGES, current_language, message, set_language, translate, using_language
from ui.components import call_script

P = ParamSpec("P")
T = TypeVar("T")


def adopt_language() -> None:
    if "language" not in st.session_state:
        wishes = [st.query_params.get("lang", ""), (st.context.locale or "").split("-")[0].lower()]
        st.session_state["language"] = next((code for code in wishes if code in LANGUAGES), "en")
    set_language(st.session_state["language"])


def _switch() -> None:
    if st.session_state["language.switch"] in LANGUAGES:
        st.session_state["language"] = st.session_state["language.switch"]


def language_switch() -> None:
    # Set on every run: a value sent only once is lost if that run is interrupted.
    st.session_state["language.switch"] = current_language()
    st.segmented_control(
        "Language · Bahasa",
        list(LANGUAGES),
        format_func=lambda code: LANGUAGES[code].split()[-1],
        key="language.switch",
        on_change=_switch,
        required=True,
        width="stretch",
    )
    if st.query_params.get("lang") != current_language():
        st.query_params["lang"] = current_language()


_FRAME_WORDS = (
    message("Upload"),
    message("{size} per file"),
    message("Press Enter to apply"),
    message("Press Enter to submit form"),
    message("Press Ctrl+Enter to apply"),
    message("Press ⌘+Enter to apply"),
    message("System"),
    message("Light"),
    message("Dark"),
    message("Print"),
    message("Record screen"),
    message("Stop"),
    message("Connecting"),
    message("Fullscreen"),
    message("Close fullscreen"),
    message("Add row"),
    message("Delete row(s)"),
    message("Show/hide columns"),
    message("Search"),
)


def localise_frame() -> None:
    """Tell screen readers the language, and translate Streamlit's own labels."""
    words = {word.template: translate(word.template) for word in _FRAME_WORDS}
    call_script("frame.js", "localise", current_language(), words)


def in_language(function: Callable[P, T]) -> Callable[P, T]:
    """Keep the language for work that Streamlit runs later, in another thread, such as a download."""
    language = current_language()

    @wraps(function)
    def later(*args: P.args, **kwargs: P.kwargs) -> T:
        with using_language(language):
            return function(*args, **kwargs)

    return later
