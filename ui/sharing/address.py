"""Saving, sharing and reopening a visitor's work. The address always holds it, so a reload loses nothing."""

from dataclasses import replace

import streamlit as st

from epimodels.language import InputError, _
from epimodels.scenario import Work, from_link, to_link
from ui import navigation, text
from ui.sharing import dialog, session
from ui.sharing.dialog import PARAMETER


def restore() -> None:
    """Open the address's work when a visit begins. Later, the Back button must not undo work."""
    if "sharing.begun" not in st.session_state:
        st.session_state["sharing.begun"] = True
        if PARAMETER in st.query_params:
            try:
                session.adopt(from_link(st.query_params[PARAMETER]))
            except InputError as error:
                st.session_state["sharing.bad_address"] = error.text
    if (page := st.session_state.pop("sharing.go", None)) in navigation.PAGES:
        navigation.go_to(page)
    if problem := st.session_state.get("sharing.bad_address"):
        with st.container(horizontal=True, vertical_alignment="center"):
            text.fail(_("The link was not opened, so this is the usual start. {why}", why=problem))
            st.button(_("Dismiss"), on_click=st.session_state.pop, args=("sharing.bad_address", None))
    if st.session_state.pop("sharing.opened", False):
        st.toast(_("The saved work is open."), icon=":material/check:")


def sync() -> None:
    work = session.for_address()
    if work != st.session_state.get("sharing.work"):
        link, whole = _as_much_as_fits(work)
        st.session_state.update({"sharing.work": work, "sharing.link": link, "sharing.whole": whole})
    link = st.session_state["sharing.link"]
    if link is None:
        st.query_params.pop(PARAMETER, None)
    elif st.query_params.get(PARAMETER) != link:
        st.query_params[PARAMETER] = link


def size_note() -> None:
    if not st.session_state["sharing.whole"]:
        st.sidebar.caption(text.plain(_("This work is too large for a link or a reload. Save it as a file.")))


def _as_much_as_fits(work: Work) -> tuple[str | None, bool]:
    if session.untouched(work):
        return None, True
    for part in (work, replace(work, custom=None), replace(work, custom=None, plan=None)):
        try:
            return to_link(part), part is work
        except InputError:
            continue
    return None, False


def menu(page_id: str) -> None:
    if st.button(_("Save and share"), icon=":material/share:", width="stretch"):
        dialog.show(page_id)
