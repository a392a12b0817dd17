"""What an analysis means, in words that a non-specialist understands."""

import math
from functools import lru_cache

from epimodels.analysis import Analysis, Equilibrium, analyse
from epimodels.analysis.reproduction import MARGIN
from epimodels.language import Message, _, message
from epimodels.model import Model
from epimodels.reporting.analysis.remedy import remedy


def verdict_word(verdict: str) -> str:
    words = {"stable": _("stable"), "unstable": _("unstable"), "marginal": _("marginal")}
    return words.get(verdict) or _("not settled")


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
    sentences = [_course(analysis)]
    imported = math.isnan(analysis.r0) and all(e.kind == "endemic" for e in analysis.equilibria)
    if not model.start[model.system.infected].any() and analysis.course != "unsettled" and not imported:
        sentences.insert(0, message("Nobody is infected yet, so this is what happens if infection arrives."))
    if analysis.r0_susceptible is not None:
        sentences.append(
            message(
                "Everyone ends up vaccinated or protected; in a wholly susceptible population R₀ would be "
                "{r0:.4g}.",
                r0=analysis.r0_susceptible,
            )
        )
    if analysis.course == "unsettled":
        return tuple(sentences)
    if analysis.final_size and analysis.final_size <= 1 and analysis.r_effective > 1:
        sentences.append(
            message(
                "By its end, new infections come to {share:%} of the population.", share=analysis.final_size
            )
        )
    if analysis.r0 > 1 + MARGIN:
        sentences.append(remedy(model, analysis))
    return tuple(sentences)


def _course(analysis: Analysis) -> Message:
    seasonal = analysis.time_dependence == "periodic"
    match analysis.course:
        case "spreads" if seasonal:
            return message("Over the seasons, the disease can take hold.")
        case "dies-out" if seasonal:
            return message("Over the seasons a small outbreak dies out, though it may grow for a while.")
        case "unsettled" if math.isnan(analysis.r0):
            return message("These values give no R₀, so there is no verdict.")
        case "unsettled":
            return message("R₀ is {r0:.4g}, but the checks disagree, so there is no verdict.", r0=analysis.r0)
        case "dies-out" if analysis.r_effective > 1:
            return message("The disease dies out in the end, but it is still spreading today.")
        case "dies-out":
            return message("The disease dies out.")
        case "bistable":
            return message(
                "R₀ below 1 is not enough here: a small outbreak dies out, but an established one can "
                "persist."
            )
        case "threshold":
            return message(
                "The disease is on the threshold: R₀ is exactly 1, and any change tips it one way or the "
                "other."
            )
        case "persists":
            return message("The disease persists.")
        case "waves":
            return message("The disease persists in waves that never settle.")
        case "collapse":
            return message("From this start a whole population dies out, and the disease with it.")
        case "outbreak" | "spreads" if analysis.r_effective < 1 < analysis.r0:
            return message("Too few people are susceptible for the disease to spread now, but R₀ is above 1.")
        case "outbreak":
            return message("The outbreak grows until it runs short of people to infect.")
    return message("The disease spreads.")
