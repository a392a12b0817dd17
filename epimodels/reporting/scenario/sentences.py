"""Interventions, goals and vaccination rates in plain words."""

import math

from epimodels.cases.series import MONTH, day_number
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.forecasting.assessment import horizons, is_monthly
from epimodels.forecasting.future import period_of
from epimodels.intervals import about
from epimodels.language import _, format_number, format_percent, translate
from epimodels.language.formats import percent_up
from epimodels.model import Model
from epimodels.model.elements import Quantity
from epimodels.model.rate_constants import transmission_parameters
from epimodels.reporting.rollouts import describe_rollout
from epimodels.reporting.scenario.dates import day_text
from epimodels.scenario import Change, Goal, Plan, Scenario, Schedule
from epimodels.scenario.dose_rates import coverage, dose_counts
from epimodels.scenario.goals import CONFIDENCE
from epimodels.scenario.plan import baseline_name
from epimodels.simulation.interventions import Intervention


def report_days(plan: Plan) -> float:
    """The days that a count of new cases is shown for: one, a week or a month, as the reports came."""
    fit, spacing = plan.fit, 1.0
    if plan.outlook:
        spacing = plan.outlook.future.spacing
    elif fit and fit.kind == "new":
        spacing = (day_number(fit.last) + 1 - day_number(fit.first)) / fit.points
    return period_of(MONTH) if is_monthly(round(spacing)) else DAYS_A_WEEK if spacing > DAYS_A_WEEK - 1 else 1


def shown_scale(plan: Plan, curve: str) -> float:
    """The factor from a curve's values to those that are shown."""
    return report_days(plan) if curve == "reported" else 1.0


def cases_label(days: float) -> str:
    return {1: _("Cases a day"), DAYS_A_WEEK: _("Cases a week")}.get(round(days), _("Cases a month"))


def curve_label(plan: Plan, curve: str, *, daily: bool = False) -> str:
    """These curves are modelled, so none is called reported. `daily` names one that was not scaled."""
    active = plan.fit is not None and plan.fit.kind == "active"
    labels = {
        "reported": _("Active cases") if active else cases_label(1 if daily else report_days(plan)),
        "cases": _("Cases so far"),
        "infected": _("People infected at once"),
        "hospital": _("People in hospital"),
        "new": _("New infections a day"),
        "infections": _("Infections so far"),
        "deaths": _("Deaths so far"),
        "doses": _("Doses so far"),
    }
    if not plan.knows_infections:
        labels |= {"infected": _("Cases ill at once"), "new": cases_label(1), "infections": labels["cases"]}
    return labels[curve]


def unsupported(plan: Plan) -> set[str]:
    """The curves and measures that are worked out for programs, but would mislead a reader."""
    if not plan.outlook:
        return {"new"} if plan.fit and plan.fit.kind == "new" and not plan.knows_infections else set()
    future = plan.outlook.future
    missing = {
        "deaths": future.deaths,
        "hospital": future.beds,
        "new": future.reporting,
        "infections": future.reporting,
    }
    # A forecast says nothing of peaks, which were never tested.
    peaks = set() if plan.stress else {"peak", "peak_day"}
    return {"infected", "days_above", *peaks, *(name for name, known in missing.items() if not known)}


def tested_days(plan: Plan) -> int:
    """How far ahead the plan's baseline is a forecast. After that it is a what-if."""
    if not plan.outlook or plan.stress:
        return 0
    return horizons(plan.start, plan.outlook.future.spacing)[1]


def notice(plan: Plan) -> str:
    """What the scenarios are, unless they lie within a tested forecast."""
    if plan.fit is None:
        return _(
            "This is an illustration. It uses assumed values, not a fit to case data, and is not a forecast."
        )
    if plan.is_stress_case:
        return _(
            "The scenarios are a stress case, in which transmission stays as today. That is a what-if, not a "
            "forecast: real growth usually slows far sooner, and a real fall can reverse."
        )
    if plan.days > (tested := tested_days(plan)):
        return _(
            "After {time}, the scenarios are a what-if, not a forecast.", time=day_text(plan, tested - 1)
        )
    return ""


