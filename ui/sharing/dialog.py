"""The dialog that gives a link or a file, and opens one."""

from collections.abc import Callable
from dataclasses import replace
from urllib.parse import parse_qs, urlencode, urlsplit, urlunsplit

import streamlit as st

from epimodels.language import InputError, _, current_language, message
from epimodels.scenario import Work, from_json, from_link, to_json, to_link
from epimodels.scenario.saving import MAX_FILE_BYTES
from ui import navigation, text, widgets
from ui.explore.fit_range import ORIGIN
from ui.fit import state as fit_state
from ui.internals import release_upload
from ui.language import in_language
from ui.scenario import state as scenario_state
from ui.sharing import session

PARAMETER = "s"


def show(page_id: str) -> None:
    st.dialog(_("Save and share"))(in_language(_content))(page_id)


def _content(page_id: str) -> None:
    if "sharing.go" in st.session_state:
        st.rerun()
    with text.explained():
        work = session.current(page_id)
        if page_id == "fit":
            page_id = _page_for_fit()
        _offer(replace(work, page=page_id), page_id)
        _accept(work)


def _page_for_fit() -> str:
    """The Fit page cannot be reopened without its data, but its result can."""
    if fit_state.latest() is None:
        return "fit"
    if scenario_state.base() == "fit" and not scenario_state.newer_fit():
        text.note(_("The fit is saved as the base of your scenarios, and opens on the Scenarios page."))
        return "scenarios"
    text.note(_("A fit is saved as the base of your scenarios. This one is not their base yet."))
    st.button(_("Include this fit"), on_click=scenario_state.guarded(scenario_state.use_fit))
    return "fit"


def _address(link: str, page_id: str) -> str:
    here = urlsplit(st.context.url or "")
    root = here.path.rstrip("/").removesuffix(f"/{page_id}")
    path = f"{root}/" if page_id == "explore" else f"{root}/{page_id}"
    query = urlencode({"lang": current_language(), PARAMETER: link})
    return urlunsplit((here.scheme, here.netloc, path, query, ""))


def _offer(work: Work, page_id: str) -> None:
    with st.container(key="sharing-link", gap="xsmall"):
        try:
            address = _address(to_link(work), page_id)
        except InputError as error:
            text.note(error)
        else:
            text.say(_("This link reopens your work as it is now. It never holds your case data."))
            if (work.plan and work.plan.fit) or ORIGIN in work.choices:
                text.caption(_("It does name the file and the place behind your fit."))
            text.code(address)
            if urlsplit(address).hostname in ("localhost", "127.0.0.1", "::1"):
                text.caption(
                    _("It points to this computer. Others can paste it below in their own EpiModels.")
                )
    with_data = work != work.without_data() and st.checkbox(_("Include my case data in the file"))
    widgets.download(
        _("Save a file"),
        lambda: to_json(work, with_data=with_data),
        "epimodels-scenario.json",
        "application/json",
        width="stretch",
    )


def _accept(work: Work) -> None:
    key = f"sharing.file.{st.session_state.get('sharing.uploads', 0)}"
    st.file_uploader(
        _("Open a saved file"),
        key=key,
        on_change=_open,
        args=(work, lambda: _uploaded(key)),
        max_upload_size=5,
    )
    st.text_input(
        _("Or paste a link"), key="sharing.pasted", on_change=_open, args=(work, _pasted), autocomplete="off"
    )
    if problem := st.session_state.pop("sharing.problem", None):
        text.fail(_("{why} Your work is unchanged.", why=problem))
    if earlier := st.session_state.get("sharing.undo"):
        st.button(
            _("Back to my earlier work"), icon=":material/undo:", on_click=_open, args=(work, lambda: earlier)
        )


def _open(old: Work, read: Callable[[], Work | None]) -> None:
    try:
        new = read()
    except InputError as error:
        st.session_state["sharing.problem"] = error.text
        return
    if new:
        session.adopt(new)
        page = new.page or ("scenarios" if new.plan else "explore")
        st.session_state.update({"sharing.undo": old, "sharing.go": page, "sharing.opened": True})
        st.session_state.pop("sharing.bad_address", None)


def _uploaded(key: str) -> Work | None:
    if not (upload := st.session_state.get(key)):
        return None
    # A new uploader takes the same file again, and the old one's copy is let go.
    st.session_state["sharing.uploads"] = st.session_state.get("sharing.uploads", 0) + 1
    release_upload(upload.file_id)
    return from_json(upload.read(MAX_FILE_BYTES + 1))


def _pasted() -> Work | None:
    pasted, st.session_state["sharing.pasted"] = "".join(st.session_state["sharing.pasted"].split()), ""
    if not pasted:
        return None
    path, _mark, query = pasted.strip("<>").partition("#")[0].partition("?")
    if not (links := parse_qs(query).get(PARAMETER)):
        raise InputError(message("This link holds no saved work. Copy the whole of it, or ask for it again."))
    page = path.rstrip("/").rpartition("/")[2]
    return replace(from_link(links[0]), page=page if page in navigation.PAGES else "explore")
