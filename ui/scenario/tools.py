"""Questions asked of a plan: the least change that meets a goal, and what a vaccination rate means."""

import streamlit as st

from epimodels.analysis.levers import advisable_levers
from epimodels.language import _
from epimodels.reporting.scenario.dates import day_text
from epimodels.reporting.scenario.sentences import (
    coverage_meaning,
    dose_rows,
    goal_answer,
    goal_caveats,
    rate_meaning,
)
from epimodels.scenario import Goal, Plan, seek_goal
from epimodels.scenario.goals import Target
from epimodels.scenario.plan import MAX_DAYS
from ui import text, widgets
from ui.jobs import background
from ui.scenario import inputs, state as scenario_state


def _day(label: str, key: str, plan: Plan, usual: int, first: int, last: int) -> int:
    """A day that the visitor chooses, kept within the plan."""
    chosen = int(min(max(st.session_state.get(key, usual), first), last))
    with st.container(width=150):
        inputs.day(label, f"{key}.box", plan, chosen, lambda day: st.session_state.update({key: day}))
    return chosen


def goal(plan: Plan) -> None:
    model = plan.model
    if not model.parameter_names:
        text.note(_("This model has no parameters to change."))
        return
    targets: dict[Target, str] = {
        "r0": _("R under 1") if plan.outlook else _("R₀ under 1"),
        "capacity": _("Peak within capacity"),
    }
    levers = {name: model.quantity(name).title for name in (*advisable_levers(model), *model.parameter_names)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        target = widgets.pick(_("Goal"), targets, "scenarios.goal.target")
        lever = widgets.choose(_("Lever"), levers, "scenarios.goal.lever", width=340)
        start = (
            0 if target == "r0" else _day(_("Starting on"), "scenarios.goal.start", plan, 0, 0, plan.days - 1)
        )
    if target == "capacity" and plan.capacity is None:
        text.note(_("Enter a capacity at the top of the page first."))
        return
    question = (plan.base, lever, target, start)
    if plan.draws() or plan.outlook or target == "capacity":
        found = background.computed("scenarios.goal", question, seek_goal, *question[:3], start=start)
    else:
        if st.session_state.get("scenarios.goal.found", (None,))[0] != question:
            st.session_state["scenarios.goal.found"] = question, seek_goal(*question[:3])
        found = st.session_state["scenarios.goal.found"][1]
    if found:
        _answer(plan, found)


def _answer(plan: Plan, found: Goal) -> None:
    text.lead(goal_answer(plan, found))
    said = goal_caveats(plan, found)
    if found.change and found.target == "r0" and plan.outlook:
        said.insert(0, _("This is the least change that brings R under 1 at the best estimate."))
    elif found.change and found.target == "r0":
        said.insert(0, _("This is the least change that brings R₀ under 1 at the best estimate."))
    elif found.change:
        said.insert(
            0,
            _(
                "This is the least change that keeps the peak within capacity for {days} days.",
                days=plan.days,
            ),
        )
    if said:
        text.say(" ".join(said))
    if found.change:
        st.button(
            _("Add it as a scenario"),
            icon=":material/add:",
            on_click=scenario_state.guarded(scenario_state.add),
            args=(
                _("Just enough to stop the growth") if found.target == "r0" else _("Just within capacity"),
                [found.change],
            ),
        )


def doses(plan: Plan) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        rate = widgets.number_box(_("Rate (% a day)"), "scenarios.doses.rate", 1, high=100, width=130)
        days = _day(_("Coverage by"), "scenarios.doses.day", plan, 50, 1, MAX_DAYS)
    text.lead(rate_meaning(rate / 100, days, plan.people))
    text.caption(
        _(
            "A rate applies to those still waiting, so fewer doses are given each day. "
            "The doses above are for "
            "{people:.0f} people, none of them vaccinated yet.",
            people=plan.people,
        )
    )
    if rows := dose_rows(plan, days):
        time = day_text(plan, days)
        header = [
            _("Scenario"),
            _("Lever"),
            _("Most doses a day"),
            _("Doses by {time}", time=time),
            _("Reached by {time}", time=time),
        ]
        widgets.table(header, rows)
        text.caption(
            _("“Reached” is the share of those waiting at the start, if none fell ill or died first.")
        )
    if said := coverage_meaning(plan):
        st.markdown(text.bullets(said))
