"""What a comparison means for a decision, in sentences made by rules."""

import math
from collections.abc import Mapping
from typing import Literal

from epimodels.analysis.plausibility import rate_warnings
from epimodels.forecasting.sentences import bottom_line as outlook_lines
from epimodels.intervals import Estimate, count_texts, ratio_texts, with_range
from epimodels.language import Severity, _, duration
from epimodels.language.formats import share_text
from epimodels.model.rate_constants import transmission_parameters
from epimodels.reporting.scenario.dates import day_text
from epimodels.reporting.scenario.sentences import curve_label, tested_days, unsupported
from epimodels.reporting.scenario.table import shown_value
from epimodels.scenario import Change, Comparison, Plan

Trend = Literal["absent", "unknown", "growing", "falling", "near", "uncertain"]
# All tuned. R is near its tipping point within this of 1, if its range lies within these limits.
_NEAR_ONE, _NEAR_LOWER, _NEAR_UPPER = 0.05, 0.85, 1.15
# A peak whose date is uncertain by more than so many days is only a best guess.
_VAGUE_PEAK_DAYS = 28


def trend(comparison: Comparison) -> Trend:
    """From the reproduction number on day 0 and its range."""
    r, infected = comparison.r_now, comparison.baseline.curves["infected"].value
    if not infected.max() > 0:
        return "absent"
    # R holds today's mosquitoes and season still, which may be gone before a case can pass it on.
    fleeting = comparison.plan.model.system.clock is not None or comparison.plan.model.system.vectors.any()
    if not math.isfinite(r.value) or (
        fleeting and not comparison.plan.fit and r.value > 1 and infected.argmax() == 0
    ):
        return "unknown"
    if abs(r.value - 1) < _NEAR_ONE and r.lower >= _NEAR_LOWER and r.upper <= _NEAR_UPPER:
        return "near"
    if r.lower > 1:
        return "growing"
    return "falling" if r.upper < 1 else "uncertain"


def trend_sentence(comparison: Comparison) -> str:
    r, span = ratio_texts(comparison.r_now)
    values = {"time": day_text(comparison.plan, 0), "others": with_range(_("{r} other people", r=r), span)}
    match trend(comparison):
        case "growing":
            return _("The outbreak is growing: on {time}, each case infects about {others}.", **values)
        case "falling":
            return _("The outbreak is shrinking: on {time}, each case infects about {others}.", **values)
        case "near":
            return _(
                "The outbreak is near its tipping point: "
                "on {time}, each case infects about {others}, so a small change could turn it either way.",
                **values,
            )
        case "uncertain":
            return _(
                "It is not clear whether the outbreak is growing: "
                "on {time}, each case infects about {others}, and above 1 means growth.",
                **values,
            )
        case "absent":
            return _("Nobody is infected in this model, so there is no outbreak.")
    infected = comparison.baseline.curves["infected"].value
    if infected[1] > infected[0]:
        return _("The number infected is rising on {time}.", time=values["time"])
    return _("The number infected is not rising on {time}.", time=values["time"])


def doubts(plan: Plan) -> list[str]:
    """The warnings that undermine whatever is worked out from a fitted model's own rates."""
    if plan.fit is None:
        return []
    serious = [str(remark) for remark in plan.fit.warnings if remark.severity >= Severity.SERIOUS]
    return serious + [found.message for found in rate_warnings(plan.model)]


def _withheld(plan: Plan) -> str:
    return _("The fitted model's numbers are withheld here, for this reason: {why}", why=doubts(plan)[0])


def _people(plan: Plan, estimate: Estimate) -> str:
    number, span = count_texts(shown_value(plan, "peak", estimate), in_prose=True)
    if plan.fit is None:
        return with_range(_("{number} people infected at once", number=number), span)
    return with_range(f"{number} {curve_label(plan, plan.main).lower()}", span)


def _toll(plan: Plan, values: Mapping[str, Estimate]) -> list[str]:
    tolls = []
    for measure in ("cases", "infections", "deaths"):
        if measure in values.keys() - unsupported(plan):
            number, span = count_texts(values[measure], in_prose=True)
            if measure == "deaths":
                said = _("{number} deaths", number=number)
            elif measure == "infections" and plan.knows_infections:
                said = _("{number} infections", number=number)
            else:
                said = _("{number} cases", number=number)
            tolls.append(with_range(said, span))
    return tolls


