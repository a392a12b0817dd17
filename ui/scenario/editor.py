"""Adding, naming and changing scenarios."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from epimodels.language import _, current_language, significant
from epimodels.model import limits
from epimodels.model.rate_constants import transmission_parameters
from epimodels.reporting.rollouts import order_names, rollout_name
from epimodels.reporting.scenario.sentences import describe, describe_scenario, overlap_rule
from epimodels.reporting.scenario.table import COLOURS
from epimodels.scenario import Change, Plan, Scenario
from epimodels.scenario.plan import MAX_INTERVENTIONS, MAX_NAME, MAX_SCENARIOS, STOCK_NAMES
from epimodels.scenario.templates import starters
from epimodels.simulation.interventions import MAX_FACTOR, Intervention
from epimodels.vaccination.rollout import FEWEST_DOSES, ORDERS, Rollout
from ui import navigation, text
from ui.scenario import inputs, state as scenario_state
from ui.scenario.state import guarded, put

_OPEN = "scenarios.editing"


def _new_change(plan: Plan) -> list[Change]:
    names = [
        *plan.model.declaration.stems(transmission_parameters(plan.model)),
        *plan.model.declaration.levers,
        *plan.model.parameter_names,
    ]
    return [Change(name, "scale", 0.8) for name in names[:1]]


def _add(key: str) -> None:
    plan = scenario_state.plan()
    blank = Scenario(STOCK_NAMES["new"].template, tuple(_new_change(plan)))
    scenario_state.keep(plan.adding(starters(plan).get(key, blank)))
    st.session_state[_OPEN] = len(plan.scenarios) if key == "new" else None


def _toggle(index: int) -> None:
    st.session_state[_OPEN] = None if st.session_state.get(_OPEN) == index else index


def _remove(index: int) -> None:
    st.session_state.update({_OPEN: None, "scenarios.removed": scenario_state.plan().scenarios[index]})
    put(index)


def _bring_back() -> None:
    scenario_state.keep(scenario_state.plan().adding(st.session_state.pop("scenarios.removed")))


def _copy_later(index: int) -> None:
    plan = scenario_state.plan()
    scenario = plan.scenarios[index]
    name = _("{name}, two weeks later", name=scenario.title[: MAX_NAME - 28])
    scenario_state.keep(plan.adding(scenario.delayed(14, name[:MAX_NAME])))
    st.session_state[_OPEN] = None


def _rename(index: int, name: str) -> None:
    put(index, replace(scenario_state.plan().scenarios[index], name=name))


def _splice(index: int, position: int, *new: Intervention) -> None:
    scenario = scenario_state.plan().scenarios[index]
    old = scenario.interventions
    put(index, replace(scenario, interventions=(*old[:position], *new, *old[position + 1 :])))


def _edit(index: int, position: int, field: str, value: Any) -> None:
    plan = scenario_state.plan()
    old = plan.scenarios[index].interventions[position]
    if not isinstance(old, Change):
        return
    changes = {field: value}
    now = plan.model.value(changes.get("parameter", old.parameter))
    if field == "action" and value == "set":
        changes["value"] = min(significant(now * old.value, 6), plan.model.quantity(old.parameter).bounds[1])
    elif field == "action":
        changes["value"] = min(significant(abs(old.value / now), 6), MAX_FACTOR) if now else 1.0
    elif field == "parameter" and old.action == "set":
        changes["value"] = now
    elif field == "start" and old.end is not None and value >= old.end:
        changes["end"] = old.end + value - old.start
    _splice(index, position, replace(old, **changes))


def _change_form(plan: Plan, index: int, position: int, change: Change) -> None:
    key, edit = f"scenarios.{index}.{position}", partial(_edit, index, position)
    quantity, dated = plan.model.quantity(change.parameter), not isinstance(plan.start, int)
    titles = {name: plan.model.quantity(name).title for name in plan.model.adjustable_names}
    inputs.choice(_("Parameter"), f"{key}.parameter", titles, change.parameter, partial(edit, "parameter"))
    with st.container(horizontal=True):
        actions = {"scale": _("Multiply by"), "set": _("Set to")}
        inputs.choice(_("Action"), f"{key}.action", actions, change.action, partial(edit, "action"))
        low, high = quantity.bounds if change.action == "set" else (0.0, MAX_FACTOR)
        hint = _("Without this intervention it is {value:.4g}.", value=plan.model.value(change.parameter))
        label = _("Value") if change.action == "set" else _("Factor")
        inputs.number(
            label, f"{key}.value", change.value, partial(edit, "value"), low=low, high=high, help=hint
        )
    with st.container(horizontal=True):
        inputs.day(
            _("From") if dated else _("From day"), f"{key}.start", plan, change.start, partial(edit, "start")
        )
        hint = _("The change builds up evenly over this many days.")
        inputs.number(
            _("Ramp (days)"),
            f"{key}.ramp",
            change.ramp,
            partial(edit, "ramp"),
            high=limits.MAX_DAYS,
            help=hint,
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        ends = inputs.bound(
            f"{key}.ends", change.end is not None, lambda on: edit("end", change.start + 28 if on else None)
        )
        st.toggle(_("It ends"), **ends, width="stretch")
        if change.end is not None:
            last = max(change.end - 1, 0)
            inputs.day(_("Last day"), f"{key}.end", plan, last, lambda day: edit("end", day + 1))


def _rollout_form(plan: Plan, index: int, rollout: Rollout) -> None:
    def edit(**changes: Any) -> None:
        scenario, new = plan.scenarios[index], replace(rollout, **changes)
        # A name that we gave follows the order, unless that name is taken.
        ours = scenario.name == rollout_name(rollout)
        free = all(other.name != rollout_name(new) for other in plan.scenarios)
        put(index, replace(scenario, name=rollout_name(new) if ours and free else scenario.name, rollout=new))

    key, orders = f"scenarios.{index}.rollout", {rollout.order_id: rollout.order} | dict(ORDERS)
    names = {id: name for id, name in order_names().items() if id in orders}
    inputs.choice(_("Order"), f"{key}.order", names, rollout.order_id, lambda id: edit(order=orders[id]))
    with st.container(horizontal=True):
        pace = rollout.doses_a_day
        inputs.number(
            _("Doses a day"), f"{key}.pace", pace, lambda new: edit(doses_a_day=new), low=FEWEST_DOSES
        )
        inputs.day(_("First dose"), f"{key}.start", plan, rollout.start, lambda day: edit(start=day))
    navigation.link_to("vaccination", _("Plan the supply, the uptake and the vaccine"))


def _form(plan: Plan, index: int, scenario: Scenario) -> None:
    name = inputs.bound(f"scenarios.{index}.name", scenario.title, partial(_rename, index))
    st.text_input(_("Name"), max_chars=MAX_NAME, autocomplete="off", **name)
    if scenario.rollout:
        with st.container(border=True, gap="xsmall"):
            _rollout_form(plan, index, scenario.rollout)
    for position, intervention in enumerate(scenario.interventions):
        with st.container(border=True, gap="xsmall"):
            if isinstance(intervention, Change):
                _change_form(plan, index, position, intervention)
            else:
                text.say(describe(plan, intervention))
            st.button(
                _("Remove this intervention"),
                key=f"scenarios.{index}.{position}.remove",
                type="tertiary",
                icon=":material/close:",
                on_click=guarded(_splice),
                args=(index, position),
            )
    count = len(scenario.interventions)
    with st.container(horizontal=True):
        st.button(
            _("Add an intervention"),
            icon=":material/add:",
            disabled=count >= MAX_INTERVENTIONS,
            on_click=guarded(_splice),
            args=(index, count, *_new_change(plan)),
        )
        st.button(
            _("Copy, two weeks later"),
            icon=":material/schedule:",
            on_click=guarded(_copy_later),
            args=(index,),
        )
    text.caption(overlap_rule())


def _card(plan: Plan, index: int, scenario: Scenario) -> None:
    editing = st.session_state.get(_OPEN) == index
    with st.container(horizontal=True, vertical_alignment="center", gap="small", wrap=False):
        mark = f'<span style="color: {COLOURS[index + 1]}">●</span>'
        st.markdown(f"{mark} **{text.plain(scenario.title)}**", unsafe_allow_html=True, width="stretch")
        label = _("Done") if editing else _("Edit")
        st.button(label, key=f"scenarios.{index}.edit", type="tertiary", on_click=_toggle, args=(index,))
        st.button(
            _("Remove"),
            key=f"scenarios.{index}.remove",
            type="tertiary",
            on_click=guarded(_remove),
            args=(index,),
        )
    text.caption(describe_scenario(plan, scenario))
    if editing:
        _form(plan, index, scenario)


def editor(plan: Plan) -> None:
    taken = {scenario.name for scenario in plan.scenarios}
    offered = {key: s.title for key, s in starters(plan).items() if s.name not in taken}
    offered["new"] = _("My own…")
    key = f"scenarios.add.{current_language()}"
    full = len(plan.scenarios) >= MAX_SCENARIOS
    with st.container(horizontal=True):
        st.menu_button(
            _("Six scenarios is the most") if full else _("Add a scenario"),
            list(offered),
            format_func=lambda id: text.plain(offered[id]),
            key=key,
            icon=":material/add:",
            disabled=full,
            on_click=guarded(lambda: _add(st.session_state[key])),
        )
        if "scenarios.removed" in st.session_state and not full:
            st.button(_("Undo"), icon=":material/undo:", on_click=guarded(_bring_back))
    if not any(scenario.rollout for scenario in plan.scenarios):
        navigation.link_to("vaccination", _("Plan a vaccine roll-out"))
    cards = dict(enumerate(plan.scenarios))
    # One being edited stands alone, beside the chart that it moves.
    editing = st.session_state.get(_OPEN)
    with st.container(gap="xsmall"):
        for index in [editing] if editing in cards else cards:
            with st.container(border=True, gap="xsmall", key=f"scenario-{index}"):
                _card(plan, index, cards[index])
