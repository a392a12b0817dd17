"""The top of the Regions page: the file, how it was read, the disease and the populations."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import streamlit as st

from epimodels.cases.attempt import attempt_regions
from epimodels.cases.by_region import RegionFile
from epimodels.cases.options import file_label
from epimodels.cases.populations import populations_for, read_populations
from epimodels.forecasting.diseases import OTHER
from epimodels.forecasting.setting import Setting, generation_sentence, setting_of
from epimodels.language import Finding, Message, _
from ui import text, widgets
from ui.cases import controls, panel
from ui.cases.outline import missing_sentence
from ui.cases.source import DISTRICTS, Source, choose_source, for_regions
from ui.fit import disease as disease_inputs
from ui.internals import release_upload
from ui.jobs import background, cache
from ui.state import hold

T = TypeVar("T")
People = tuple[dict[str, tuple[float, Message]], tuple[Finding, ...]]
_TABLE = "regions.table"


@dataclass(frozen=True, eq=False)
class Request:
    """`source` is the Fit page's, and `reading` this page's own way to read it."""

    source: Source
    reading: Source
    file: RegionFile
    setting: Setting
    tested: bool
    people: People

    @property
    def inputs(self) -> Hashable:
        """All that the outlooks depend on. Equal among visitors only for the sample."""
        reading = self.reading
        data = reading.name if reading.is_sample else reading
        return data, reading.options, reading.by, reading.end, repr(self.setting), self.tested


def _worked(key: str, source: Source, function: Callable[..., T], *args: Any) -> T | None:
    """In the worker. A class shares the sample's result."""
    if source.is_sample:
        return cache.slow(key, function, *args)
    return background.computed(key, args, function, *args)


def _read(reading: Source) -> RegionFile | None:
    if reading.attempt is None:
        arguments = reading.data, reading.options, reading.by
        panel.keep_attempt(reading, _worked("regions.read", reading, attempt_regions, *arguments))
    if (attempt := reading.attempt) is None:
        return None
    background.forget("regions.read")
    if attempt.regions is None:
        panel.show_problem(attempt)
    return attempt.regions


def _up_to(reading: Source, file: RegionFile) -> RegionFile:
    """Kept, since cutting hundreds of series takes a moment."""
    kept = st.session_state.get("regions.cut")
    if not kept or kept[0] is not file or kept[1] != reading.end:
        kept = st.session_state["regions.cut"] = file, reading.end, file.window(None, reading.end)
    return kept[2]


def _level_picker(reading: Source) -> None:
    def choose(by: str) -> None:
        reading.by, reading.attempt = by or None, None
        reading.options = replace(reading.options, region=None)

    if len(columns := reading.choices.get("by", ())) > 1:
        st.session_state["regions.by"] = reading.by or ""
        options = {"": _("Automatic")} | {name: name for name in columns}
        widgets.choose(_("Column of regions"), options, "regions.by", on_change=choose)


def _people_from(file: RegionFile, table: bytes | None, name: str) -> People:
    return populations_for(file, None if table is None else read_populations(table), name)


def _population_table() -> tuple[bytes | None, str]:
    """Kept apart from the uploader, which forgets its file on a change of page."""
    turn = st.session_state.setdefault(f"{_TABLE}.turn", 0)

    def take() -> None:
        if file := st.session_state.get(f"{_TABLE}.file.{turn}"):
            kept = {_TABLE: file.getvalue(), f"{_TABLE}.name": file_label(file.name)}
            st.session_state.update(kept | {f"{_TABLE}.turn": turn + 1})
            release_upload(file.file_id)

    def remove() -> None:
        st.session_state.update({_TABLE: None, f"{_TABLE}.name": ""})

    hold(f"{_TABLE}.name")
    data, name = st.session_state.get(_TABLE), st.session_state.get(f"{_TABLE}.name", "")
    if name:
        st.button(text.plain(_("Remove “{name}”", name=name)), icon=":material/delete:", on_click=remove)
    if data is None:
        about = _("A column of region names, and one headed “population”. It is used for the rates only.")
        st.file_uploader(_("Table of populations"), key=f"{_TABLE}.file.{turn}", on_change=take, help=about)
    return data, name


def _people(reading: Source, file: RegionFile, table: bytes | None, name: str) -> People:
    if name and table is None:
        text.note(_("“{name}” is no longer on the server. Upload it again.", name=name))
    if table is not None:
        found = background.computed("regions.table", (file, table), _people_from, file, table, name)
        if found:
            return found
    return _worked("regions.people", reading, _people_from, file, None, "") or ({}, ())


def request() -> Request | None:
    """None while there is no file or no disease, or there is an error or a question."""
    with st.container(border=True, key="case-input"):
        left, right = st.columns([1, 2.4], gap="medium")
        with left:
            source = choose_source(only_sample=DISTRICTS)
        with right:
            if source is None or source.data is None:
                if source and source.missing:
                    text.note(missing_sentence(source))
                elif source:
                    text.note(_("Saved work holds one region's counts. Upload the whole file."))
                text.say(_("One file holds the counts of all your districts or provinces."))
                panel.invite()
                return None
            file = _read(reading := for_regions(source))
        if (attempt := reading.attempt) is None:
            return None
        offered = [option for option in controls.on_offer(reading) if option != "region"]
        in_sight = panel.in_sight(reading, offered)
        with left:
            for option in in_sight:
                controls.control(option, reading)
            _level_picker(reading)
        series = [region.series for region in file.regions if region.series] if file else []
        if file and series:
            with right:
                longest = max(series, key=lambda one: len(one.times))
                first, second = st.columns([2, 1])
                with first:
                    chosen = disease_inputs.choose_disease(longest, reading)
                with second:
                    controls.last_day(reading, series)
                remarks = st.container()
        elif file:
            with right:
                text.fail(file.regions[0].problem)
        first, second = st.columns(2)
        with first:
            panel.overrides(reading, attempt, [option for option in offered if option not in in_sight])
        with (
            second,
            st.expander(_("Populations and late reports"), icon=":material/groups:", key="regions.more"),
        ):
            table, name = _population_table()
            incomplete = disease_inputs.incomplete_box(f"regions.{disease_inputs.file_key(reading)}")
        if not (file and series):
            return None
        with remarks:
            if chosen.id == disease_inputs.NOT_KNOWN:
                text.note(_("Choose the disease. R and the forecasts depend on it."))
                return None
            if chosen.id == OTHER and chosen.generation_time is None:
                text.note(_("Enter the generation time: the mean days from one infection to the next."))
                return None
            setting = setting_of(chosen.id, generation_time=chosen.generation_time, incomplete=incomplete)
            guessed = [_("Suggested from the file's words.")] if chosen.suggested else []
            text.caption(" ".join([*guessed, str(generation_sentence(setting.disease))]))
            people = _people(reading, file, table, name)
        with left:
            about = _("Repeats each region's forecast at up to 26 earlier dates, and so takes longer.")
            tested = widgets.switch(_("Test on the file's past"), "regions.tested", help=about)
    return Request(source, reading, _up_to(reading, file), setting, tested, people)
