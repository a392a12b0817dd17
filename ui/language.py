"""Each visitor's language: the link's, else the browser's, until they switch."""

import json
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import streamlit as st

from epimodels.language import LANGUAGES, _, current_language, set_language, using_language

P = ParamSpec("P")
T = TypeVar("T")


def adopt_language() -> None:
    if "language" not in st.session_state:
        wishes = [st.query_params.get("lang", ""), (st.context.locale or "").split("-")[0].lower()]
        st.session_state["language"] = next((code for code in wishes if code in LANGUAGES), "en")
    set_language(st.session_state["language"])


def language_switch() -> None:
    st.segmented_control(
        "Language · Bahasa",
        list(LANGUAGES),
        format_func=lambda code: LANGUAGES[code].split()[-1],
        key="language",
        required=True,
        width="stretch",
    )
    if st.query_params.get("lang") != current_language():
        st.query_params["lang"] = current_language()


def localise_frame() -> None:
    """Tell screen readers the language, and hand the style sheet words for Streamlit's own English labels."""
    words = {"--em-upload": _("Choose a file"), "--em-upload-hint": _("or drop it here")}
    variables = "".join(f"{name}: {json.dumps(word, ensure_ascii=False)};" for name, word in words.items())
    st.html(f"<style>:root {{{variables}}}</style>")
    st.html(
        f"<script>document.documentElement.lang = '{current_language()}'</script>",
        unsafe_allow_javascript=True,
    )


def in_language(function: Callable[P, T]) -> Callable[P, T]:
    """Keep today's language for work that Streamlit runs later, in another thread: downloads and fragments."""
    language = current_language()

    @wraps(function)
    def later(*args: P.args, **kwargs: P.kwargs) -> T:
        with using_language(language):
            return function(*args, **kwargs)

    return later