def lever_name(model: Model, name: str) -> str:
    """With no Greek letter."""
    quantity = model.quantity(name)
    if quantity.label:
        return translate(quantity.label) + (f" [{quantity.group}]" if quantity.group else "")
    if quantity.role == "vaccination":
        return _("Vaccination rate ({name})", name=name)
    if quantity.role == "recovery":
        return _("Recovery rate ({name})", name=name)
    return (
        _("Transmission rate ({name})", name=name)
        if model.declaration.members(name)[0] in transmission_parameters(model)
        else name
    )


def amount(quantity: Quantity, value: float, digits: int = 3) -> str:
    if quantity.unit == "share":
        return format_percent(value, digits)
    if quantity.role == "vaccination" and quantity.unit == "per day" and value <= 1:
        return _("{share} a day", share=format_percent(value, digits))
    return f"{format_number(value, digits)} {translate(quantity.unit)}".strip()


def _what(model: Model, intervention: Intervention) -> str:
    quantity, lever = model.quantity(intervention.parameter), lever_name(model, intervention.parameter)
    if isinstance(intervention, Schedule):
        low, high = (amount(quantity, pick(intervention.values)) for pick in (min, max))
        return _("{lever} follows a schedule between {low} and {high}", lever=lever, low=low, high=high)
    if intervention.action == "set":
        return _("{lever} set to {value}", lever=lever, value=amount(quantity, intervention.value, 4))
    if intervention.value < 1:
        return _("{lever} cut by {share:.4%}", lever=lever, share=1 - intervention.value)
    return _("{lever} multiplied by {factor:.4g}", lever=lever, factor=intervention.value)


def describe(plan: Plan, intervention: Intervention) -> str:
    what, first = _what(plan.model, intervention), intervention.start
    start, ramp = day_text(plan, first), intervention.ramp if isinstance(intervention, Change) else 0
    if intervention.end is None:
        if ramp:
            return _("{what} from {start}, phased in over {ramp} days.", what=what, start=start, ramp=ramp)
        return _("{what} from {start}.", what=what, start=start)
    times = {"what": what, "start": start, "last": day_text(plan, max(intervention.end - 1, first))}
    if ramp:
        return _("{what} from {start} to {last}, phased in over {ramp} days.", ramp=ramp, **times)
    if times["last"] == start:
        return _("{what} on {start} only.", what=what, start=start)
    return _("{what} from {start} to {last}.", **times)


def describe_scenario(plan: Plan, scenario: Scenario) -> str:
    said = [describe_rollout(scenario.rollout, plan.start)] if scenario.rollout else []
    return " ".join([*said, *(describe(plan, i) for i in scenario.interventions)]) or _("No interventions.")


def overlap_rule() -> str:
    return _(
        "Where interventions overlap on one parameter, the latest to set it wins. Those that scale it then "
        "multiply: two cuts of 30% make 51%. A share never passes 100%."
    )


def _level(plan: Plan, change: Change) -> str:
    if change.action == "set":
        return amount(plan.model.quantity(change.parameter), change.value)
    if change.value < 1:
        return percent_up(1 - change.value, 2 if plan.draws() or plan.outlook else 3)
    return format_number(change.value)


def action(plan: Plan, change: Change) -> str:
    """What to do, as an order."""
    quantity, now = plan.model.quantity(change.parameter), plan.model.value(change.parameter)
    values = {"lever": lever_name(plan.model, change.parameter), "level": _level(plan, change)}
    if change.action == "scale":
        if change.value < 1:
            return _("Cut “{lever}” by {level}.", **values)
        return _("Multiply “{lever}” by {level}.", **values)
    if change.value > now:
        return _("Raise “{lever}” from {now} to {level}.", now=amount(quantity, now), **values)
    return _("Lower “{lever}” from {now} to {level}.", now=amount(quantity, now), **values)


def _is_unsure(goal: Goal) -> bool:
    return goal.chance is not None and goal.chance < CONFIDENCE


