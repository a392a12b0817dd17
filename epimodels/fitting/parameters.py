"""What a fit estimates, with each quantity's first guess and bounds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from epimodels.analysis.reproduction import effective_r
from epimodels.fitting.constants import (
    DAYS_A_WEEK,
    FEWEST_OPENING_REPORTS,
    HALF_A_CASE,
    OPENING_DAYS,
    TRACE_SHARE,
)
from epimodels.fitting.immunity import check_room, with_immune
from epimodels.fitting.observation_model import Stream
from epimodels.fitting.options import COMPANION_ROLES, FATALITY, REPORTING, FitOptions
from epimodels.fitting.parameter_space import Unknown, Unknowns
from epimodels.fitting.structure import seed_name
from epimodels.language import InputError, message, unknown_name
from epimodels.model import Model
from epimodels.model.model import check_value
from epimodels.model.population import people_in, people_per_unit, resized
from epimodels.model.rate_constants import rate_constants, transmission_parameters

# Periods lengthen rather than outnumber this, which bounds the work. Tuned.
MOST_PERIODS = 160
# A fit needs this many more reports than unknowns. Tuned.
SPARE_REPORTS = 3
# Typed starting values may pass the population by this share, which is rounding.
POPULATION_TOLERANCE = 1e-6
# An R beyond this comes from a model in which nobody recovers, and is no guide to transmission. Tuned.
LARGEST_R = 1e9

# Default bounds, all tuned. The first infected are in people, and the susceptible a share of the population.
FEWEST_INFECTED, LEAST_SUSCEPTIBLE = 1e-12, 1e-4
# The factors by which a quantity may move. A rate may also pass the top of its declared range by `HEADROOM`.
SIGNED_FACTOR, RATE_FACTOR, TRANSMISSION_FACTOR, HEADROOM = 10, 100, 1e3, 2
# A logarithm cannot reach a lower bound of 0, so it stops at least this factor below the upper bound.
ZERO_BOUND_FACTOR = 1e3
# Where a value is 0, the first guess is the top of its declared range over this.
RATE_DIVISOR, TRANSMISSION_DIVISOR = 30, 3
REPORTING_SHARE = Unknown(REPORTING, guess=0.5, low=1e-3, high=1.0, log=True)
FATALITY_SHARE = Unknown(FATALITY, guess=0.02, low=1e-6, high=0.999, log=True)


def _period_edges(cases: Stream, spacing: int) -> tuple[int, ...]:
    """Weeks, counted back from the end so that the latest is whole; longer for sparse or very long series."""
    days = int(cases.data.ends.max())
    weeks_a_period = math.ceil(days / DAYS_A_WEEK / MOST_PERIODS)
    length = max(DAYS_A_WEEK * weeks_a_period, spacing)
    inner = [day for day in range(days - length, 0, -length) if day >= length / 2]
    return (0, *reversed(inner), days)


def _early_growth(cases: Stream) -> float:
    """The growth rate a day over the opening reports, or 0 for a fall."""
    data = cases.data
    count = max(int((data.ends <= OPENING_DAYS).sum()), FEWEST_OPENING_REPORTS)
    starts, ends = data.starts[:count], data.ends[:count]
    cases_a_day = (data.counts[:count] + HALF_A_CASE) / np.maximum(ends - starts, 1)
    slope = np.polyfit((starts + ends) / 2, np.log(cases_a_day), 1)[0]
    return max(float(slope), 0.0)


def _compartment(model: Model, name: str, total: float, person: float) -> Unknown:
    """`total` is those who are not immune and `person` is one person, both in the model's units."""
    value = model.values[name]
    if name in model.declaration.infected:
        return Unknown(name, value or person, FEWEST_INFECTED * person, total, log=True)
    if model.system.susceptible[model.compartment_names.index(name)]:
        return Unknown(name, value, LEAST_SUSCEPTIBLE * total, total, log=True)
    return Unknown(name, value, 0.0, total, log=False)


def _parameter(model: Model, name: str) -> Unknown:
    """Signed quantities and shares are searched as they are, and rates by their logarithms."""
    quantity, value = model.quantity(name), model.values[name]
    low, high = quantity.bounds
    if quantity.role == "time":
        return Unknown(name, value, 0.0, max(quantity.range[1], value), log=False)
    if low < 0:
        limit = SIGNED_FACTOR * max(abs(value), *map(abs, quantity.range))
        return Unknown(name, value, max(low, -limit), min(high, limit), log=False)
    if high <= 1:
        return Unknown(name, value, low, high, log=False)
    guess = value or quantity.range[1] / RATE_DIVISOR
    ceiling = max(RATE_FACTOR * guess, HEADROOM * quantity.range[1])
    return Unknown(name, guess, max(low, guess / RATE_FACTOR), min(high, ceiling), log=True)


def _transmission(model: Model, name: str) -> Unknown:
    """Centred on the threshold: the value at which each case causes one more."""
    quantity, trial = model.quantity(name), model
    if not model.values[name]:
        trial = model.with_values({name: quantity.range[1] / TRANSMISSION_DIVISOR})
    state = np.where(model.system.infected, TRACE_SHARE * model.start.sum(), model.start)
    reproduction = effective_r(model.system, state[:, None], trial.parameters[:, None])[0]
    threshold = trial.values[name] / (reproduction if 0 < reproduction < LARGEST_R else 1.0)
    low, high = quantity.bounds
    guess = min(threshold, high)
    floor, ceiling = guess / TRANSMISSION_FACTOR, threshold * TRANSMISSION_FACTOR
    return Unknown(name, guess, max(low, floor), min(high, ceiling), log=True)


