"""What it would take to stop an outbreak's growth, or to stay within capacity."""

import math
from functools import lru_cache

import numpy as np

from epimodels.analysis.levers import advisable_levers, costs_lives
from epimodels.analysis.reproduction import MARGIN, effective_r
from epimodels.forecasting.future import draws_of
from epimodels.forecasting.sentences import passing_sentence
from epimodels.language import InputError, _
from epimodels.language.formats import percent_up
from epimodels.model.population import same_size
from epimodels.model.rate_constants import transmission_parameters
from epimodels.reporting.analysis.caveats import serious_warnings
from epimodels.reporting.brief.sentences import doubts, trend
from epimodels.reporting.rollouts import range_sentences, threshold_sentences
from epimodels.reporting.scenario.sentences import action, goal_caveats, lever_name
from epimodels.scenario import Comparison, Goal, Plan, seek_goal
from epimodels.scenario.goals import CONFIDENCE, Target
from epimodels.vaccination.outbreak import Members
from epimodels.vaccination.threshold import threshold

_MOST_LEVERS = 4


@lru_cache(maxsize=64)
def _goal(base: Plan, lever: str, target: Target) -> Goal | None:
    try:
        goal = seek_goal(base, lever, target)
        return None if goal.value is not None and costs_lives(base.model, lever, goal.value) else goal
    except InputError:
        return None


def _goals(plan: Plan, target: Target) -> list[Goal]:
    goals = (_goal(plan.base, lever, target) for lever in advisable_levers(plan.model)[:_MOST_LEVERS])
    return [goal for goal in goals if goal]


def _halt(comparison: Comparison) -> list[str]:
    """Scaling every infection flow scales the reproduction number, in any model."""
    plan, r = comparison.plan, comparison.r_now
    if plan.outlook and not plan.outlook.enough_cases:
        return []
    system = plan.model.system
    draws = (
        draws_of(r)[1:]
        if plan.outlook
        else effective_r(system, *plan.model.varied(plan.draws())) ** system.generations
    )
    high = (
        max(r.value, np.quantile(draws, CONFIDENCE, method="inverted_cdf"))
        if comparison.uncertain
        else r.value
    )
    if trend(comparison) in ("absent", "unknown") or not high > 1:
        return []
    digits = 2 if comparison.uncertain else 3
    cut, most = (percent_up(1 - 1 / number, digits) for number in (max(r.value, 1.0), high))
    if r.value <= 1 or (plan.outlook and plan.outlook.trend != "growing"):
        return [_("To be 95% sure that it is not growing, cut all transmission by {most}.", most=most)]
    if cut == most:
        return [_("To stop the growth now, cut all transmission by {cut}.", cut=cut)]
    return [
        _(
            "To stop the growth now, cut all transmission by {cut}, or by {most} to be 95% sure.",
            cut=cut,
            most=most,
        )
    ]


def _doses(comparison: Comparison) -> list[str]:
    """What vaccination alone would take, with the vaccine and pace of the first roll-out for these people."""
    plan, r = comparison.plan, comparison.r_now
    if (plan.outlook and not plan.outlook.enough_cases) or not 0 < r.lower <= r.upper < math.inf:
        return []
    for scenario in plan.scenarios:
        rollout = scenario.rollout
        if rollout and same_size(
            rollout.community.population, plan.known_people or rollout.community.population
        ):
            found = threshold(Members(rollout, r, basic=False))
            opening = _(
                "As a what-if, by vaccination alone, with the vaccine and the pace of “{name}”:",
                name=scenario.title,
            )
            ranged = range_sentences(found) if comparison.uncertain else []
            return [opening, *threshold_sentences(found, rollout, r, False, plan.start), *ranged]
    return []


def _order(plan: Plan, goal: Goal) -> str:
    assert goal.change
    return " ".join([action(plan, goal.change), *goal_caveats(plan, goal)])


def ending(comparison: Comparison) -> tuple[list[str], list[str], list[str]]:
    """What it would take: opening sentences, measures of which any one suffices, and closing ones."""
    plan = comparison.plan
    if doubts(plan) and not plan.outlook:
        return [], [], []
    opening = _halt(comparison)
    doses = _doses(comparison)
    if plan.fit:
        # A real outbreak's long run is beyond any fit, so nothing is said of its end.
        watch = (
            [] if opening else [_("Keep up the present measures and the reporting: cases can rise again.")]
        )
        return opening + watch, [], doses + _within_capacity(comparison)
    goals = _goals(plan, "r0") if math.isfinite(comparison.r0.value) else []
    found = [goal for goal in goals if goal.change]
    short = [f"“{lever_name(plan.model, g.lever)}”" for g in goals if g.status == "none"]
    closing = []
    if not math.isfinite(comparison.r0.value):
        opening.append(_("This model has no threshold below which the outbreak is sure to end."))
    elif abs(comparison.r0.value - 1) <= MARGIN:
        found = []
        opening.append(_("It is exactly on the threshold, so any lasting cut in transmission ends it."))
    elif comparison.r0.value < 1:
        if any(goal.persists for goal in goals):
            opening.append(_("A small outbreak would end by itself, but an established one could persist."))
        elif comparison.r0.upper < 1:
            opening.append(_("In this model, the outbreak dies out in the long run."))
        else:
            opening.append(_("In this model it probably dies out, but that is not certain."))
    elif found:
        if comparison.r_now.value < 1:
            opening.append(_("The disease could return as more people become susceptible."))
        opening.append(_("In this model, any one of these brings it under its threshold, if it is kept up:"))
        if short:
            closing.append(_("Changing only {levers:or} is not enough.", levers=short))
    elif set(plan.model.declaration.levers) <= {goal.lever for goal in goals}:
        opening.append(
            _("No single measure brings this model under its threshold. Measures must be combined.")
        )
    else:
        opening.append(_("No single measure was found that brings R₀ below 1, within its range."))
    closing += [
        _("Check this first: {warning}", warning=warning.text) for warning in serious_warnings(plan.model)[:1]
    ]
    return opening, [_order(plan, goal) for goal in found], closing + doses + _within_capacity(comparison)


def _within_capacity(comparison: Comparison) -> list[str]:
    plan = comparison.plan
    if plan.capacity is None:
        return []
    curve, passing = comparison.baseline.curves[plan.limited], comparison.baseline.passing
    chance = [passing_sentence(plan.outlook.future, passing)] if plan.outlook and passing else []
    if curve.value.max() <= plan.capacity:
        if chance:
            return chance
        if curve.upper.max() <= plan.capacity:
            return [_("Capacity is not exceeded in these {days} days.", days=plan.days)]
        return [_("Capacity is probably not exceeded in these {days} days, but it could be.", days=plan.days)]
    levers = transmission_parameters(plan.model)[:1] if plan.outlook else advisable_levers(plan.model)
    for lever in levers[:_MOST_LEVERS]:
        if (goal := _goal(plan.base, lever, "capacity")) and goal.change:
            if chance:
                return [
                    *chance,
                    _("To keep the central forecast within it: {order}", order=_order(plan, goal)),
                ]
            return [
                _(
                    "To stay within capacity for these {days} days, this is enough: {order}",
                    days=plan.days,
                    order=_order(plan, goal),
                )
            ]
    if curve.value[0] > plan.capacity:
        return chance or [_("Capacity is already exceeded at the start.")]
    return [*chance, _("No single measure keeps the peak within capacity.")]