def goal_caveats(plan: Plan, goal: Goal) -> list[str]:
    """What a found change means in doses, how sure it is, and whether it suffices."""
    said = []
    if goal.change:
        days = min(round(goal.change.start) + 30, plan.days)
        said += [
            _("That takes up to {doses} doses a day.", doses=about(count.daily))
            for count in dose_counts(plan, Scenario("goal", (goal.change,)), days)
            if count.parameter == plan.model.quantity(goal.lever).stem
        ]
    if _is_unsure(goal):
        if goal.cautious is None:
            said.append(_("No value in its range makes this 95% sure."))
        elif goal.change:
            said.append(_("To be 95% sure, make that {level}.", level=_level(plan, goal.cautious)))
        else:
            said.append(_("To be 95% sure, do this: {action}", action=action(plan, goal.cautious)))
    if goal.persists:
        said.append(_("That stops a small outbreak, but an established one could persist."))
    return said


def goal_answer(plan: Plan, goal: Goal) -> str:
    quantity = plan.model.quantity(goal.lever)
    if goal.change:
        return action(plan, goal.change)
    if goal.status == "undefined":
        return _("These values give no R₀, so there is no threshold to reach.")
    if goal.status == "met":
        if _is_unsure(goal):
            return _("The best estimate already meets this goal, but it could be wrong.")
        if goal.target == "r0" and plan.fit:
            return _("No change is needed: R under current conditions is already under 1.")
        if goal.target == "r0":
            return _("No change is needed: R₀ is already under 1.")
        return _("No change is needed: the peak already stays within capacity.")
    low, high = (amount(quantity, end) for end in plan.model.span(goal.lever))
    values = {"lever": lever_name(plan.model, goal.lever), "low": low, "high": high}
    if goal.target == "r0" and plan.fit:
        return _("No value of “{lever}” from {low} to {high} brings R under 1.", **values)
    if goal.target == "r0":
        return _("No value of “{lever}” from {low} to {high} brings R₀ under 1.", **values)
    return _("No value of “{lever}” from {low} to {high} keeps the peak within capacity.", **values)


def rate_meaning(rate: float, days: float, people: float) -> str:
    values = {"rate": rate, "days": days, "reached": coverage(rate, days), "doses": about(rate * people)}
    if round(100 * values["reached"]) == round(100 * rate * days) or rate * days > 1:  # type: ignore[operator]
        return _(
            "{rate:%} a day for {days} days reaches {reached:%}, starting at {doses} doses a day.", **values
        )
    return _(
        "{rate:%} a day for {days} days reaches {reached:.2%}, not {naive:%}, starting at {doses} "
        "doses a day.",
        naive=rate * days,
        **values,
    )


def dose_rows(plan: Plan, days: int) -> list[list[str]]:
    """Scenario, lever, most doses a day, all doses, and the share reached after `days` days."""
    return [
        [
            scenario.title if scenario else baseline_name(plan.is_stress_case),
            lever_name(plan.model, count.parameter),
            about(count.daily),
            about(count.doses),
            "–" if math.isnan(count.coverage) else format_percent(count.coverage),
        ]
        for scenario in (None, *plan.scenarios)
        for count in dose_counts(plan, scenario, days)
    ]


def coverage_meaning(plan: Plan) -> list[str]:
    """For roll-outs, and for models that give vaccination as a share of people, not as a rate."""
    said = []
    for scenario in plan.scenarios:
        if scenario.rollout:
            said.append(f"{scenario.title}: {describe_rollout(scenario.rollout, plan.start)}")
        for change in scenario.interventions:
            if not isinstance(change, Change) or plan.model.quantity(change.parameter).role != "coverage":
                continue
            now, groups = plan.model.value(change.parameter), plan.model.declaration.groups
            group = plan.model.quantity(change.parameter).group
            people = plan.people * (groups.shares[groups.names.index(group)] if groups and group else 1.0)
            then = min(change.value if change.action == "set" else change.value * now, 1.0)
            values = {
                "name": scenario.title,
                "now": now,
                "then": then,
                "doses": about((then - now) * people),
            }
            if then > now and change.ramp:
                said.append(
                    _(
                        "“{name}” takes coverage from {now:%} to {then:%} by {time}: "
                        "{doses} doses, or {daily} a day.",
                        time=day_text(plan, change.start + change.ramp),
                        daily=about((then - now) * people / change.ramp),
                        **values,
                    )
                )
            elif then > now:
                said.append(
                    _("“{name}” takes coverage from {now:%} to {then:%} at once: {doses} doses.", **values)
                )
    return said
