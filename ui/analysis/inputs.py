"""The Analysis page's inputs. Each follows the model in use until the visitor changes it."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from epimodels.analysis import analyse
from epimodels.analysis.ranges import Axis, axis, telling_span
from epimodels.language import InputError, _, parse_numbers
from epimodels.language.formats import exact_text
from epimodels.model import Model
from epimodels.model.limits import MAX_DAYS
from epimodels.reporting.analysis.tables import by_influence
from epimodels.reporting.units import Units
from ui import state, text, widgets


def units(model: Model) -> Units:
    return state.view().units(model)


def following(model: Model, name: str, default: Any) -> str:
    """The key of an input whose value moves with its default, while the two are the same."""
    key = f"analysis.{state.key_of(model)}.{name}"
    if st.session_state.get(key) == st.session_state.get(f"{key}.default") or key not in st.session_state:
        st.session_state[key] = default
    st.session_state[f"{key}.default"] = default
    return key


def titles(model: Model, names: Sequence[str]) -> dict[str, str]:
    return {name: model.quantity(name).title for name in names}


def leading_parameters(model: Model) -> list[str]:
    """The levers, then the rest by their influence on R0."""
    return list(dict.fromkeys([*model.declaration.levers, *by_influence(model)]))


def parameter(model: Model, label: str, slot: str, *, besides: str | None = None) -> str:
    names = [name for name in leading_parameters(model) if name != besides]
    return widgets.choose(label, titles(model, names), f"analysis.{state.key_of(model)}.{slot}", width=330)


def span(model: Model, name: str, slot: str, default: tuple[float, float]) -> tuple[float, float]:
    quantity = model.quantity(name)
    labels = (_("{name} from", name=quantity.short), _("{name} to", name=quantity.short))
    least, most = quantity.bounds
    low, high = (
        widgets.number_box(
            label, following(model, f"{slot}.{name}.{end}", value), value, low=least, high=most, width=100
        )
        for end, (label, value) in enumerate(zip(labels, default, strict=True))
    )
    return low, high


def usual_span(model: Model, name: str) -> tuple[float, float]:
    return telling_span(model, name, analyse(model).thresholds[name])


def parameter_axis(model: Model, label: str, slot: str, *, besides: str | None = None) -> Axis:
    with st.container(horizontal=True):
        name = parameter(model, label, slot, besides=besides)
        ends = span(model, name, slot, usual_span(model, name))
    return axis(model, name, ends)


def days(model: Model, slot: str, default: int) -> int:
    key = following(model, f"{slot}.days", default)
    label = str(model.time_unit.plural)
    return int(widgets.number_box(label, key, default, low=1, high=MAX_DAYS, whole=True, width=100))


def values(model: Model, name: str, default: tuple[float, ...]) -> tuple[float, ...]:
    """A typed list. A bad one gets a message, and the last good one stays."""
    key = following(model, f"values.{name}", default)
    problem = None
    if (typed := st.session_state.pop(f"{key}.typed", None)) is not None:
        try:
            st.session_state[key] = _parsed(model, name, typed)
        except InputError as error:
            problem = error
    shown = "; ".join(map(exact_text, st.session_state[key]))
    bound = widgets.bind(key, shown, lambda entry: st.session_state.update({f"{key}.typed": entry}))
    st.text_input(_("Values"), **bound, max_chars=300, autocomplete="off", width=330)
    if problem:
        text.fail(problem)
    return tuple(st.session_state[key])


def _parsed(model: Model, name: str, typed: str) -> tuple[float, ...]:
    numbers = set(parse_numbers(typed))
    for number in numbers:
        model.with_values({name: number})
    return tuple(sorted(numbers))
