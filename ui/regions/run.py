"""The regions' outlooks, a few to a job: results come in as they are ready, and others' fits get a turn."""

from collections.abc import Callable, Sequence

import streamlit as st

from epimodels.cases.by_region import RegionSeries
from epimodels.forecasting.regional.result import Region, Regions
from epimodels.forecasting.regional.survey import assess_region, gather, without_result
from epimodels.forecasting.setting import Setting
from epimodels.language import _
from ui import text
from ui.jobs import background, cache
from ui.jobs.queue import WORKERS
from ui.regions.inputs import Request

# Tuned, so that a job takes about a second.
_IN_A_JOB, _IN_A_TESTED_JOB = 24, 3
_STARTED, _STOPPED = "regions.started", "regions.stopped"


def _assess(found: Sequence[RegionSeries], setting: Setting, tested: bool) -> list[Region]:
    return [assess_region(region, setting, tested) for region in found]


def _ranked(request: Request, done: list[Region]) -> Regions:
    people, notes = request.people
    return gather(done, request.file, request.setting.disease, people, request.reading.title, notes)


def _parts(request: Request) -> dict[str, Sequence[RegionSeries]]:
    """By job. The jobs of an earlier request are dropped."""
    regions, size = request.file.regions, _IN_A_TESTED_JOB if request.tested else _IN_A_JOB
    parts = {f"regions.part.{at}": regions[at : at + size] for at in range(0, len(regions), size)}
    inputs, keys = st.session_state.get(_STARTED, (None, ()))
    if inputs != request.inputs:
        for key in keys:
            background.forget(key)
        st.session_state.update({_STARTED: (request.inputs, list(parts)), _STOPPED: False})
    return dict(parts)


def _stop(keys: list[str]) -> None:
    st.session_state[_STOPPED] = True
    for key in filter(background.running, keys):
        background.forget(key)


def _carry_on(keys: list[str]) -> None:
    st.session_state[_STOPPED] = False
    for key in filter(background.problem, keys):
        background.forget(key)


def _wait_for_all(
    request: Request, parts: dict[str, Sequence[RegionSeries]], show: Callable[[Regions], None]
) -> None:
    keys, done, total = list(parts), list[Region](), len(request.file.regions)
    slot = st.empty()
    with slot.container():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            bar = st.empty()
            st.button(_("Stop"), key="regions.stop", on_click=_stop, args=(keys,))
        so_far = st.empty()
    for index, key in enumerate(keys):
        for later in keys[index : index + WORKERS]:
            work = parts[later], request.setting, request.tested
            background.ensure(later, request.inputs, _assess, *work)
        if done and background.running(key):
            with so_far.container():
                show(_ranked(request, done))
        while background.running(key, after=0.25):
            status = _("{done} of {total} are done…", done=len(done), total=total)
            bar.progress(len(done) / total, text.plain(status))
        done += background.peek(key) or ()
    slot.empty()


def surveyed(request: Request, show_so_far: Callable[[Regions], None]) -> Regions | None:
    """Every region, or None if the visitor stopped the work. Those that are done by then are shown."""
    shared = request.reading.is_sample
    if shared and (known := cache.remembered(request.inputs, lambda: None)):
        return _ranked(request, known)
    parts = _parts(request)
    keys = list(parts)
    if not st.session_state[_STOPPED] and not all(background.peek(k) or background.problem(k) for k in keys):
        _wait_for_all(request, parts, show_so_far)
    done = [region for key in keys for region in background.peek(key) or ()]
    failed = [
        without_result(found, problem)
        for key in keys
        if (problem := background.problem(key))
        for found in parts[key]
    ]
    if (total := len(request.file.regions)) > len(done):
        with st.container(horizontal=True, vertical_alignment="center"):
            text.warn(_("Only {done} of {total} are done.", done=len(done), total=total))
            st.button(_("Do the rest"), icon=":material/replay:", on_click=_carry_on, args=(keys,))
    elif shared:
        cache.remembered(request.inputs, lambda: done)
    if len(done) + len(failed) == total:
        return _ranked(request, done + failed)
    if done:
        show_so_far(_ranked(request, done))
    return None
