"""Which lever would end the disease, in words."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import lru_cache

from epimodels.analysis import Analysis
from epimodels.analysis.equilibria import find_equilibria
from epimodels.analysis.levers import advisable_levers, costs_lives
from epimodels.analysis.reproduction import r0_many
from epimodels.analysis.sensitivity import joint_factor
from epimodels.language import InputError, Message, message, significant
from epimodels.model import Model

# A threshold is shown in the fewest of these digits that will do. Any beyond them are the search's rounding.
_DIGITS = range(3, 10)


@lru_cache(maxsize=256)
def _is_below_one(model: Model) -> bool:
    return bool(r0_many(model, {})[0] < 1)


@lru_cache(maxsize=256)
def _can_persist(model: Model) -> bool:
    """A saddle holds no disease. An unstable focus may, in waves around it."""
    endemic = (equilibrium for equilibrium in find_equilibria(model) if equilibrium.kind == "endemic")
    return any(equilibrium.verdict != "unstable" or equilibrium.deciding[0].imag for equilibrium in endemic)


def remedy(model: Model, analysis: Analysis) -> Message:
    levers = advisable_levers(model)
    # A measure in all groups comes before the same in one.
    for name in dict.fromkeys([*model.declaration.stems(levers), *levers]):
        if name not in model.values:
            if sentence := _in_every_group(model, name):
                return sentence
            continue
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
        if not _is_below_one(changed):
            continue
        if analysis.time_dependence == "periodic":
            return _seasonal_sentence(model, name, threshold, rising)
        if _can_persist(changed):
            return message(
                "R₀ falls to 1 at {symbol} = {value}, but that is not enough: "
                "an established disease would persist.",
                symbol=model.quantity(name).short,
                value=threshold,
            )
        return _lever_sentence(model, name, threshold, rising)
    if set(model.declaration.levers) <= set(levers) - analysis.unsearched:
        return message("None of the main levers can bring R₀ below 1 alone, within its range.")
    return message("No single measure was found that brings R₀ below 1, within its range.")


def _in_every_group(model: Model, name: str) -> Message | None:
    members = model.declaration.members(name)
    if (factor := joint_factor(model, members)) is None:
        return None
    shown = _rounded_towards(math.inf if factor > 1 else 0.0, factor)
    try:
        changed = model.with_values({member: model.values[member] * shown for member in members})
    except InputError:
        return None
    if any(costs_lives(model, member, changed.values[member]) for member in members) or _can_persist(changed):
        return None
    symbol = model.quantity(name).short
    if factor > 1:
        return message(
            "Multiplying {symbol} by more than {factor:.9g} in every group would end it.",
            symbol=symbol,
            factor=shown,
        )
    return message(
        "Cutting {symbol} by more than {share:.9%} in every group would end it.",
        symbol=symbol,
        share=_rounded_towards(1.0, 1 - factor),
    )


def _rounded_towards(end: float, threshold: float) -> float:
    """Rounded to the side on which the disease ends, but short of the `end` that the lever cannot pass."""
    rounding = ROUND_CEILING if end > threshold else ROUND_FLOOR
    exact = f"{threshold:.{_DIGITS[-1]}g}"
    rounded = (float(Context(prec=digits, rounding=rounding).create_decimal(exact)) for digits in _DIGITS)
    return next((value for value in rounded if (end - value) * (end - threshold) > 0), threshold)


def _seasonal_sentence(model: Model, name: str, threshold: float, rising: bool) -> Message:
    """Whether a disease that is already established would end is not checked here, so it is not said."""
    quantity = model.quantity(name)
    values = {"symbol": quantity.short, "value": _rounded_towards(quantity.bounds[rising], threshold)}
    if rising:
        return message("Raising {symbol} above {value:.9g} would bring R₀ below 1.", **values)
    return message("Lowering {symbol} below {value:.9g} would bring R₀ below 1.", **values)


def _lever_sentence(model: Model, name: str, threshold: float, rising: bool) -> Message:
    quantity = model.quantity(name)
    value = _rounded_towards(quantity.bounds[rising], threshold)
    match quantity.role, rising:
        case "coverage", True:
            return message("Vaccinating more than {share:.9%} of people would end it.", share=value)
        case "protection", True:
            return message("Vaccine protection above {share:.9%} would end it.", share=value)
        case "campaign", True:
            return message(
                "A campaign that reaches more than {share:.9%} of people would end it.", share=value
            )
        case "vaccination", True:
            return message(
                "A vaccination rate ({symbol}) above {value:.9g} {per} would end it.",
                symbol=quantity.short,
                per=model.time_unit.per,
                value=value,
            )
        case "transmission", False:
            return message(
                "Cutting transmission ({symbol}) by more than {share:.9%} would end it.",
                symbol=quantity.short,
                share=_rounded_towards(1.0, 1 - threshold / model.values[name]),
            )
    if rising:
        return message("Raising {symbol} above {value:.9g} would end it.", symbol=quantity.short, value=value)
    return message("Lowering {symbol} below {value:.9g} would end it.", symbol=quantity.short, value=value)
