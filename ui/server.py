"""What the server does once, outside any visitor's run."""

import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module

import streamlit as st

from epimodels.language import InputError, _
from ui import text
from ui.jobs.crowd import QUICK
from ui.jobs.queue import QUEUE

# A slider's answer passes between threads many times, each time waiting this long behind a busy page. Tuned.
_SWITCH_SECONDS = 0.001
# At the usual 700, a class brings a full collection every few seconds. Tuned.
_OBJECTS_BEFORE_COLLECTING = 5000


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    # The libraries' objects live for ever. Frozen, they no longer make each full collection a long pause.
    import_module("ui.explore.live_chart")
    gc.collect()
    gc.freeze()
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    sys.setswitchinterval(_SWITCH_SECONDS)
    yield
    QUEUE.close()
    QUICK.close()


def show_apology(error: Exception) -> bool:
    """Visitors get a sentence; Streamlit has already written the traceback to the server's log."""
    if isinstance(error, InputError):
        text.fail(error)
    else:
        st.error(
            _(
                "Something went wrong on this page. Your work is kept: "
                "undo the last change, or open another page."
            ),
            icon=":material/bug_report:",
        )
    return True
