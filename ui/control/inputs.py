"""The control problem that a visitor sets.

A box follows the suggestion for the model in use until the visitor types in it. What they typed is
kept for each model, preset and control.
"""

from collections.abc import Hashable
from typing import Any

import streamlit as st

from epimodels.analysis.levers import advisable_levers
from epimodels.control.defaults import suggested_bounds, suggested_cost, suggested_problem
from epimodels.control.problem import MAX_CONTROLS, MAX_WEIGHT, MIN_EFFORT, Control, Problem, controllable
from epimodels.language import InputError, _, message
from epimodels.model import Model, limits
from epimodels.model.naming import names_a_control
from epimodels.scenario.plan import MAX_DAYS
from ui import state, text, widgets

_WIDTH = 165


def _typed(*scope: Hashable) -> dict[str, Any]:
    model = state.model()
    kept: dict[Hashable, dict[str, Any]] = st.session_state.setdefault("control.typed", {})
    return kept.setdefault((state.key_of(model), model.preset, *scope), {})


def _box(label: str, place: tuple[str, str], suggested: float, **more: Any) -> float:
    """`place` is a control and a field. What belongs to the whole problem is kept with the first control."""
    control, field = place
    key, typed = f"control.box.{control}.{field}", _typed(control)
    st.session_state[key] = typed.get(field, suggested)
    return widgets.number_box(
        label, key, suggested, on_change=lambda value: typed.update({field: value}), width=_WIDTH, **more
    )


def _horizon() -> int:
    return min(state.days(), MAX_DAYS)


def _key(name: str) -> str:
    return f"control.{name}.{state.key_of(state.model())}"


def _row() -> Any:
    return st.container(horizontal=True, vertical_alignment="bottom")


def _names(model: Model) -> tuple[str, ...]:
    known = controllable(model)
    if not known:
        raise InputError(message("This model has no parameter to control. Declare one."))
    meant = filter(names_a_control, model.declaration.levers)
    names = [name for name in dict.fromkeys([*meant, *advisable_levers(model), *known]) if name in known]
    titles = {name: model.quantity(name).title for name in names}
    first = widgets.choose(
        _("Control"), titles, _key("parameter"), help=_("The parameter that may change with time."), width=300
    )
    del titles[first]
    st.session_state[_key("others")] = st.session_state.get(_key("others"), [])[: MAX_CONTROLS - 1]
    others = widgets.choose_many(
        _("Further controls"),
        titles,
        _key("others"),
        max_selections=MAX_CONTROLS - 1,
        placeholder=_("None added"),
        width=300,
    )
    return first, *others


def _control(model: Model, name: str, several: bool, weighted: bool) -> Control:
    (suggested,), quantity = suggested_problem(model, name, _horizon()).controls, model.quantity(name)

    def box(label: str, field: str, span: tuple[float, float], help: str) -> float:
        label = f"{quantity.short}: {label}" if several else label
        low, high = span
        return _box(label, (name, field), getattr(suggested, field), low=low, high=high, help=help)

    rest = box(
        _("With no control"), "rest", quantity.bounds, _("The parameter's value when nothing is done.")
    )
    beyond = _("The value at full control. It may lie above or below the value with no control.")
    bound = box(_("Bound"), "bound", quantity.bounds, beyond)
    if not weighted:
        return Control(name, rest, bound)
    price = _("The price of effort: the square of how far the parameter is moved.")
    return Control(name, rest, bound, box(_("Weight of effort"), "effort", (MIN_EFFORT, MAX_WEIGHT), price))


def _weights(model: Model, first: str) -> tuple[tuple[str, float], ...]:
    key, usual = _key("charged"), dict(suggested_problem(model, first, _horizon()).weights)
    suggested = max(usual.values())
    if not set(st.session_state.get(key, ())) <= set(model.curve_names):
        # The visitor's own model has changed since.
        del st.session_state[key]
    charged = widgets.choose_many(
        _("Compartments that cost"),
        {
            c.name: c.short if len(model.declaration.infected) > 1 else c.title
            for c in map(model.quantity, model.curve_names)
        },
        key,
        list(usual),
        help=_(
            "Each costs its weight times the square of its share of the starting population. "
            "Only the ratio of the weights matters."
        ),
        width=300,
    )
    labels = {name: _("Weight of {name}", name=model.quantity(name).short) for name in charged}
    return tuple(
        (name, _box(label, (first, f"weight.{name}"), suggested, high=MAX_WEIGHT))
        for name, label in labels.items()
    )


def _formula(model: Model, names: tuple[str, ...]) -> str:
    key, usable = _key("cost"), [*model.curve_names, *model.parameter_names, *model.declaration.lets, "t"]
    shown: str = st.session_state.get(key) or suggested_cost(model, names, _horizon())
    st.text_input(
        _("Running cost"),
        **widgets.bind(key, shown, lambda typed: st.session_state.update({key: typed.strip() or None})),
        max_chars=limits.MAX_EXPRESSION_LENGTH,
        autocomplete="off",
        help=text.plain(
            _(
                "What is integrated over time, in the model's own units. Write products with * and decimals "
                "with a point. It may use {names}.",
                names=list(dict.fromkeys(usable)),
            )
        ),
        width=460,
    )
    return shown


def problem_inputs(model: Model) -> Problem:
    top, middle, bottom = _row(), st.container(), _row()
    with top:
        names = _names(model)
        label = _("Horizon ({units})", units=model.time_unit.units)
        days = _box(label, (names[0], "days"), _horizon(), low=1, high=MAX_DAYS, whole=True)
    with bottom:
        forms = {"weights": _("Weights"), "formula": _("Formula")}
        weighted = widgets.pick(_("Cost given by"), forms, _key("form")) == "weights"
        weights, cost = (_weights(model, names[0]), None) if weighted else ((), _formula(model, names))
    controls = []
    for name in names:
        with middle, _row():
            controls.append(_control(model, name, len(names) > 1, weighted))

    def reset() -> None:
        for name in names:
            _typed(name).clear()
        for setting in ("charged", "cost"):
            st.session_state.pop(_key(setting), None)

    top.button(_("Reset"), icon=":material/restart_alt:", on_click=reset)
    return Problem(model, tuple(controls), int(days), weights, cost)


def bound_inputs(problem: Problem) -> tuple[float, ...]:
    model, parameter = problem.model, problem.names[0]
    low, high = model.quantity(parameter).bounds
    labels = _("First bound"), _("Second bound"), _("Third bound")
    suggested = suggested_bounds(model, parameter, _horizon())
    with _row():
        bounds = [
            _box(label, (parameter, f"bound.{index}"), value, low=low, high=high)
            for index, (label, value) in enumerate(zip(labels, suggested, strict=True))
        ]
    return tuple(dict.fromkeys(bounds))
