"""A problem worth solving, for someone who has only chosen a model."""

import math
from contextlib import suppress
from functools import lru_cache
from itertools import compress

import numpy as np

from epimodels.control.problem import MAX_WEIGHT, MIN_EFFORT, Control, Problem, allowed_range, reversed_flows
from epimodels.language import significant
from epimodels.model import Model
from epimodels.model.population import starting_total
from epimodels.simulation.solver import SolverError, solve
from epimodels.simulation.trajectory import chart_times

# All are tuned. Parts of the way from the present value to the furthest that the parameter could go.
STRONG, MIDDLE, WEAK = 0.98, 0.65, 0.25
# Rounding moves a bound by at most this part of the way. It is below 1 − STRONG, so the end is never passed.
_ROUNDING = 0.019
# A rate may rise to between these multiples of its value, and a rate of vaccination to the last.
_LEAST_RISE, _MOST_RISE, _MOST_VACCINATION_RISE = 1.5, 3, 10
# The top of any other vaccination parameter, such as one that is now 0: a share of the susceptible a day.
_FASTEST_VACCINATION = 0.02
# Flows are tested for reversal at so many values, with this share of everyone added to each compartment.
_GRID, _TRACE = 201, 0.01
_BURDEN_RTOL = 1e-6
# The illness that full control avoids is priced at about this many times its effort.
_WORTH = 20
# It is taken as at least this share of all illness, so that no huge weight flatters a useless control.
_LEAST_AVOIDED = 0.01
# Keeps the square of a bound's distance above 0.
_LEAST_REACH = 1e-100


def _ill(model: Model) -> list[str]:
    """The infected compartments, without the mosquitoes'."""
    template = model.declaration.template
    vectors = {c.name for c in compress(template.compartments, template.system.vectors)}
    return [name for name in template.infected if name not in vectors] or list(template.infected)


def _burden(model: Model, parameter: str, value: float, days: int, *, squared: bool = True) -> float:
    """The cost of illness at a weight of 1, or else the time spent infected, at this value."""
    times, template = chart_times(days, model), model.declaration.template
    parameters = model.varied({parameter: np.array([value])})[1][:, 0]
    states = solve(model, times, parameters=parameters, rtol=_BURDEN_RTOL)
    totals = states.reshape(len(times), len(template.compartments), -1).sum(axis=2)
    infected = totals[:, np.isin([c.name for c in template.compartments], _ill(model))]
    running = ((infected / starting_total(model)) ** 2 / 2 if squared else infected).sum(axis=1)
    return float(np.diff(times) @ (running[1:] + running[:-1]) / 2)


def _towards(now: float, end: float, part: float) -> float:
    """With as few digits as keep it near the mark."""
    exact = now + part * (end - now)
    # 17 digits hold any float exactly.
    rounded = (significant(exact, digits) for digits in range(2, 18))
    return next(value for value in rounded if abs(value - exact) <= _ROUNDING * abs(end - now))


def _last_forward_value(model: Model, parameter: str, end: float) -> float:
    """As near to `end` as keeps every flow running forwards: nothing else says that 1 − u limits u to 1."""
    values = np.linspace(model.values[parameter], end, _GRID)
    starts, parameters = model.varied({parameter: values})
    rates = model.system.rates(starts + _TRACE * model.start.sum(), parameters)
    backwards = reversed_flows(rates[:, :1], rates).any(axis=0)
    return float(values[backwards.argmax() - 1]) if backwards.any() else end


@lru_cache(maxsize=256)
def _furthest(model: Model, parameter: str, days: int) -> float:
    """How far the parameter could plausibly go, in the direction that lowers infection."""
    quantity, now = model.quantity(parameter), model.values[parameter]
    least, most = quantity.bounds
    top = model.span(parameter)[1]
    if most > 1 and now > 0:
        rise = _MOST_VACCINATION_RISE if quantity.role == "vaccination" else _MOST_RISE
        top = min(max(top, _LEAST_RISE * now), rise * now, most)
    elif quantity.role == "vaccination":
        top = min(top, _FASTEST_VACCINATION * model.time_unit.days)
    bottom = max(least, min(0.0, quantity.range[0], _MOST_RISE * now))
    burdens = {}
    for side in (top, bottom):
        end = _last_forward_value(model, parameter, allowed_range(model, parameter, now, side)[1])
        if end != now:
            with suppress(SolverError):
                burdens[end] = _burden(model, parameter, _towards(now, end, STRONG), days)
    return min(burdens, key=burdens.__getitem__, default=now)


def suggested_bounds(model: Model, parameter: str, days: int) -> tuple[float, ...]:
    """A strong, a middling and a weak bound."""
    now, end = model.values[parameter], _furthest(model, parameter, days)
    return tuple(_towards(now, end, part) for part in (STRONG, MIDDLE, WEAK))


def _worth(model: Model, control: Control, days: int, *, squared: bool) -> float:
    """The logarithm of the price of illness that leaves a real trade-off with the control's square."""
    values = control.rest, control.bound
    without, full = (_burden(model, control.name, value, days, squared=squared) for value in values)
    avoided = max(without - full, _LEAST_AVOIDED * without)
    return math.log10(_WORTH * _reach(*values) ** 2 * days) - math.log10(avoided) if avoided > 0 else math.nan


def _reach(rest: float, bound: float) -> float:
    return max(abs(bound - rest), _LEAST_REACH) if bound != rest else 1.0


@lru_cache(maxsize=256)
def suggested_problem(model: Model, parameter: str, days: int) -> Problem:
    """The control rests at its present value. The weights are powers of ten that leave a real trade-off."""
    now, bound = model.values[parameter], suggested_bounds(model, parameter, days)[1]
    control = Control(parameter, now, bound, _power_of_ten(math.floor(-2 * math.log10(_reach(now, bound)))))
    weight = _power_of_ten(_worth(model, control, days, squared=True) + math.log10(control.effort / 2))
    weights = tuple((name, weight) for name in _ill(model))
    return Problem(model, (control,), days, weights)


@lru_cache(maxsize=256)
def suggested_cost(model: Model, names: tuple[str, ...], days: int) -> str:
    """The usual form of a paper's cost: linear in the infected, and quadratic in the controls."""
    terms = _ill(model)
    for name in names:
        (control,) = suggested_problem(model, name, days).controls
        moved = f"({name} - {control.rest:.10g})" if control.rest else name
        price = _power_of_ten(-_worth(model, control, days, squared=False))
        terms.append(f"{price:.7g}*{moved}^2".removeprefix("1*"))
    return " + ".join(terms)


def _power_of_ten(exponent: float) -> float:
    return 1.0 if math.isnan(exponent) else min(max(float(f"1e{round(exponent)}"), MIN_EFFORT), MAX_WEIGHT)
