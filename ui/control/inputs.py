"""The control problem that a visitor sets.

A box follows the suggestion for the model in use until the visitor types in it. What they typed is
kept for each model, preset and control.
"""

from collections.abc import Hashable
from typing import Any

import streamlit as st

from epimodels.analysis.levers import advisable_levers
from epimodels.control.defaults import suggested_bounds, suggested_problem
from epimodels.control.problem import MAX_WEIGHT, MIN_EFFORT, Problem
from epimodels.language import InputError, _, message
from epimodels.model import Model
from epimodels.scenario.plan import MAX_DAYS
from ui import state, widgets

_WIDTH = 132


def _typed(*scope: Hashable) -> dict[str, Any]:
    model = state.model()
    kept: dict[Hashable, dict[str, Any]] = st.session_state.setdefault("control.typed", {})
    return kept.setdefault((state.key_of(model), model.preset, *scope), {})


def _box(label: str, typed: dict[str, Any], field: str, suggested: float, **more: Any) -> float:
    key = f"control.{field}"
    st.session_state[key] = typed.get(field, suggested)
    return widgets.number_box(
        label, key, suggested, on_change=lambda value: typed.update({field: value}), width=_WIDTH, **more
    )


def _horizon() -> int:
    return min(state.days(), MAX_DAYS)


def _parameter(model: Model) -> str:
    if not model.parameter_names:
        raise InputError(message("This model has no parameter to control. Declare one."))
    names = dict.fromkeys([*advisable_levers(model), *model.parameter_names])
    return widgets.choose(
        _("Control"),
        {name: model.quantity(name).title for name in names},
        f"control.parameter.{state.key_of(model)}",
        help=_("The parameter that may change from day to day."),
        width=340,
    )


def problem_inputs(model: Model) -> Problem:
    first, second = (st.container(horizontal=True, vertical_alignment="bottom") for _row in range(2))
    with first:
        parameter = _parameter(model)
        suggested, typed = suggested_problem(model, parameter, _horizon()), _typed(parameter)
        low, high = model.quantity(parameter).bounds
        rest = _box(
            _("With no control"),
            typed,
            "rest",
            suggested.rest,
            low=low,
            high=high,
            help=_("The parameter's value when nothing is done. It costs no effort."),
        )
        bound = _box(
            _("Bound"),
            typed,
            "bound",
            suggested.bound,
            low=low,
            high=high,
            help=_("The value at full control. It may lie above or below the value with no control."),
        )
        days = _box(_("Horizon (days)"), typed, "days", suggested.days, low=1, high=MAX_DAYS, whole=True)
        effort = _box(
            _("Weight of effort"),
            typed,
            "effort",
            suggested.effort,
            low=MIN_EFFORT,
            high=MAX_WEIGHT,
            help=_("The price of a day's effort: the square of how far the parameter is moved."),
        )
    key = f"control.charged.{state.key_of(model)}"
    if not set(st.session_state.get(key, ())) <= set(model.curve_names):
        # The visitor's own model has changed since.
        del st.session_state[key]
    with second:
        charged = widgets.choose_many(
            _("Compartments that cost"),
            {
                c.name: c.short if len(model.declaration.infected) > 1 else c.title
                for c in map(model.quantity, model.curve_names)
            },
            key,
            model.declaration.template.infected,
            help=_(
                "Each day costs the weight times the square of the compartment's share of the "
                "starting population. Only the ratio of the weights matters."
            ),
            width=340,
        )
        weights = tuple(
            (
                name,
                _box(
                    _("Weight of {name}", name=model.quantity(name).short),
                    typed,
                    f"weight.{name}",
                    suggested.weights[0][1],
                    high=MAX_WEIGHT,
                ),
            )
            for name in charged
        )

    def reset() -> None:
        typed.clear()
        st.session_state.pop(key, None)

    first.button(_("Reset"), icon=":material/restart_alt:", on_click=reset)
    return Problem(model, parameter, rest, bound, weights, effort, int(days))


def bound_inputs(problem: Problem) -> tuple[float, ...]:
    model, parameter = problem.model, problem.parameter
    low, high = model.quantity(parameter).bounds
    labels = _("First bound"), _("Second bound"), _("Third bound")
    suggested = suggested_bounds(model, parameter, _horizon())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        bounds = [
            _box(label, _typed(parameter), f"bound.{index}", value, low=low, high=high)
            for index, (label, value) in enumerate(zip(labels, suggested, strict=True))
        ]
    return tuple(dict.fromkeys(bounds))
