"""Saving, sharing and reopening a visitor's work. The address always holds it, so a reload loses nothing."""

from dataclasses import replace
from urllib.parse import parse_qs, urlencode, urlsplit, urlunsplit

import streamlit as st

from epimodels.language import InputError, _, current_language, message
from epimodels.scenario import Work, from_json, from_link, to_json, to_link
from epimodels.scenario.saving import MAX_FILE_BYTES
from ui import navigation, sharing_work, text, widgets

PARAMETER = "s"
_PAGES = ("explore", "analysis", "studies", "fit", "scenarios", "control", "brief", "learn", "builder")


def restore() -> None:
    """Open the address's work when a visit begins. Later, the Back button must not undo work."""
    if "sharing.begun" not in st.session_state:
        st.session_state["sharing.begun"] = True
        if PARAMETER in st.query_params:
            try:
                sharing_work.adopt(from_link(st.query_params[PARAMETER]))
            except InputError as error:
                st.session_state["sharing.bad_address"] = error.text
    if (page := st.session_state.pop("sharing.go", None)) in _PAGES:
        navigation.go_to(page)
    if problem := st.session_state.get("sharing.bad_address"):
        with st.container(horizontal=True, vertical_alignment="center"):
            text.fail(_("The link was not opened, so this is the usual start. {why}", why=problem))
            st.button(_("Dismiss"), on_click=st.session_state.pop, args=("sharing.bad_address", None))
    if st.session_state.pop("sharing.opened", False):
        st.toast(_("The saved work is open."), icon=":material/check:")


def sync(page_id: str) -> None:
    work = sharing_work.for_address()
    if work != st.session_state.get("sharing.work"):
        link, whole = _as_much_as_fits(work)
        st.session_state.update({"sharing.work": work, "sharing.link": link, "sharing.whole": whole})
    link = st.session_state["sharing.link"]
    if link is None:
        st.query_params.pop(PARAMETER, None)
    elif st.query_params.get(PARAMETER) != link:
        st.query_params[PARAMETER] = link
    if not st.session_state["sharing.whole"]:
        st.sidebar.caption(text.plain(_("This work is too large for a link or a reload. Save it as a file.")))


def _as_much_as_fits(work: Work) -> tuple[str | None, bool]:
    if sharing_work.untouched(work):
        return None, True
    for part in (work, replace(work, custom=None), replace(work, custom=None, plan=None)):
        try:
            return to_link(part), part is work
        except InputError:
            continue
    return None, False


def _address(link: str, page_id: str) -> str:
    here = urlsplit(st.context.url or "")
    root = here.path.rstrip("/").removesuffix(f"/{page_id}")
    path = f"{root}/" if page_id == "explore" else f"{root}/{page_id}"
    query = urlencode({"lang": current_language(), PARAMETER: link})
    return urlunsplit((here.scheme, here.netloc, path, query, ""))


def _open(work: Work) -> None:
    st.session_state["sharing.undo"] = sharing_work.current(st.session_state.get("sharing.page"))
    sharing_work.adopt(work)
    page = work.page or ("scenarios" if work.plan else "explore")
    st.session_state.update({"sharing.go": page, "sharing.opened": True, "sharing.menu": False})


def _open_file(key: str) -> None:
    if upload := st.session_state[key]:
        # A new uploader lets go of the file, and takes the same one again.
        st.session_state["sharing.uploads"] = st.session_state.get("sharing.uploads", 0) + 1
        try:
            _open(from_json(upload.read(MAX_FILE_BYTES + 1)))
        except InputError as error:
            st.session_state["sharing.problem"] = error.text


def _open_pasted() -> None:
    pasted, st.session_state["sharing.pasted"] = "".join(st.session_state["sharing.pasted"].split()), ""
    if not pasted:
        return
    links = parse_qs(pasted.partition("?")[2].partition("#")[0]).get(PARAMETER)
    try:
        if not links:
            raise InputError(
                message("This link holds no saved work. Copy the whole of it, or ask for it again.")
            )
        work = from_link(links[0])
        page = pasted.partition("?")[0].rstrip("/").rpartition("/")[2]
        _open(replace(work, page=page if page in _PAGES else work.page))
    except InputError as error:
        st.session_state["sharing.problem"] = error.text


def menu(page_id: str) -> None:
    st.session_state["sharing.page"] = page_id
    panel = st.popover(
        _("Save and share"), icon=":material/share:", width="stretch", key="sharing.menu", on_change="rerun"
    )
    if panel.open:
        with panel, st.container(width=380), text.explained():
            _offer(sharing_work.current(page_id), page_id)
            _accept()


def _offer(work: Work, page_id: str) -> None:
    try:
        st.code(_address(to_link(work), page_id), language=None)
        text.caption(_("Copy this link to reopen the page as it is now. It never holds your case data."))
    except InputError as error:
        text.note(error)
    has_data = work != work.without_data()
    with_data = has_data and st.checkbox(_("Include my case data in the file"), key="sharing.with_data")
    widgets.download(
        _("Save a file"),
        lambda: to_json(work, with_data=with_data),
        "epimodels-scenario.json",
        "application/json",
        width="stretch",
    )


def _accept() -> None:
    key = f"sharing.file.{st.session_state.get('sharing.uploads', 0)}"
    st.file_uploader(_("Open a saved file"), key=key, on_change=_open_file, args=(key,), max_upload_size=6)
    st.text_input(_("Or paste a link"), key="sharing.pasted", on_change=_open_pasted, autocomplete="off")
    with st.container():
        if problem := st.session_state.pop("sharing.problem", None):
            text.fail(_("{why} Your work is unchanged.", why=problem))
    if earlier := st.session_state.get("sharing.undo"):
        st.button(_("Back to my earlier work"), icon=":material/undo:", on_click=_open, args=(earlier,))
