"""Where the visitor's cases come from: a sample, an upload or pasted text. It lives in their session only."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import streamlit as st

from epimodels.cases.attempt import Attempt
from epimodels.cases.options import Options, excerpt
from epimodels.cases.series import CaseSeries, Time
from epimodels.language import _
from ui import text, widgets
from ui.internals import release_upload

DATA = Path(__file__).resolve().parents[2] / "data"
PEKANBARU_POPULATION = 954_373.0


@dataclass(eq=False)
class Source:
    """A file, all that the visitor has said about it, and its latest reading."""

    name: str
    data: bytes | None
    population: float | None = None
    options: Options = field(default_factory=Options)
    start: Time | None = None
    end: Time | None = None
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    attempt: Attempt | None = None
    # The latest reading of a second column, with the options that it was read by.
    other: tuple[Options, Attempt] | None = None


def _samples() -> dict[str, str]:
    return {
        "pekanbaru": _("COVID-19 in Pekanbaru, 2020"),
        "simulated_weekly": _("Simulated: weekly cases"),
        "simulated_active": _("Simulated: active cases"),
        "simulated_two_waves": _("Simulated: two waves"),
    }


def _sources() -> dict[str, Source]:
    sources: dict[str, Source] = st.session_state.setdefault("cases.sources", {})
    return sources


def source_name() -> str:
    """What to call the data in use, in the reader's language."""
    way = st.session_state.get("cases.way", "sample")
    if way == "sample":
        return _samples()[st.session_state.get("cases.sample", "pekanbaru")]
    return _sources()[way].name if way == "upload" and way in _sources() else _("Pasted table")


def source_in_use() -> Source | None:
    way = st.session_state.get("cases.way", "sample")
    return _sources().get(st.session_state.get("cases.sample", "pekanbaru") if way == "sample" else way)


def use_series(series: CaseSeries) -> None:
    """Put a series that has no file, such as one from saved work, in the place of an upload."""
    attempt = Attempt(replace(series, notes=()), None, None, {}, {}, ())
    _sources()["upload"] = Source(_("Saved case data"), None, attempt=attempt)
    st.session_state["cases.way"] = "upload"


def choose_source() -> Source | None:
    ways = {"sample": _("Sample"), "upload": _("Upload"), "paste": _("Paste")}
    way = widgets.pick(_("Case data"), ways, "cases.way", width="stretch", label_visibility="collapsed")
    if way == "sample":
        return _sample()
    _upload() if way == "upload" else _paste()
    return _sources().get(way)


def _sample() -> Source:
    name = widgets.choose(_("Sample file"), _samples(), "cases.sample", label_visibility="collapsed")
    if name not in _sources():
        population = PEKANBARU_POPULATION if name == "pekanbaru" else None
        _sources()[name] = Source(name, (DATA / f"{name}.csv").read_bytes(), population)
    return _sources()[name]


def _keep(way: str, name: str, data: bytes) -> None:
    """A corrected copy of a file keeps its choices. Another file starts afresh."""
    old = _sources().get(way)
    new = _sources()[way] = Source(name, data)
    if (
        old
        and old.data
        and old.name == name
        and old.data[:200].splitlines()[:1] == data[:200].splitlines()[:1]
    ):
        new.options, new.start, new.end = old.options, old.start, old.end


def _forget(way: str) -> None:
    _sources().pop(way, None)


def _upload() -> None:
    # The uploader forgets its file on a change of page, so the file is taken out and the uploader renewed.
    turn = st.session_state.setdefault("cases.uploads", 0)

    def take() -> None:
        if file := st.session_state.get(f"cases.file.{turn}"):
            _keep("upload", excerpt(file.name), file.getvalue())
            st.session_state["cases.uploads"] = turn + 1
            release_upload(file.file_id)

    source = _sources().get("upload")
    # Once there is a file, its name takes the uploader's place.
    with (
        st.popover(
            text.plain(source.name), icon=":material/upload_file:", width="stretch", key=f"cases.name.{turn}"
        )
        if source
        else st.container()
    ):
        label = _("Replace the file") if source else _("Case file")
        st.file_uploader(label, key=f"cases.file.{turn}", on_change=take)
        if source:
            st.button(_("Remove the file"), icon=":material/delete:", on_click=_forget, args=("upload",))


def _paste() -> None:
    def take() -> None:
        if (typed := st.session_state["cases.pasted"]).strip():
            _keep("paste", "", typed.encode(errors="replace"))
        else:
            _forget("paste")

    source = _sources().get("paste")
    st.session_state["cases.pasted"] = source.data.decode() if source and source.data else ""
    with st.form("cases.paste", border=False):
        st.text_area(
            _("Pasted table"),
            key="cases.pasted",
            placeholder=_("Copy the cells in your spreadsheet, then paste them here."),
            label_visibility="collapsed",
            height=110,
        )
        st.form_submit_button(_("Read the table"), on_click=take, width="stretch")


def template_button() -> None:
    def rows() -> list[tuple[object, ...]]:
        counts = [(3, 0, 0), (5, 1, 0), (4, 2, 0), (9, 2, 1), (12, 4, 0), (11, 6, 0), (17, 7, 1)]
        header = (_("Date"), _("New cases"), _("Recovered"), _("Deaths"))
        return [header, *((date(2024, 1, 15 + i), *row) for i, row in enumerate(counts))]

    widgets.download_csv(_("Download a template"), rows, "cases-template.csv")
