"""The Analysis page's results in symbols, and its download."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import streamlit as st

from epimodels.language import InputError, Message, _
from epimodels.model import Model
from epimodels.reporting.analysis.symbols import Section
from epimodels.reporting.paper.maths import broken_up, visible_length
from ui import state, text, widgets
from ui.jobs.cache import slow
from ui.jobs.queue import QUEUE, Job
from ui.jobs.worker import request

# In characters. Tuned.
_PHONE_LINE, _SYMBOL = 24, 4


def section_view(make: Callable[[Model], Section], model: Model) -> None:
    """Call it last: it waits for the worker."""
    if (section := slow(f"analysis.{make.__name__}", make, model)) is None:
        return
    st.subheader(text.plain(section.title), anchor=False)
    for block in section.blocks:
        if isinstance(block, Message):
            text.say(block)
        else:
            formulas([str(formula) for formula in block])


def formulas(latex: list[str]) -> None:
    """Side by side, as far as they fit. A long one is set in parts, so that it wraps on a phone."""
    row = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    for formula in latex:
        parts = _parts(formula)
        place = row
        if len(parts) > 1:
            place = row.container(horizontal=True, vertical_alignment="center", gap=None, width="content")
        for part in parts:
            place.latex(part, width="content")


def _parts(formula: str) -> list[str]:
    if r"\begin" in formula:
        return [formula]
    ((first, *pieces),) = broken_up(formula)
    parts = [first]
    for piece in pieces:
        # A symbol alone stays with its formula.
        if visible_length(parts[-1] + piece) <= _PHONE_LINE or visible_length(parts[-1]) <= _SYMBOL:
            parts[-1] += f" {piece}"
        else:
            parts.append(f"{{}} {piece}")
    return parts


def _file(model: Model, days: int, form: Literal["pdf", "tex"]) -> bytes:
    # The typesetter is large, and only the worker needs it.
    from epimodels.reporting.paper.api import analysis_file

    return analysis_file(model, days, form)


def _from_worker(model: Model, days: int, form: Literal["pdf", "tex"]) -> bytes:
    """A download is made outside any session, so it waits for its job by itself."""
    QUEUE.submit(job := Job(request(_file, model, days, form), lambda: True))
    job.finished.wait()
    if job.problem is not None:
        raise InputError(job.problem)
    return bytes(job.result)


def download_menu(model: Model) -> None:
    make = partial(_from_worker, model, state.days())
    with st.popover(_("Download the analysis"), icon=":material/download:", width="stretch"):
        text.caption(_("Every result, with its formulas and figures. It takes a few seconds to make."))
        widgets.download("PDF", partial(make, "pdf"), "epimodels-analysis.pdf", "application/pdf")
        widgets.download(
            _("LaTeX source"), partial(make, "tex"), "epimodels-analysis.tex", "application/x-tex"
        )
