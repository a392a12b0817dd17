"""A page's side of heavy work: start it, show its progress, let the visitor cancel."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from epimodels.language import Message, _
from ui import text, turns
from ui.internals import presence
from ui.jobs.problems import CANCELLED
from ui.jobs.queue import QUEUE, Job
from ui.jobs.worker import request

T = TypeVar("T")


def _jobs() -> dict[str, Job]:
    jobs: dict[str, Job] = st.session_state.setdefault("jobs", {})
    return jobs


def start(key: str, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
    """Queue a module-level function in place of this key's job. It gets `progress=` if it takes that."""
    forget(key)
    # A rerun can stop this script at any use of the session, so there is none between these two lines.
    _jobs()[key] = job = Job(request(function, *args, **kwargs), presence())
    QUEUE.submit(job)


def forget(key: str) -> None:
    """Stop the job if it runs, and drop its result."""
    st.session_state.pop(f"job.{key}.inputs", None)
    if job := _jobs().pop(key, None):
        QUEUE.cancel(job)


def running(key: str, *, after: float = 0) -> bool:
    """`after` is the most seconds to wait for its end."""
    if after:
        turns.give_up()
    return key in _jobs() and not _jobs()[key].finished.wait(after)


def peek(key: str) -> Any:
    """The job's result if it is there already."""
    return _jobs()[key].result if key in _jobs() else None


def problem(key: str) -> Message | None:
    """Why the job ended without a result."""
    return _jobs()[key].problem if key in _jobs() else None


def wait(key: str, label: str | None = None) -> Any:
    """The job's result, on this run and on later ones; None if it is absent, failed or was cancelled.

    While the job runs this blocks, showing progress. The job outlives a rerun, a change of page and
    a lost connection, after which the browser asks for a rerun by itself.
    """
    job, slot = _jobs().get(key), st.empty()
    if job is None:
        return None
    if not job.finished.is_set():
        turns.give_up()
    if not job.finished.wait(0.1):
        with slot.container(horizontal=True, vertical_alignment="bottom"):
            bar = st.empty()
            st.button(_("Cancel"), key=f"job.{key}.cancel", on_click=QUEUE.cancel, args=(job,))
        while not job.finished.is_set():
            ahead = QUEUE.ahead_of(job)
            status = (
                _("Waiting in the queue, behind {count}…", count=ahead) if ahead else label or _("Working…")
            )
            bar.progress(min(max(job.progress, 0.0), 1.0), text.plain(status))
            job.finished.wait(0.25)
        slot.empty()
    if job.problem is not None:
        with slot.container():
            (text.note if job.problem is CANCELLED else text.fail)(job.problem)
            # Work that `ensure` starts has no button of its own.
            if job.interrupted and f"job.{key}.inputs" in st.session_state:
                again = f"job.{key}.again"
                st.button(_("Start again"), key=again, icon=":material/replay:", on_click=forget, args=(key,))
    return job.result


def ensure(key: str, inputs: Hashable, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
    """Start the job, unless it was already started for equal `inputs`."""
    if key not in _jobs() or st.session_state.get(f"job.{key}.inputs") != inputs:
        start(key, function, *args, **kwargs)
        st.session_state[f"job.{key}.inputs"] = inputs


def computed(
    key: str, inputs: Hashable, function: Callable[..., T], /, *args: Any, **kwargs: Any
) -> T | None:
    """For work that starts by itself: once for each new `inputs`, with a way to start it again."""
    ensure(key, inputs, function, *args, **kwargs)
    result: T | None = wait(key)
    return result
