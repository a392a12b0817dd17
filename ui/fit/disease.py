"""The Fit page's questions about the disease and its reports."""

import weakref
from dataclasses import astuple, dataclass
from typing import Any, cast, get_args

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from epimodels.cases import CaseSeries
from epimodels.cases.files import open_table
from epimodels.cases.formats.workbooks import SIGNATURES
from epimodels.cases.options import Record
from epimodels.fitting.structure import DEFAULT_VALUES
from epimodels.forecasting.diseases import (
    DISEASES,
    DURATIONS,
    FIGURES,
    OTHER,
    Disease,
    Outcome,
    disease_name,
    diseases_named,
    figure_title,
    load_disease,
    suggest_disease,
    with_doubt,
    with_figures,
)
from epimodels.forecasting.setting import generation_sentence, share_reported
from epimodels.intervals import Estimate
from epimodels.language import InputError, _, duration, format_percent, significant
from epimodels.teaching.glossary import define
from ui import text, widgets
from ui.cases.panel import QUICK_BYTES
from ui.cases.source import WAY, Source, source_in_use
from ui.fit import state as fit_state
from ui.jobs import background
from ui.state import key_for

NOT_KNOWN = "not-known"
# The default SIR's generation time is exponential, so this is both its mean and its standard deviation.
DEFAULT_GENERATION = 1 / DEFAULT_VALUES["gamma"]
# Tuned: the start of a long text file that holds its titles, and the boxes that fit across the page.
TITLE_BYTES, BOXES_IN_A_ROW = 32_000, 3
# What a box takes: a percentage above 0, the percentage immune, and a number of reports. Tuned.
PERCENTAGES, IMMUNE, INCOMPLETE = (0.001, 100.0), (0.0, 99.9), (0, 1000)
# The figures that the glossary explains.
TERMS = {"generation_time": "generation-time", "incubation": "incubation"}


@dataclass(frozen=True)
class Chosen:
    """The main row's answer. `key` starts the session keys of this file's figures for this disease."""

    id: str
    suggested: bool
    key: str
    generation_time: float | None = None


def file_key(source: Source | None) -> str:
    """Pasted tables have no name, so their headers tell them apart."""
    way = st.session_state.get(WAY, "sample")
    return key_for(way, source and (source.header if way == "paste" else source.name))


def place_key(series: CaseSeries) -> str:
    return key_for(file_key(source_in_use()), series.region, series.population)


def _titles(source: Source) -> tuple[str, ...]:
    """The rows above the table. A large workbook is not opened again for them."""
    data = source.data or b""
    if not data.startswith(SIGNATURES):
        try:
            return open_table(data[:TITLE_BYTES], source.options, Record()).titles
        except InputError:
            return ()
    if len(data) > QUICK_BYTES:
        return ()
    # A workbook may expand, so it is opened in the worker.
    table = background.computed(
        "titles", (source, source.options), open_table, data, source.options, Record()
    )
    background.forget("titles")
    return table.titles if table else ()


def _suggest(source: Source, series: CaseSeries) -> str | None:
    """What names these very counts comes before what names the whole file."""
    assert source.attempt
    guesses, options = source.attempt.guesses, source.options
    labels = [series.column or "", series.region or "", *options.group]
    if diseases_named(*labels):
        named = suggest_disease(*labels)
        # “COVID-19” heads the column of a file that is named for the variant.
        return suggest_disease(*labels, str(source.title)) or named
    # If the file sets a disease's counts apart, and these are other counts, its title says nothing of them.
    alongside = {other.column for other in (series.deaths, series.recoveries) if other}
    others = [name for option in ("column", "region", "group") for name in source.choices.get(option, ())]
    if diseases_named(*(name for name in others if name not in alongside)):
        return None
    cells = [cell for row in source.attempt.preview for cell in row]
    table = [options.sheet or guesses.get("sheet", ""), *_titles(source), *cells]
    return suggest_disease(*table, str(source.title)) or suggest_disease(*table)


