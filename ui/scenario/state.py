"""The visitor's scenarios and their base, for every page that adds to them or reads them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, Literal, ParamSpec

import streamlit as st

from epimodels.language import InputError, _, message
from epimodels.model import Model
from epimodels.model.loading import in_days
from epimodels.scenario import Plan, Rollout, Scenario, plan_from_fit
from epimodels.scenario.from_fit import usual_days
from epimodels.scenario.plan import MAX_DAYS, MAX_NAME, STOCK_NAMES, plan_days
from epimodels.scenario.templates import first_scenarios
from epimodels.simulation.interventions import Intervention
from ui import state, text
from ui.fit import state as fit_state
from ui.language import in_language

P = ParamSpec("P")
# Only "explore" follows the sliders. The others keep the values that they were given.
Base = Literal["explore", "preset", "fit"]

_PLAN, _PROBLEM = "scenarios.plan", "scenarios.problem"
FOLLOWS = "scenarios.follows"
# Doses take weeks to give, to protect and to show in reports.
_ROLLOUT_DAYS = 90


def stored() -> Plan | None:
    """The plan as last used; None if the visitor has not needed one."""
    found: Plan | None = st.session_state.get(_PLAN)
    return found


def base() -> Base:
    current = stored()
    if current and current.fit:
        return "fit"
    return "explore" if current is None or st.session_state.get(FOLLOWS) else "preset"


def plan() -> Plan:
    if stored() is None and fit_state.latest():
        use_fit()
    elif base() == "explore":
        use_explore()
    current: Plan = st.session_state[_PLAN]
    return current


def keep(new: Plan) -> None:
    if new != stored():
        st.session_state[_PLAN] = new


def update(**changes: Any) -> None:
    keep(replace(plan(), **changes))


def put(index: int, *scenarios: Scenario) -> None:
    """Replace one scenario, or with nothing given remove it."""
    old = plan().scenarios
    update(scenarios=(*old[:index], *scenarios, *old[index + 1 :]))


def _shelf() -> dict[str, Plan]:
    """The plans left behind, by model and for the fit, so that a change of base loses nothing."""
    shelf: dict[str, Plan] = st.session_state.setdefault("scenarios.shelf", {})
    return shelf


def _move(new: Plan, *, follows: bool) -> None:
    """Take the scenarios and settings that the model last had to a new base."""
    old, shelf = stored(), _shelf()
    if old:
        shelf[state.key_of(old.model)] = shelf[_slot(old)] = old
    same_kind = shelf.get(_slot(new))
    if same_kind and state.key_of(same_kind.model) == state.key_of(new.model):
        new = _with_settings(same_kind, new)
    new = _with_scenarios(shelf.get(state.key_of(new.model)), new)
    keep(replace(new, cover=old.cover) if old else new)
    st.session_state[FOLLOWS] = follows


def _slot(plan: Plan) -> str:
    return "fit" if plan.fit else f"{state.key_of(plan.model)}.assumed"


def _with_settings(old: Plan, new: Plan) -> Plan:
    if old.capacity:
        new = _if_valid(new, capacity=old.capacity, capacity_of=old.limited)
    if not new.fit:
        new = replace(new, start=old.start)
    if old.model.preset != new.model.preset:
        return new
    values = new.model.values
    ranges = {
        name: (min(low, values[name]), max(high, values[name]))
        for name, (low, high) in old.ranges.items()
        if name in values
    }
    # A horizon that was left at a fit's default follows the new fit's.
    days = new.days if old.fit and old.days == usual_days(old) else old.days
    return _if_valid(replace(new, days=days), ranges=ranges)


def _with_scenarios(old: Plan | None, new: Plan) -> Plan:
    # Untouched starters are made afresh, for the values in use.
    if old is None or old.scenarios == first_scenarios(old):
        return replace(new, scenarios=first_scenarios(new))
    new = replace(new, scenarios=())
    for scenario in old.scenarios:
        new = _if_valid(new, scenarios=(*new.scenarios, scenario))
    if lost := [scenario.title for scenario in old.scenarios if scenario not in new.scenarios]:
        st.session_state[_PROBLEM] = message(
            "These scenarios were removed, because they do not suit the changed model: {names}.", names=lost
        )
        return new if new.scenarios else replace(new, scenarios=first_scenarios(new))
    return new


def _if_valid(plan: Plan, **changes: Any) -> Plan:
    try:
        return replace(plan, **changes)
    except InputError:
        return plan


def _on(model: Model, days: int) -> Plan:
    population = state.population(model) if model.declaration.units == "shares" else None
    return Plan(model, days=plan_days(model, days), population=population)


def use_explore() -> None:
    new, old = _on(state.model(), state.days()), stored()
    if base() != "explore" or old is None or (old.model, old.population) != (new.model, new.population):
        _move(new, follows=True)


def use_preset(model: Model) -> None:
    _move(_on(model, model.days), follows=False)


def newer_fit() -> bool:
    latest = fit_state.latest()
    return latest is not None and latest.fit is not st.session_state.get("scenarios.fit")


def use_fit() -> None:
    """Base the scenarios on the visitor's latest fit."""
    if latest := fit_state.latest():
        _move(plan_from_fit(latest.fit, region=latest.place), follows=False)
        st.session_state["scenarios.fit"] = latest.fit
    elif base() != "fit":
        if "fit" not in _shelf():
            raise InputError(message("There is no fit yet. Make one on the Fit page."))
        _move(_shelf()["fit"], follows=False)


