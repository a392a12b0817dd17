"""What an analysis means, in words that a non-specialist understands."""

import math
from functools import lru_cache

from epimodels.analysis import Analysis, Equilibrium, analyse
from epimodels.analysis.reproduction import MARGIN
from epimodels.language import Message, _, message
from epimodels.model import Model
from epimodels.reporting.analysis.remedy import remedy


def verdict_word(verdict: str) -> str:
    return {"stable": _("stable"), "unstable": _("unstable"), "marginal": _("marginal")}[verdict]


def kind_name(kind: str) -> str:
    return _("Disease-free equilibrium") if kind == "disease-free" else _("Endemic equilibrium")


def equilibrium_title(equilibrium: Equilibrium) -> str:
    return f"{kind_name(equilibrium.kind)}: {verdict_word(equilibrium.verdict)}"


def verdict_sentence(model: Model) -> str:
    """What the disease does in the long run, and what would end it."""
    return " ".join(map(str, _verdict(model)))


@lru_cache(maxsize=128)
def _verdict(model: Model) -> tuple[Message, ...]:
    analysis = analyse(model)
    if math.isnan(analysis.r0):
        if any(equilibrium.verdict == "stable" for equilibrium in _endemic(analysis)):
            return (message("The disease persists."),)
        return (message("These values give no R₀, so there is no verdict."),)
    present = bool(model.start[model.system.infected].sum() > 0)
    opening = (
        () if present else (message("Nobody is infected yet, so this is what happens if infection arrives."),)
    )
    if analysis.r0 > 1 + MARGIN:
        return (*opening, _course_above_one(analysis), remedy(model, analysis))
    return (*opening, _course_below_one(analysis))


def _endemic(analysis: Analysis) -> list[Equilibrium]:
    return [equilibrium for equilibrium in analysis.equilibria if equilibrium.kind == "endemic"]


def _course_above_one(analysis: Analysis) -> Message:
    endemic = _endemic(analysis)
    if any(equilibrium.verdict != "unstable" for equilibrium in endemic):
        return message("The disease persists.")
    if any(equilibrium.deciding[0].imag for equilibrium in endemic):
        return message("The disease persists in waves that never settle.")
    if endemic:
        return message("The disease spreads.")
    if analysis.r_effective < 1:
        return message("Too few people are susceptible for the disease to spread now, but R₀ is above 1.")
    if math.isinf(analysis.r0) or not analysis.equilibria:
        return message("The disease spreads.")
    return message("The outbreak grows until it runs short of people to infect.")


def _course_below_one(analysis: Analysis) -> Message:
    if _endemic(analysis):
        return message(
            "R₀ below 1 is not enough here: a small outbreak dies out, but an established one can persist."
        )
    if analysis.r0 >= 1 - MARGIN:
        return message(
            "The disease is on the threshold: R₀ is exactly 1, and any change tips it one way or the other."
        )
    if analysis.r_effective > 1:
        return message("The disease dies out in the end, but it is still spreading today.")
    return message("The disease dies out.")