def _suggestion(series: CaseSeries, source: Source | None) -> str | None:
    """Worked out once for each reading of a file."""
    if not (source and source.attempt):
        return None
    reading, id = st.session_state.get("fit.suggestion", (lambda: None, None))
    if reading() is not source.attempt:
        id = _suggest(source, series)
        st.session_state["fit.suggestion"] = weakref.ref(source.attempt), id
    return id  # type: ignore[no-any-return]


def _share_box(
    label: str, key: str, usual: float | None = None, limits: tuple[float, float] = PERCENTAGES, **more: Any
) -> float | None:
    """A share, typed as a percentage."""
    percent = widgets.optional_box(label, key, limits, usual and significant(100 * usual, 3), **more)
    return None if percent is None else percent / 100


def _label(figure: str) -> str:
    title = figure_title(figure)
    return _("{name} (days)", name=title) if figure in DURATIONS else f"{title} (%)"


def choose_disease(series: CaseSeries, source: Source | None) -> Chosen:
    """Each file keeps its own choice, and so does each disease of a file that holds several."""
    suggested = _suggestion(series, source)
    key = f"fit.disease.{key_for(file_key(source), suggested, source and source.options.group)}"
    if handed := fit_state.handed():
        disease = handed.setting.disease
        st.session_state[key] = disease.id
        if disease.id == OTHER:
            st.session_state[f"{key}.{OTHER}.generation_time"] = disease.generation_time
    names = {id: (name := disease_name(id))[0].upper() + name[1:] for id in DISEASES}
    left, right = st.columns(2) if st.session_state.get(key) == OTHER else (st.container(), None)
    with left:
        id = widgets.choose(_("Disease"), {NOT_KNOWN: _("Not known")} | names, key, suggested)
    days = None
    if right:
        with right:
            days = widgets.optional_box(
                _label("generation_time"),
                f"{key}.{id}.generation_time",
                DURATIONS["generation_time"],
                help=define("generation-time"),
            )
    return Chosen(id, id == suggested, f"{key}.{id}", days)


def incomplete_box(key: str) -> int | None:
    # The samples are final counts.
    usual = 0 if st.session_state.get(WAY, "sample") == "sample" else None
    typed = widgets.optional_box(
        _("Incomplete last reports"),
        f"{key}.incomplete",
        INCOMPLETE,
        usual,
        placeholder=_("Detect them"),
        help=define("incomplete-reports") + " " + _("Give their number, or 0 if all are complete."),
    )
    return usual if typed is None else int(typed)


def _reports(series: CaseSeries) -> dict[str, Any]:
    source = source_in_use()
    key = f"fit.reports.{key_for(place_key(series), source and source.options.group)}"
    first, second, third = st.columns(BOXES_IN_A_ROW)
    with first:
        share = _share_box(
            _("Share of infections reported (%)"),
            f"{key}.reporting",
            placeholder=_("Not known"),
            help=define("reporting-share") + " " + _("Without it, results are about reported cases only."),
        )
    least, most = astuple(with_doubt(share))[1:] if share else (None, None)
    about = _("The share reported is seldom known well. Its range starts at half to twice its odds.")
    with second:
        low = _share_box(_("Lowest share reported (%)"), f"{key}.low", least, help=about)
    with third:
        high = _share_box(_("Highest share reported (%)"), f"{key}.high", most, help=about)
    first, second, _third = st.columns(BOXES_IN_A_ROW)
    with first:
        immune = _share_box(
            _("Already immune (%)"),
            f"{key}.immune",
            limits=IMMUNE,
            placeholder=_("Nobody"),
            help=_("The share of people immune before the file's first row, by vaccination or infection."),
        )
    if handed := fit_state.handed():
        st.session_state[f"{key}.incomplete"] = handed.setting.incomplete
    with second:
        incomplete = incomplete_box(key)
    return {
        "reporting": share,
        "reporting_range": (low or least, high or most) if low or high else None,
        "immune": immune,
        "incomplete": incomplete,
    }


