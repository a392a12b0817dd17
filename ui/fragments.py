"""The part of a page that a slider changes runs by itself, which spares the server the rest."""

from collections.abc import Callable

import streamlit as st

from ui import text, turns
from ui.language import in_language
from ui.sharing import address


def run_apart(draw: Callable[[], None], *, page_waits: bool = False) -> None:
    """Call `draw` now, and nothing else when one of its own widgets changes.

    Such a run cannot interrupt a page that waits for a job, so with `page_waits` the whole page runs.
    """

    def alone_or_in_page() -> None:
        if turns.has_turn():
            with text.explained():
                draw()
            return
        with turns.taken():
            alone_or_in_page()
            address.sync()

    if page_waits:
        with st.container():
            alone_or_in_page()
    else:
        st.fragment(in_language(alone_or_in_page))()
