"""Our own parts of the page, each drawn by a script in static/."""

import json
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import streamlit as st

from epimodels.language import _
from ui.assets import STATIC, scripts_url
from ui.internals import runtime_id

# Where the page was loaded from, whatever the address bar shows by now. Streamlit finds its own scripts from
# there, and so must we: the server does not know of a prefix that a proxy strips.
_PAGE_ADDRESS = "performance.getEntriesByType('navigation')[0].name"
_RETRY_MILLISECONDS = 3000


@cache
def _component(name: str, runtime: int) -> Any:
    # The loader is sent with every update, so its comments and indents stay behind.
    lines = (line.strip() for line in (STATIC / "loader.js").read_text("utf-8").splitlines())
    loader = "\n".join(line for line in lines if line and not line.startswith("//"))
    return st.components.v2.component(
        name,
        html=f'<div class="em-{name}" aria-busy="true"></div>',
        js=loader.replace("PAGE_ADDRESS", _PAGE_ADDRESS),
        isolate_styles=False,
    )


def _mount(name: str, data: Mapping[str, Any], **options: Any) -> None:
    failure = _(
        "The chart could not be loaded: its script did not arrive from the server. "
        "Check your connection, then try again."
    )
    loading = {"scripts": scripts_url(), "failure": [failure, _("Try again")]}
    _component(name, runtime_id())(data={**loading, **data}, **options)


def mount_live(key: str, data: Mapping[str, Any], on_edit: Callable[[], None]) -> None:
    """Hand `data` to `render` in live.js. In `on_edit`, what it sent is `st.session_state[key].edit`."""
    _mount("live", data, key=key, on_edit_change=on_edit)


def _picking(key: str, on_pick: Callable[[Any], None] | None) -> dict[str, Any]:
    def pick() -> None:
        if on_pick and (picked := st.session_state[key].edit) is not None:
            on_pick(picked)

    return {"key": key, "on_edit_change": pick} if on_pick else {"key": key}


def mount_figure(
    key: str, data: Mapping[str, Any], height: int, on_pick: Callable[[Any], None] | None = None
) -> None:
    """Hand `data` to `render` in figure.js. Its `height`, in pixels, is kept free while that loads."""
    _mount("figure", {**data, "picks": bool(on_pick)}, height=height, **_picking(key, on_pick))


def mount_table(key: str, html: str, on_pick: Callable[[Any], None]) -> None:
    """`on_pick` gets the value of the button that was pressed. All text in `html` must be escaped."""
    _mount("rows", {"html": html}, **_picking(key, on_pick))


def call_script(name: str, function: str, *arguments: object) -> None:
    """Call a function of a script that draws nothing. If the script does not arrive, keep trying quietly."""
    given = json.dumps(arguments).replace("<", "\\u003c")
    st.html(
        f"""<script>(function start(failures) {{
          import(new URL(`.{scripts_url()}${{failures ? "~" + failures : ""}}/{name}`, {_PAGE_ADDRESS})).then(
            (script) => window.emLatest === start && script.{function}(...{given}),
            () => setTimeout(start, {_RETRY_MILLISECONDS}, failures + 1))
          if (!failures) window.emLatest = start
        }})(0)</script>""",
        unsafe_allow_javascript=True,
    )