def _risk(disease: Disease, outcome: Outcome, reporting: Estimate | None) -> tuple[float | None, list[str]]:
    """The share of reported cases, and paragraphs on how it was worked out."""
    risk, share = getattr(disease, outcome), disease.per_case(outcome, reporting)
    about = [disease.source(outcome)]
    if risk and risk.per == "infection":
        about.insert(
            0, _("It is {share:.2%} of infections, divided by the share reported.", share=risk.share.value)
        )
        if not reporting and (usual := disease.usual_reporting):
            taken = _("Unless you give it, the share reported is {share:%} here.", share=usual.value)
            about.append(f"{taken} {disease.source('usual_reporting')}")
    if share is None:
        return None, about
    span = _("Its range is {lower:.2%} to {upper:.2%}.", lower=share.lower, upper=share.upper)
    return share.value, [span, *about]


def _figure_box(disease: Disease, figure: str, key: str, reporting: Estimate | None) -> float | None:
    """`disease` has the profile's own value for this figure."""
    if figure in get_args(Outcome):
        usual, about = _risk(disease, cast(Outcome, figure), reporting)
    else:
        usual, about = getattr(disease, figure), [disease.source(figure)]
    if figure in TERMS:
        about.insert(0, define(TERMS[figure]))
    if usual:
        value = duration(usual) if figure in DURATIONS else format_percent(usual)
        about.append(_("Clear the box to return to {value}.", value=value))
    more: dict[str, Any] = {"help": "\n\n".join(map(text.plain, about)), "placeholder": _("Not known")}
    if figure in DURATIONS:
        return widgets.optional_box(
            _label(figure), key, DURATIONS[figure], usual and significant(usual, 3), **more
        )
    return _share_box(_label(figure), key, usual, **more)


def _figures(chosen: Chosen, reporting: Estimate | None) -> Disease:
    disease = load_disease(chosen.id, generation_time=chosen.generation_time)
    # Another disease's generation time is in the main row.
    names = [name for name in FIGURES if name not in disease.changed]
    given = {}
    for row in range(0, len(names), BOXES_IN_A_ROW):
        for column, name in zip(st.columns(BOXES_IN_A_ROW), names[row:], strict=False):
            with column:
                given[name] = _figure_box(disease, name, f"{chosen.key}.{name}", reporting)
            if name == "generation_time":
                disease = with_figures(disease, generation_time=given[name])
    return with_figures(disease, **given)


def details(series: CaseSeries, chosen: Chosen, problems: DeltaGenerator) -> dict[str, Any] | None:
    """The keywords for the disease and the reports. None if one is amiss: `problems` then says why."""
    st.markdown(f"**{text.plain(_('Reports (optional)'))}**")
    known, errors = _reports(series) | {"disease": None}, []
    reporting = None
    try:
        reporting = share_reported(known["reporting"], known["reporting_range"])
    except InputError as error:
        errors.append(error)
    if chosen.id == NOT_KNOWN:
        text.caption(_("Choose a disease to see and change its figures."))
    elif chosen.id == OTHER and chosen.generation_time is None:
        with problems:
            text.note(_("Enter the generation time: the mean days from one infection to the next."))
        return None
    else:
        st.markdown(f"**{text.plain(_('Figures of the disease'))}**")
        try:
            known["disease"] = _figures(chosen, reporting)
        except InputError as error:
            errors.append(error)
    for problem in errors:
        with problems:
            text.fail(_("{problem} Change it under “Disease and reports”.", problem=problem))
    return None if errors else known


def caption(chosen: Chosen, disease: Disease | None, other_model: str | None, other_rates: bool) -> str:
    """What the choice of disease means, unless Advanced has another model, or other rates for this one."""
    parts: list[object] = [_("Suggested from the file's words.")] if chosen.suggested else []
    if disease:
        parts.append(generation_sentence(disease))
    elif not other_model:
        parts.append(
            _(
                "With no disease, the model is an SIR with a generation time of {days} days. "
                "R depends on that, so choose the disease if you know it.",
                days=DEFAULT_GENERATION,
            )
        )
    if other_model:
        parts.append(_("The model chosen under Advanced keeps its own rates: {model}.", model=other_model))
    elif other_rates:
        parts.append(_("The rates set or estimated under Advanced change the model's generation time."))
    return " ".join(map(str, parts))
