"""A page that stays open through a restart, or a long sleep, gets back all that its browser can hold.

The address holds the model and the scenarios. A hidden box holds a memo of the other settings, and of what
cannot come back. A browser sends its boxes with every request, so a new visit with a memo is a lost one.
"""

import base64
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import streamlit as st

from epimodels.language import InputError, Message, _
from ui import state, text
from ui.cases import outline
from ui.fit import state as fit_state
from ui.internals import rerun_on_reconnection

_MEMO, _GONE = "recovery.memo", "recovery.gone"
# More than a model file and a pasted table together. A memo that unpacks to more is not ours.
_MAX_BYTES = 1_000_000


@contextmanager
def recovering() -> Iterator[None]:
    """Around the page, after the address has been opened."""
    hidden = st.container(key="recovery")
    with hidden:
        rerun_on_reconnection()
    first = _GONE not in st.session_state
    if first:
        st.session_state[_GONE] = {}
        if memo := _box(hidden):
            # A memo from another version of the program may not fit.
            with suppress(ValueError, TypeError, KeyError, zlib.error, InputError):
                _restore(_unpacked(memo))
    notice = st.container()
    yield
    with notice:
        _say_what_is_gone()
    if not first:
        if (memo := _packed(_memo())) != st.session_state.get(_MEMO):
            st.session_state[_MEMO] = memo
        _box(hidden)


def _box(place: Any) -> str:
    return str(place.text_input(_MEMO, key=_MEMO, label_visibility="collapsed", autocomplete="off"))


def _packed(memo: dict[str, Any]) -> str:
    return base64.b64encode(zlib.compress(json.dumps(memo).encode())).decode()


def _unpacked(packed: str) -> Any:
    return json.loads(zlib.decompressobj().decompress(base64.b64decode(packed), _MAX_BYTES))


def _memo() -> dict[str, Any]:
    latest = fit_state.latest()
    # The sample's fit is no loss to someone who has moved on to other data.
    if latest and latest.stale and isinstance(latest.series.source, Message):
        latest = None
    return {
        "settings": state.held(),
        "sources": outline.outlines(),
        "fit": latest and str(latest.series.source),
        "pinned": st.session_state.get("explore.pinned") is not None,
    }


def _restore(memo: dict[str, Any]) -> None:
    st.session_state[_GONE] = gone = {"fit": memo["fit"], "pinned": memo["pinned"], "data": []}
    for key, value in memo["settings"].items():
        st.session_state[key] = value
        state.hold(key)
    gone["data"] = outline.restore(memo["sources"])
    if not any(gone.values()):
        st.toast(_("The server had lost this visit. Your settings are restored."), icon=":material/check:")


def _say_what_is_gone() -> None:
    gone = st.session_state[_GONE]
    lines = [outline.missing_sentence(found) for found in gone.get("data", ()) if outline.is_awaited(found)]
    if gone.get("fit") and not fit_state.latest():
        lines.append(_("The Fit page's result for “{name}” is gone. Fit the model again.", name=gone["fit"]))
    if gone.get("pinned") and "explore.pinned" not in st.session_state:
        lines.append(_("The pinned curve is gone."))
    if lines:
        cause = _(
            "The server was restarted, or this page was offline for too long. "
            "Your settings and scenarios are restored, and any calculation has stopped."
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(f"{text.plain(cause)}\n{text.bullets(lines)}", icon=":material/warning:")
            st.button(_("Dismiss"), key="recovery.dismiss", on_click=gone.clear)
