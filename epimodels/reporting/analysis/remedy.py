"""Which lever would end the disease, in words."""

from functools import lru_cache

from epimodels.analysis import Analysis
from epimodels.analysis.equilibria import find_equilibria
from epimodels.analysis.reproduction import r0_many
from epimodels.language import InputError, Message, message, significant
from epimodels.model import Model


@lru_cache(maxsize=256)
def _can_persist(model: Model) -> bool:
    return any(equilibrium.kind == "endemic" for equilibrium in find_equilibria(model))


def remedy(model: Model, analysis: Analysis) -> Message:
    for name in model.declaration.levers:
        threshold = analysis.thresholds[name]
        if threshold is None:
            continue
        rising = threshold > model.values[name]
        low, high = model.span(name)
        # Rounded, so that it is the same model wherever this lever stands, and is searched only once.
        near = significant(threshold, 6)
        beyond = min(near * 1.001, high) if rising else max(near * 0.999, low)
        try:
            changed = model.with_values({name: beyond})
        except InputError:
            continue
        if not r0_many(changed, {})[0] < 1:
            continue
        if _can_persist(changed):
            return message(
                "R₀ falls to 1 at {symbol} = {value}, but that is not enough: "
                "an established disease would persist.",
                symbol=model.quantity(name).short,
                value=threshold,
            )
        return _lever_sentence(model, name, threshold, rising)
    return message("None of the main levers can bring R₀ below 1 alone, within its range.")


def _lever_sentence(model: Model, name: str, value: float, rising: bool) -> Message:
    quantity = model.quantity(name)
    match quantity.role, rising:
        case "coverage", True:
            return message("Vaccinating more than {share:%} of people would end it.", share=value)
        case "protection", True:
            return message("Vaccine protection above {share:%} would end it.", share=value)
        case "campaign", True:
            return message("A campaign that reaches more than {share:%} of people would end it.", share=value)
        case "vaccination", True:
            return message(
                "A vaccination rate ({symbol}) above {value} a day would end it.",
                symbol=quantity.short,
                value=value,
            )
        case "transmission", False:
            return message(
                "Cutting transmission ({symbol}) by more than {share:%} would end it.",
                symbol=quantity.short,
                share=1 - value / model.values[name],
            )
    if rising:
        return message("Raising {symbol} above {value} would end it.", symbol=quantity.short, value=value)
    return message("Lowering {symbol} below {value} would end it.", symbol=quantity.short, value=value)