def _course(comparison: Comparison) -> str:
    plan, baseline = comparison.plan, comparison.baseline
    days, last = baseline.values["peak_day"], baseline.curves[plan.main].times[-1]
    peak = {"peak": _people(plan, baseline.values["peak"]), "time": day_text(plan, days.value)}
    if days.value == 0 < last:
        course = _("the modelled outbreak is highest at the start, at about {peak}", peak=peak["peak"])
    elif days.value >= last:
        course = _("the outbreak has not peaked by {time}, when it reaches about {peak}", **peak)
    else:
        course = _("the outbreak peaks around {time} at about {peak}", **peak)
    vague = days.upper - days.lower > _VAGUE_PEAK_DAYS
    return _("the best guess is that {course}", course=course) if vague else course


def baseline_sentence(comparison: Comparison) -> str:
    plan = comparison.plan
    if doubts(plan) and not plan.outlook:
        return _withheld(plan)
    if not plan.outlook and trend(comparison) == "absent":
        return _("If nothing changes, nobody is infected.")
    values = {"toll": _toll(plan, comparison.baseline.values), "period": duration(plan.days)}
    if plan.days <= tested_days(plan):
        return _("With no new measure, expect about {toll} in {period}.", **values)
    if tested_days(plan):
        return _("As a what-if, with no new measure there would be about {toll} in {period}.", **values)
    course = _course(comparison)
    if values["toll"]:
        course = _("{course}, with about {toll} in {period}", course=course, **values)
    if plan.fit:
        return _(
            "In the stress case, a what-if in which transmission stays as today, {course}.", course=course
        )
    return _("If nothing changes, {course}.", course=course)


def _rests_on_rates(plan: Plan) -> bool:
    """On an outlook, only an option that does more than scale transmission depends on the model's rates."""
    direct = transmission_parameters(plan.model)
    direct += plan.model.declaration.stems(direct)
    changes = (change for scenario in plan.scenarios for change in scenario.interventions)
    return not plan.outlook or not all(
        isinstance(change, Change) and change.action == "scale" and change.parameter in direct
        for change in changes
    )


def best_sentence(comparison: Comparison) -> str:
    plan, best = comparison.plan, comparison.best
    if not comparison.outcomes:
        return _("No option has been compared with doing nothing yet.")
    if doubts(plan) and _rests_on_rates(plan):
        return _withheld(plan) if plan.outlook else _("No option can be recommended from this fit.")
    delay = round(plan.outlook.future.delay) if plan.outlook else 0
    lag = [_("A measure takes about {days} days to show in reports.", days=delay)] if delay else []
    if best is None:
        none = _("No option tried makes a difference within {period}.", period=duration(plan.days))
        return " ".join([none, *lag]) if lag else _("None of the options tried does better than no change.")
    gains = {name: averted for name, averted in best.averted.items() if averted.value >= 1}
    peak = with_range(*count_texts(shown_value(plan, "peak", best.averted["peak"])))
    lead = next((name for name in ("cases", "infections", "deaths") if name in gains), "peak")
    values = {
        "name": best.name,
        "toll": _toll(plan, gains) or [_("{number} cases at the peak", number=peak)],
        "period": duration(plan.days),
        "share": share_text(best.reduction[lead].value),
    }
    said = [
        _(
            "The best option tried, “{name}”, averts about {toll} in {period}: a cut of {share}.",
            **values,
        )
    ]
    if best.rising:
        said.append(_("Cases are still rising at the end."))
    if plan.fit and plan.days > tested_days(plan):
        said.append(_("That is a what-if."))
    return " ".join(said + lag)


def bottom_line(comparison: Comparison) -> tuple[str, ...]:
    """What was tested comes first, where there is an outlook."""
    plan = comparison.plan
    if plan.outlook:
        *tested, review = outlook_lines(plan.outlook, bed_capacity(plan), plan.place)
        return (*tested, best_sentence(comparison), review)
    if doubts(plan):
        return _("This fit is not sound enough to base a decision on."), _withheld(plan)
    return trend_sentence(comparison), baseline_sentence(comparison), best_sentence(comparison)


def bed_capacity(plan: Plan) -> float | None:
    return plan.capacity if plan.limited == "hospital" else None