def _bounded(unknown: Unknown, model: Model, bounds: Mapping[str, tuple[float, float]]) -> Unknown:
    """With the bounds that the user gave, if any."""
    if unknown.name not in bounds:
        return unknown
    low, high = map(float, bounds[unknown.name])
    if unknown.name in model.values:
        for value in (low, high):
            check_value(model.quantity(unknown.name), value)
    elif not 0 <= low <= high <= 1:
        raise InputError(message("The bounds of {name} must lie from 0 to 1.", name=unknown.name))
    if not low < high:
        raise InputError(
            message("The lower bound of {name} must be below its upper bound.", name=unknown.name)
        )
    if not low:
        low = min(unknown.low, high / ZERO_BOUND_FACTOR) if unknown.log else 0.0
    return replace(unknown, low=low, high=high)


def default_free(model: Model, alongside: Sequence[str] = ()) -> tuple[str, ...]:
    """Transmission and the first infected, and the rate behind each series that is fitted alongside."""
    names = [*transmission_parameters(model)[:1], seed_name(model)]
    for companion in alongside:
        role = COMPANION_ROLES[companion]
        names += rate_constants(model, model.declaration.flows_with(role), role)[:1]
    return tuple(dict.fromkeys(names))


def _in_each_group(model: Model, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(member for name in names for member in model.declaration.members(name)))


def _asked(model: Model, options: FitOptions) -> tuple[str, ...]:
    known, free = [*model.values, REPORTING], _in_each_group(model, options.free or ())
    for name in (*free, *options.bounds):
        if name not in known:
            raise InputError(unknown_name(name, known))
    if options.free is not None:
        return free
    if not transmission_parameters(model):
        raise InputError(
            message("No parameter of this model scales its infection flow. Name the quantities to estimate.")
        )
    lead, *rest = default_free(model, options.alongside)
    return (lead, *(name for name in rest if name not in _in_each_group(model, options.fixed)))


def _with_fixed(model: Model, fixed: Mapping[str, float], given: frozenset[str]) -> tuple[Model, float]:
    """The model with the `fixed` values, and its population in its own units."""
    people = people_in(model.system)
    shares = model.declaration.units == "shares"
    total = float(model.start[people].sum())
    model = model.with_values(fixed)
    placed = float(model.start[people & np.isin(model.compartment_names, list(given))].sum())
    capacity = max(total, 1.0) if shares else total
    if placed > capacity * (1 + POPULATION_TOLERANCE):
        raise InputError(
            message(
                "The starting values add up to more than the population. Lower them, or raise the population."
            )
        )
    if shares and model.declaration.infected:
        # Shares that were typed in count as they are, as those of a preset do.
        total = min(float(model.start[people].sum()), capacity)
    return model, total


def _seed(model: Model, asked: Sequence[str], given: frozenset[str]) -> str | None:
    """The infected compartment whose first value is estimated."""
    infected = model.declaration.infected
    seed = next((name for name in asked if name in infected), None)
    if seed is None and not any(model.values[name] for name in given if name in infected):
        # Holding an arbitrary number of first cases would make every other estimate look too sure.
        return next((name for name in (seed_name(model), *infected) if name not in given), None)
    return seed


def unknowns_of(
    model: Model, population: float, streams: Sequence[Stream], spacing: int, options: FitOptions
) -> Unknowns:
    model = resized(model, population)
    asked, rates = _asked(model, options), transmission_parameters(model)
    given = frozenset(_in_each_group(model, options.fixed)) - set(asked)
    person = 1 / people_per_unit(model, population)
    model, total = _with_fixed(model, options.fixed, given)
    model, immune = with_immune(model, options.immune, total, {*asked, *given})
    check_room(model, streams[0], population, immune, 1.0 if REPORTING in asked else options.reporting)
    seed = _seed(model, asked, given)
    free_rates = [name for name in rates if name in asked]
    tied_rates = [name for name in rates if name not in (*asked, *given)] if options.free is None else []

    def unknown(name: str) -> Unknown:
        if name in free_rates[:1]:
            return _transmission(model, name)
        if name in model.compartment_names:
            return _compartment(model, name, (1 - immune) * total, person)
        if name in model.values:
            return _parameter(model, name)
        return replace(REPORTING_SHARE, guess=options.reporting) if options.reporting < 1 else REPORTING_SHARE

    free = [_bounded(unknown(name), model, options.bounds) for name in dict.fromkeys([*asked, seed]) if name]
    if held := [name for name in options.bounds if name not in (*asked, seed)]:
        raise InputError(message("{names} has bounds but is not estimated. Estimate it too.", names=held[0]))
    if "deaths" in options.alongside and not model.declaration.flows_with("disease-death"):
        free.append(FATALITY_SHARE)
    points = sum(len(stream.data.counts) for stream in streams)
    if points < len(free) + SPARE_REPORTS:
        raise InputError(
            message(
                "There are too few points ({count}) to estimate {unknowns} quantities. "
                "Estimate fewer, or widen the window.",
                count=points,
                unknowns=len(free),
            )
        )
    return Unknowns(
        model=model,
        free=tuple(free),
        asked=asked,
        transmission=(*free_rates, *tied_rates),
        seed=seed,
        given=given,
        total=total,
        reporting=options.reporting,
        growth=_early_growth(streams[0]),
        edges=_period_edges(streams[0], spacing),
        immune=immune,
    )
