"""What an official knows of a roll-out. Until a box is typed in, it follows the disease or the outlook."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import streamlit as st

from epimodels.cases.series import Time, add_days, day_number
from epimodels.fitting.constants import LARGEST_POPULATION
from epimodels.forecasting.assessment import Assessment
from epimodels.forecasting.diseases import DISEASES, DURATIONS, OTHER, Disease, disease_name, load_disease
from epimodels.forecasting.result import outlook_in
from epimodels.forecasting.sentences import subject
from epimodels.intervals import ratio_texts, with_range
from epimodels.language import Finding, _, significant, time_label
from epimodels.model.countries import INDONESIA
from epimodels.model.limits import MAX_VALUE
from epimodels.model.population import ASSUMED_POPULATION
from epimodels.reporting.groups import country_names
from epimodels.reporting.rollouts import ages
from epimodels.scenario import plan_from_fit
from epimodels.scenario.fit_record import FitRecord
from epimodels.scenario.plan import EARLIEST, LATEST, MAX_LINE
from epimodels.vaccination import Community, Rollout, Vaccine
from epimodels.vaccination.checks import GROUPS
from epimodels.vaccination.community import with_own_vaccine
from epimodels.vaccination.outbreak import HIGHEST_R, LEAST_R, Outbreak, outbreak_of, stated_outbreak
from epimodels.vaccination.rollout import USUAL_UPTAKE, usual_pace
from epimodels.vaccination.strategies import MAX_DAYS
from epimodels.vaccination.vaccine import (
    DELAY,
    INTERVAL,
    MOST_DAYS,
    MOST_DOSES,
    known_vaccine,
    missing_figure,
)
from ui import navigation, state, text, widgets
from ui.fit import state as fit_state
from ui.scenario import state as scenario_state

KEY = "vaccination"
# These belong to one disease, and the next to one place. A change of either clears them.
_OF_DISEASE = (
    "r0",
    "generation",
    "doses",
    "effectiveness",
    "death",
    "fatality",
    "admitted",
    "covered",
    "immune",
)
_OF_PLACE = ("population", "pace", "supply", "incidence", "start", "by", "place")
_LASTING = (
    "base",
    "disease",
    "country",
    "uptake",
    "interval",
    "delay",
    "order",
    "days",
    "today",
    "for",
    "curve",
)
SETTINGS = tuple(f"{KEY}.{name}" for name in (*_OF_DISEASE, *_OF_PLACE, *_LASTING))
_FIRST_DISEASE, _USUAL_DAYS, _USUAL_DEADLINE = "influenza", 365, 90
_PERCENT, _LAST_DAY = (0.0, 100.0), 3650

Question = tuple[Rollout, Outbreak, int, float]


@dataclass(frozen=True)
class Base:
    """`outlook` is None with a stated R0. `known` is what the fit knows of the people."""

    disease: Disease
    outlook: Assessment | None
    known: Community | None
    r0: float | None
    population: float
    country: str
    place: str
    warnings: tuple[Finding, ...]


def _number(label: str, name: str, usual: float | None, low: float, high: float, **more: Any) -> float | None:
    typed = widgets.optional_box(label, f"{KEY}.{name}", (low, high), usual, **more)
    return usual if typed is None else typed


def _share(label: str, name: str, usual: float | None, **more: Any) -> float | None:
    percent = _number(label, name, None if usual is None else significant(100 * usual, 6), *_PERCENT, **more)
    return None if percent is None else significant(percent / 100, 10)


def _by_age(label: str, name: str, usual: float | None, hint: str = "", **more: Any) -> Any:
    each = _("One number, or one for each of {groups}, with semicolons between.", groups=ages(GROUPS))
    shown = None if usual is None else significant(100 * usual, 3)
    typed = widgets.optional_list(
        label, f"{KEY}.{name}", _PERCENT, shown, len(GROUPS), help=f"{hint} {each}".strip(), **more
    )
    percents = typed or (None if shown is None else (shown,))
    return percents and tuple(significant(percent / 100, 10) for percent in percents)


def _fitted() -> FitRecord | None:
    """The latest fit with an outlook, or else that of saved work."""
    if (latest := fit_state.latest()) and outlook_in(latest.fit):
        scenario_state.plan()  # So that the page's link holds it.
        return plan_from_fit(latest.fit, region=latest.place).fit
    plan = scenario_state.stored()
    return plan.fit if plan and plan.outlook else None


def _clear_if_changed(disease: str, place: str) -> None:
    before = st.session_state.get(f"{KEY}.for", [disease, place])
    if before != [disease, place]:
        moved = not isinstance(before, list) or before[1:] != [place]
        for name in (*_OF_DISEASE, *(_OF_PLACE if moved else ())):
            st.session_state.pop(f"{KEY}.{name}", None)
    st.session_state[f"{KEY}.for"] = [disease, place]
    state.hold(f"{KEY}.for")


def base_row() -> Base:
    fit = _fitted()
    outlook, known, place = (fit.outlook, fit.community, fit.place or "") if fit else (None, None, "")
    bases = {"outlook": _("My outlook"), "stated": _("A stated R₀")} if outlook else {}
    # A new outlook is what the visitor came for, unless a link says otherwise.
    identity = state.key_for(outlook and (outlook.future.start, outlook.r, known))
    if outlook and st.session_state.get(f"{KEY}.seen", identity) != identity:
        st.session_state[f"{KEY}.base"] = "outlook"
    st.session_state[f"{KEY}.seen"] = identity
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if not bases or widgets.pick(_("Start from"), bases, f"{KEY}.base") == "stated":
            outlook, known, place = None, None, ""
        disease, r0 = _disease(outlook, identity)
        usual = known.population if known else ASSUMED_POPULATION
        population = _number(_("Population"), "population", usual, 1.0, LARGEST_POPULATION, width=130)
        place = widgets.text_box(_("Place"), f"{KEY}.place", place, max_chars=MAX_LINE // 3, width=150)
        hint = _("Its ages and contacts are used.")
        country = widgets.choose(
            _("Country"), country_names(), f"{KEY}.country", INDONESIA, help=hint, width=170
        )
    if outlook:
        text.caption(
            _(
                "{what}: R is {r}, by the outlook from reports up to {last}.",
                what=subject(outlook, ""),
                r=with_range(*ratio_texts(outlook.r)),
                last=time_label(add_days(outlook.future.start, -1)),
            )
        )
    warnings = tuple(remark.finding for remark in fit.warnings) if fit else ()
    return Base(disease, outlook, known, r0, population or usual, country, place, warnings)


def _disease(outlook: Assessment | None, identity: str) -> tuple[Disease, float | None]:
    if outlook:
        _clear_if_changed(outlook.disease, identity)
        disease = load_disease(outlook.disease, generation_time=outlook.future.generation_time)
        return with_own_vaccine(disease, outlook.vaccine), None
    names = {id: (name := disease_name(id))[:1].upper() + name[1:] for id in DISEASES}
    id = widgets.choose(_("Disease"), names, f"{KEY}.disease", _FIRST_DISEASE, width=190)
    _clear_if_changed(id, "")
    days = None
    if id == OTHER:
        days = _number(_("Generation time"), "generation", 7.0, *DURATIONS["generation_time"], width=130)
    disease = load_disease(id, generation_time=days)
    hint = disease.source("r0") if disease.r0 else None
    return disease, _number(
        "R₀", "r0", disease.r0, LEAST_R, HIGHEST_R, help=hint and text.plain(hint), width=80
    )


def _day(label: str, name: str, today: Time, usual: int, **more: Any) -> int:
    """Kept as days from day 0, and typed as a date where there are dates."""
    key, kept = f"{KEY}.{name}", st.session_state.get(f"{KEY}.{name}")
    day = int(kept) if isinstance(kept, int | float) and 0 <= kept <= _LAST_DAY else usual

    def store(time: Time | float | None) -> None:
        if time is not None:
            st.session_state[key] = day_number(time if isinstance(time, date) else int(time)) - day_number(
                today
            )

    if isinstance(today, date):
        ends: dict[str, Any] = {"min_value": today, "max_value": add_days(today, _LAST_DAY)}
        st.date_input(
            label, format="DD/MM/YYYY", **ends, **widgets.bind(key, add_days(today, day), store), **more
        )
    else:
        st.session_state[f"{key}.box"] = today + day
        widgets.number_box(
            label,
            f"{key}.box",
            today + day,
            low=today,
            high=today + _LAST_DAY,
            whole=True,
            on_change=store,
            **more,
        )
    return day


def _today() -> date:
    """The day of the first visit, so that a link keeps its dates."""
    kept = st.session_state.get(f"{KEY}.today")
    if not (isinstance(kept, int) and EARLIEST.toordinal() <= kept <= LATEST.toordinal()):
        kept = st.session_state[f"{KEY}.today"] = date.today().toordinal()
    state.hold(f"{KEY}.today")
    return date.fromordinal(kept)


def _vaccine(disease: Disease) -> dict[str, Any] | str:
    """The figures typed, or a request for the one that is missing."""
    counts = {count: str(count) for count in range(1, MOST_DOSES + 1)}
    with _row():
        doses = widgets.pick(_("Doses a person"), counts, f"{KEY}.doses", disease.doses, width="stretch")
        delay = _number(_("Days until protection"), "delay", DELAY, 0, MOST_DAYS)
        interval = (
            _number(_("Days between doses"), "interval", INTERVAL, 1, MOST_DAYS) if doses > 1 else INTERVAL
        )
    known = known_vaccine(disease, doses)
    with _row():
        hint = text.plain(disease.source("vaccine")) if known else None
        infection = _share(
            _("Effective against infection (%)"),
            "effectiveness",
            known.effectiveness if known else None,
            help=hint,
        )
        usual = known if known and known.effectiveness == infection else None
        death = _share(_("Against death (%)"), "death", usual.against_death if usual else infection)
    if infection is None:
        return str(missing_figure(disease, doses))
    figures = vars(usual) if usual else {"effectiveness": infection, "doses": doses}
    return figures | {"against_death": death, "interval": interval, "delay": delay}


def _row() -> Any:
    return st.container(horizontal=True, vertical_alignment="bottom", wrap=False)


def question(base: Base) -> Question | str:
    """Draws every input, and only then checks them together. Text asks for one that is missing."""
    today = base.outlook.future.start if base.outlook else _today()
    with _row():
        pace = _number(_("Doses a day"), "pace", usual_pace(base.population), 1.0, LARGEST_POPULATION)
        supply = _number(_("Supply (doses)"), "supply", None, 0.0, MAX_VALUE, placeholder=_("No limit"))
        uptake = _by_age(_("Uptake (%)"), "uptake", USUAL_UPTAKE, _("The most that coverage can reach."))
    with _row():
        start = _day(_("First dose"), "start", today, 0)
        deadline = _day(
            _("Target date"), "by", today, _USUAL_DEADLINE, help=_("By when R should be under 1.")
        )
    with _row():
        covered = _by_age(
            _("Already vaccinated (%)"), "covered", 0.0, _("They had a full course, and get no more doses.")
        )
        immune = _by_age(
            _("Already immune (%)"),
            "immune",
            float(np.max(base.known.immune)) if base.known else 0.0,
            _("From infection or from earlier doses, but given a dose like anyone else."),
        )
    figures = _vaccine(base.disease)
    with st.expander(_("My own order, risks and horizon")):
        groups = dict(zip(GROUPS, ages(GROUPS), strict=True))
        order = widgets.choose_many(
            _("My own order"), groups, f"{KEY}.order", placeholder=_("Choose ages, first to last")
        )
        with _row():
            usual = _("As for the disease")
            fatality = _by_age(_("Infections who die (%)"), "fatality", None, placeholder=usual)
            admitted = _by_age(_("Infections admitted (%)"), "admitted", None, placeholder=usual)
        with _row():
            guess = outbreak_of(base.outlook, base.disease).incidence if base.outlook else 1.0
            incidence = _number(
                _("Infections a day today"), "incidence", significant(guess, 3), 0.01, LARGEST_POPULATION
            )
            days = _number(_("Days ahead"), "days", _USUAL_DAYS, 1, MAX_DAYS)
    if not base.outlook:
        navigation.link_to("fit", _("Start from your own case data"))

    if base.outlook:
        outbreak = outbreak_of(base.outlook, base.disease, base.warnings)
    elif base.r0 is None:
        return _("We have no checked R₀ for {disease}. Give one.", disease=disease_name(base.disease.id))
    else:
        outbreak = stated_outbreak(base.disease, base.r0, None, today)
    if isinstance(figures, str):
        return figures
    community = Community(base.disease.id, base.population, base.country, covered, immune, admitted, fatality)
    rollout = Rollout(community, Vaccine(**figures), pace or 1.0, start, supply, uptake, order)
    if incidence and incidence != significant(guess, 3):
        outbreak = replace(outbreak, incidence=incidence)
    return rollout, outbreak, int(days or _USUAL_DAYS), deadline
