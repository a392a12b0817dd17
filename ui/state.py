"""The model in use and the way Explore shows it. One visitor's, and kept across pages."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import streamlit as st

from epimodels.model import BUILT_IN, Model, built_in_model
from epimodels.model.loading import as_declared
from epimodels.model.population import ASSUMED_POPULATION, population_size
from epimodels.reporting.units import Units

CUSTOM = "custom"


@dataclass(frozen=True)
class View:
    """`population` turns a model in shares into people."""

    days: int
    people: bool
    log: bool
    population: float

    def units(self, model: Model) -> Units:
        return Units.of(model, self.people, self.population)


def _first_view(model: Model) -> View:
    population = model.declaration.population or ASSUMED_POPULATION
    return View(model.days, model.declaration.units == "people", False, population)


def model() -> Model:
    current: Model = st.session_state.setdefault("model", built_in_model(BUILT_IN[0]))
    return current


def view() -> View:
    current: View = st.session_state.setdefault("view", _first_view(model()))
    return current


def days() -> int:
    return view().days


def set_view(**changes: Any) -> None:
    st.session_state["view"] = replace(view(), **changes)


def set_model(new: Model, days: int | None = None, *, population: float | None = None) -> None:
    """Another model or preset brings its own horizon. The values left behind are kept for a return."""
    old, new = model(), as_declared(new)
    st.session_state.setdefault("models", {}).update({key_of(old): old, key_of(new): new})
    if (key_of(new), new.declaration.units, new.time_unit) != (
        key_of(old),
        old.declaration.units,
        old.time_unit,
    ):
        st.session_state["view"] = replace(_first_view(new), log=view().log)
    elif new.preset != old.preset:
        set_view(days=new.days)
    st.session_state["model"] = new
    if days is not None:
        set_view(days=days)
    if population is not None:
        set_view(population=population)


def key_of(model: Model) -> str:
    return model.id or CUSTOM


def custom_model() -> Model | None:
    custom: Model | None = st.session_state.get("models", {}).get(CUSTOM)
    return custom


def keep_custom_model(model: Model) -> None:
    """Put the visitor's own model on offer, without choosing it."""
    st.session_state.setdefault("models", {})[CUSTOM] = as_declared(model)


def choices() -> dict[str, Model]:
    """Every model on offer, with the values that this visitor last gave it."""
    return {id: built_in_model(id) for id in BUILT_IN} | dict(st.session_state.get("models", {}))


def population(model: Model) -> float:
    """The people that the model stands for. A number that the visitor gave belongs to the model in use."""
    in_use = key_of(model) == key_of(st.session_state.get("model", model))
    return population_size(model, view().population if in_use else None)


def hold(key: str) -> None:
    """Have the browser keep a copy of this setting, in case the server loses the visit."""
    st.session_state.setdefault("held", {})[key] = True


def held() -> dict[str, Any]:
    found = {key: st.session_state.get(key, ...) for key in st.session_state.get("held", ())}
    return {key: value for key, value in found.items() if _plain(value)}


def _plain(value: object) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(_plain, value))
    return value is None or isinstance(value, str | int | float)


def key_for(*parts: object) -> str:
    """Part of a setting's key. Unlike `hash`, it is the same after a restart."""
    return sha256(repr(parts).encode()).hexdigest()[:12]
