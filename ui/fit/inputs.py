"""The Fit page's controls. They only describe a fit; the button starts it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import streamlit as st

from epimodels.cases import CaseSeries
from epimodels.fitting.constants import LARGEST_POPULATION
from epimodels.fitting.options import LONGEST_FORECAST, MOST_GENERATIONS, REPORTING, FitOptions
from epimodels.fitting.parameters import default_free
from epimodels.fitting.structure import default_model
from epimodels.forecasting.diseases import Disease
from epimodels.language import _, translate
from epimodels.model import BUILT_IN, Model, built_in_model
from epimodels.model.rate_constants import transmission_parameters
from epimodels.model.transmission import flow_name
from epimodels.reporting.fit.sentences import method_names
from epimodels.reporting.fit.tables import quantity_title
from epimodels.teaching.glossary import define
from ui import state, text, widgets
from ui.cases.source import source_in_use
from ui.fit import disease as disease_inputs, state as fit_state

GENERAL = "general"


@dataclass(frozen=True, eq=False)
class Request:
    series: CaseSeries
    model: Model
    population: float
    choices: dict[str, Any]
    # The keywords `disease` (None if it is not known), `reporting_range`, `immune` and `incomplete`.
    known: dict[str, Any]

    @property
    def inputs(self) -> Hashable:
        return fingerprint(self.series), self.model, self.population, repr(self.choices), repr(self.known)

    @property
    def generation(self) -> tuple[float, float]:
        """The generation time's mean and standard deviation, in days."""
        if disease := self.known["disease"]:
            return disease.generation_time, disease.generation_sd
        return disease_inputs.DEFAULT_GENERATION, disease_inputs.DEFAULT_GENERATION


def fingerprint(series: CaseSeries | None) -> Hashable:
    """Equal for equal counts, which a series with NaN in it is not."""
    if series is None:
        return None
    others = fingerprint(series.recoveries), fingerprint(series.deaths)
    return series.kind, series.times, np.array(series.values).tobytes(), series.previous, others


def models(disease: Disease | None = None) -> dict[str, Model]:
    """With their declared values: those in Explore may be the last state of an earlier fit."""
    plain = disease.model() if disease else default_model()
    offered = {GENERAL: plain} | {id: built_in_model(id) for id in BUILT_IN}
    if custom := state.custom_model():
        offered[state.CUSTOM] = custom.with_preset(custom.preset)
    return offered


def model_name(model: Model) -> str:
    if model == default_model():
        return _("SIR, infectious for 7 days")
    if model.id == "seir" and model != built_in_model(model.id):
        return _("Plain model for the disease")
    name = model.declaration.name
    return translate(name) if model.id else _("Your model: {name}", name=name)


def _population(series: CaseSeries) -> float:
    """Each place keeps its own, so that one town's population never slips into another's fit."""
    key = f"fit.population.{disease_inputs.place_key(series)}"
    if (handed := fit_state.handed()) and handed.population:
        st.session_state[key] = handed.population
    return widgets.number_box(
        _("Population"),
        key,
        series.population or 0,
        high=LARGEST_POPULATION,
        help=_("The number of people among whom these cases arose."),
    )


def _estimated(model: Model, key: str, alongside: list[str]) -> dict[str, Any]:
    usual = list(default_free(model, alongside))
    titles = {
        name: quantity_title(model, name)
        for name in (*model.parameter_names, *model.compartment_names, REPORTING)
    }
    free = widgets.choose_many(
        _("What to estimate"),
        titles,
        f"{key}.free.{'.'.join(alongside)}",
        usual,
        help=define("identifiability"),
        wrap=True,
    )
    bounds = {}
    limited = widgets.choose_many(
        _("Set bounds on"),
        {name: titles[name] for name in free},
        f"{key}.bounded",
        placeholder=_("None: use wide bounds"),
    )
    for name in limited:
        low, high = model.span(name) if name in model.values else (0.01, 1.0)
        left, right = st.columns(2)
        with left:
            low = widgets.number_box(
                _("{name}: lowest", name=titles[name]), f"{key}.low.{name}", low, low=-1e15
            )
        with right:
            high = widgets.number_box(
                _("{name}: highest", name=titles[name]), f"{key}.high.{name}", high, low=-1e15
            )
        bounds[name] = (low, high)
    plain = set(free) == set(usual) and transmission_parameters(model)
    return {"free": None if plain else free, "bounds": bounds}


def _assumed(model: Model, key: str, free: list[str]) -> dict[str, float]:
    held = {
        name: quantity_title(model, name)
        for name in (*model.parameter_names, *model.compartment_names)
        if name not in free
    }
    names = widgets.choose_many(
        _("Assume other values for"), held, f"{key}.assumed", placeholder=_("None: use the model's values")
    )
    fixed = {}
    for name in names:
        low, high = model.quantity(name).bounds
        fixed[name] = widgets.number_box(
            held[name], f"{key}.value.{name}", model.values[name], low=low, high=high
        )
    return fixed