def add(
    name: str, interventions: Sequence[Intervention], *, model: Model | None = None, days: int | None = None
) -> None:
    """One more scenario. With `model`, the base becomes that model. On an InputError nothing changes."""
    before = plan()
    follows = base() == "explore"
    scenario = Scenario(name.strip()[:MAX_NAME] or _("New scenario"), tuple(interventions))
    try:
        if model is not None and in_days(model) != before.model:
            use_explore() if model == state.model() else use_preset(model)
        current = plan()
        keep(replace(current, days=min(days or current.days, MAX_DAYS)).adding(scenario))
    except InputError:
        st.session_state.update({_PLAN: before, FOLLOWS: follows})
        raise


def add_rollout(name: str, rollout: Rollout, stated: Plan | None) -> None:
    """In place of any scenario of that name, or of the ready-made roll-out. The horizon lets it show.

    The base becomes the `stated` outbreak, or without one, the fit.
    """
    if stated:
        _move(stated, follows=False)
        update(start=stated.start, days=stated.days, ranges=stated.ranges)
    elif newer_fit() or base() != "fit":
        use_fit()
    current, scenario = plan(), Scenario(name[:MAX_NAME], rollout=rollout)
    stale = (scenario.name, STOCK_NAMES["rollout"].template)
    # A roll-out that was planned for other people does not belong beside this one.
    others = tuple(
        other
        for other in current.scenarios
        if other.name not in stale and (other.rollout or rollout).community == rollout.community
    )
    days = max(current.days, min(round(rollout.start) + _ROLLOUT_DAYS, MAX_DAYS))
    keep(replace(current, scenarios=(scenario, *others), days=days))
    st.session_state["scenarios.editing"] = None


def adopt(opened: Plan | None, *, follows: bool) -> None:
    """Take the plan of a file or link as it is."""
    st.session_state.update({_PLAN: opened, FOLLOWS: follows, "scenarios.shelf": {}})
    st.session_state.update({"scenarios.fit": None, "scenarios.editing": None})
    st.session_state.pop("scenarios.main", None)


def guarded(action: Callable[P, None]) -> Callable[P, None]:
    """For a widget's callback: a refused edit changes nothing, and `show_problem` says why."""

    @wraps(action)
    def attempt(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            action(*args, **kwargs)
        except InputError as error:
            st.session_state[_PROBLEM] = error.text

    return in_language(attempt)


def show_problem() -> None:
    if problem := st.session_state.pop(_PROBLEM, None):
        text.fail(problem)
