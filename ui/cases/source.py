"""Where the visitor's cases come from: a sample, an upload or pasted text. It lives in their session only."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import streamlit as st

from epimodels.cases.attempt import Attempt
from epimodels.cases.options import Options, file_label
from epimodels.cases.series import CaseSeries, Time
from epimodels.language import Message, _, message
from ui import text, widgets
from ui.internals import release_upload
from ui.state import key_for

DATA = Path(__file__).resolve().parents[2] / "data"
PEKANBARU_POPULATION = 954_373.0
WAY, SAMPLE, FIRST_SAMPLE = "cases.way", "cases.sample", "pekanbaru"
DISTRICTS = "simulated_districts"
OWN = ("upload", "paste")
_HEADER_BYTES = 200
SAMPLES = {
    "pekanbaru": message("COVID-19 in Pekanbaru, 2020"),
    "simulated_weekly": message("Simulated: weekly cases"),
    "simulated_active": message("Simulated: active cases"),
    "simulated_two_waves": message("Simulated: two waves"),
    DISTRICTS: message("Simulated: dengue in 20 districts"),
}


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
    # Stands for the first line, by which a file is known when it comes again.
    header: str = ""
    is_sample: bool = False
    # The Regions page reads the same data in its own way, split `by` a column.
    regional: "Source | None" = None
    by: str | None = None

    @property
    def title(self) -> str | Message:
        """What results call these data."""
        if self.is_sample:
            return message("Sample: {name}", name=SAMPLES[self.name])
        return self.name or message("Pasted table")

    @property
    def missing(self) -> bool:
        """It was in use before a restart or a reload, and has not been given again."""
        return self.data is None and self.attempt is None


def sources() -> dict[str, Source]:
    kept: dict[str, Source] = st.session_state.setdefault("cases.sources", {})
    return kept


def for_regions(source: Source) -> Source:
    if source.regional is None or source.regional.data is not source.data:
        earlier = source.regional or Source("", None, options=replace(source.options, region=None))
        same = {name: getattr(source, name) for name in ("name", "data", "header", "is_sample")}
        source.regional = Source(**same, options=earlier.options, by=earlier.by, end=earlier.end)
    return source.regional


def source_in_use() -> Source | None:
    way = st.session_state.get(WAY, "sample")
    return sources().get(st.session_state.get(SAMPLE, FIRST_SAMPLE) if way == "sample" else way)


def use_series(series: CaseSeries) -> None:
    """Put a series that has no file, such as one from saved work, in the place of an upload."""
    attempt = Attempt(replace(series, notes=()), None, None, {}, {}, ())
    sources()["upload"] = Source(str(series.source) or _("Saved case data"), None, attempt=attempt)
    st.session_state[WAY] = "upload"


def expect(way: object, name: object) -> None:
    """Turn to the data that a link was made with, unless the visitor has given data of their own."""
    if any(own in sources() for own in OWN):
        return
    if way in OWN:
        st.session_state[WAY], sources()[str(way)] = way, Source("", None)
    elif isinstance(name, str) and name in SAMPLES:
        st.session_state.update({WAY: "sample", SAMPLE: name})


def choose_source(only_sample: str | None = None) -> Source | None:
    ways = {"sample": _("Sample"), "upload": _("Upload"), "paste": _("Paste")}
    way = widgets.pick(_("Case data"), ways, WAY, width="stretch", label_visibility="collapsed")
    if way == "sample" and only_sample:
        text.caption(SAMPLES[only_sample])
        return sample(only_sample)
    if way == "sample":
        names = {name: str(label) for name, label in SAMPLES.items()}
        return sample(widgets.choose(_("Sample file"), names, SAMPLE, label_visibility="collapsed"))
    _upload() if way == "upload" else _paste()
    return sources().get(way)


def sample(name: str) -> Source:
    if name not in sources():
        population = PEKANBARU_POPULATION if name == "pekanbaru" else None
        options = Options(region="Total" if name == DISTRICTS else None)
        data = (DATA / f"{name}.csv").read_bytes()
        sources()[name] = Source(name, data, population, options, is_sample=True)
    return sources()[name]


def _keep(way: str, name: str, data: bytes) -> None:
    """A corrected copy of a file keeps its choices. Another file starts afresh."""
    old = sources().get(way)
    new = sources()[way] = Source(name, data, header=key_for(data[:_HEADER_BYTES].splitlines()[:1]))
    if old and (old.name, old.header) == (name, new.header):
        new.options, new.start, new.end, new.regional = old.options, old.start, old.end, old.regional


def _forget(way: str) -> None:
    sources().pop(way, None)


def _upload() -> None:
    # The uploader forgets its file on a change of page, so the file is taken out and the uploader renewed.
    turn = st.session_state.setdefault("cases.uploads", 0)

    def take() -> None:
        if file := st.session_state.get(f"cases.file.{turn}"):
            _keep("upload", file_label(file.name), file.getvalue())
            st.session_state["cases.uploads"] = turn + 1
            release_upload(file.file_id)

    source = sources().get("upload")
    source = None if source and source.missing else source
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

    source = sources().get("paste")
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