def _observation(series: CaseSeries, model: Model, key: str) -> dict[str, Any]:
    choices: dict[str, Any] = {}
    if series.kind == "active":
        titles = {name: model.quantity(name).title for name in model.curve_names}
        choices["compartments"] = widgets.choose_many(
            _("Active cases are"), titles, f"{key}.compartments", model.declaration.template.infected
        )
    else:
        flows = {i: str(flow_name(i, f)) for i, f in enumerate(model.declaration.typed_flows)}
        choices["flows"] = widgets.choose_many(
            _("New cases count"),
            flows,
            f"{key}.flows",
            model.declaration.typed_as(model.system.case_flows),
        )
    others = {"recoveries": _("Recoveries"), "deaths": _("Deaths")}
    if present := {name: label for name, label in others.items() if getattr(series, name)}:
        choices["alongside"] = widgets.choose_many(
            _("Fit alongside"), present, "fit.alongside", placeholder=_("Cases only")
        )
    if series.kind != "active" and series.spacing == 1:
        patterns = {"auto": _("If seen"), "yes": _("Yes"), "no": _("No")}
        choices["weekday"] = {"yes": True, "no": False}.get(
            widgets.pick(_("Weekday pattern"), patterns, "fit.weekday")
        )
    return choices


def _search() -> dict[str, Any]:
    losses = {
        "negbin": _("Negative binomial"),
        "poisson": _("Poisson"),
        "sse": _("Squared error"),
        "mape": _("MAPE"),
    }
    kinds = {"auto": _("As the data call for"), "constant": _("Constant"), "weekly": _("Weekly")}
    choices: dict[str, Any] = {
        "transmission": widgets.choose(_("Transmission"), kinds, "fit.transmission"),
        "loss": widgets.choose(_("Loss"), losses, "fit.loss"),
        "method": widgets.choose(_("Optimiser"), method_names(), "fit.method"),
    }
    left, right = st.columns(2)
    with left:
        choices["seed"] = int(widgets.number_box(_("Seed"), "fit.seed", 0, high=1e9, whole=True))
    if choices["method"] != "lm":
        with right:
            generations = widgets.number_box(
                _("Generations"),
                "fit.generations",
                FitOptions.generations,
                low=1,
                high=MOST_GENERATIONS,
                whole=True,
            )
        choices["generations"] = int(generations)
    return choices


def _advanced(series: CaseSeries, disease: Disease | None) -> tuple[Model, dict[str, Any]]:
    unknowns, reports, search = st.columns([1.3, 1, 1], gap="medium")
    offered = models(disease)
    names = {id: model_name(model) for id, model in offered.items()}
    with unknowns:
        id = widgets.choose(_("Model"), names | {GENERAL: _("Plain model for the disease")}, "fit.model")
    model = offered[id]
    # A rate assumed for one disease must not carry over to another.
    key = f"fit.{id}.{state.key_for(model.declaration.source, id == GENERAL and disease and disease.id)}"
    with reports:
        choices = _observation(series, model, key)
    with unknowns:
        if id != GENERAL and len(model.declaration.presets) > 1:
            presets = {name: translate(preset.label) for name, preset in model.declaration.presets.items()}
            model = model.with_preset(widgets.choose(_("Preset"), presets, f"{key}.preset", model.preset))
        alongside = choices.get("alongside", [])
        choices |= _estimated(model, key, alongside)
        free = list(default_free(model, alongside)) if choices["free"] is None else choices["free"]
        choices["fixed"] = _assumed(model, key, free)
    with search:
        return model, choices | _search()


def request_for(series: CaseSeries) -> tuple[Request | None, bool]:
    """What the controls ask for, and whether the button was pressed. None while a figure is amiss."""
    picker, people, ahead, button = st.columns([3, 1.5, 1.5, 1.6], vertical_alignment="bottom")
    remarks, problems = st.container(), st.container()
    with picker:
        chosen = disease_inputs.choose_disease(series, source_in_use())
    with people:
        population = _population(series)
    with ahead:
        days = widgets.number_box(
            _("Days to forecast"), "fit.forecast", LONGEST_FORECAST, high=LONGEST_FORECAST, whole=True
        )
    pressed = button.button(
        _("Fit the model"), type="primary", icon=":material/play_arrow:", width="stretch", key="fit.go"
    )
    with st.expander(_("Disease and reports"), icon=":material/coronavirus:", key="fit.known"):
        known = disease_inputs.details(series, chosen, problems)
    disease = known["disease"] if known else None
    with st.expander(_("Advanced"), icon=":material/settings:", key="fit.advanced"):
        model, choices = _advanced(series, disease)
    if known is None:
        return None, False
    with remarks:
        other_model = None if st.session_state["fit.model"] == GENERAL else model_name(model)
        rates = set(model.parameter_names) - set(transmission_parameters(model))
        other_rates = not rates.isdisjoint([*choices["fixed"], *(choices["free"] or ())])
        text.caption(disease_inputs.caption(chosen, disease, other_model, other_rates))
    if not population:
        text.note(_("Enter the population, then fit the model."))
    choices |= {"reporting": known.pop("reporting") or 1.0, "forecast": int(days)}
    return Request(series, model, population, choices, known), pressed and population > 0
