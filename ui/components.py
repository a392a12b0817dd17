"""Our own parts of the page, each drawn by a script in static/."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import streamlit as st

from ui.assets import STATIC, scripts_url
from ui.internals import runtime_id

_LOADER = """
export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".em-live")
  const live = import(`${location.origin}${data.scripts}/live.js`)
  live.then(({ render }) => render(root, data, (edit) => setTriggerValue("edit", edit)))
  return () => live.then(({ dispose }) => dispose(root))
}
"""


@cache
def _component(runtime: int) -> Any:
    return st.components.v2.component(
        "live_chart",
        html='<div class="em-live" aria-busy="true"></div>',
        css=(STATIC / "live.css").read_text("utf-8"),
        js=_LOADER,
        isolate_styles=False,
    )


def mount_live(key: str, data: Mapping[str, Any], on_edit: Callable[[], None]) -> None:
    """Hand `data` to `render` in live.js. In `on_edit`, what it sent is `st.session_state[key].edit`."""
    _component(runtime_id())(key=key, data={"scripts": scripts_url(), **data}, on_edit_change=on_edit)
