"""An optimal control in sentences and tables. A result that did not converge is never called optimal."""

from collections.abc import Iterator, Sequence

import numpy as np

from epimodels.control import OptimalControl, Strategy
from epimodels.control.cost import FIXED
from epimodels.control.optimiser import TOLERANCE
from epimodels.language import _, format_number, translate
from epimodels.model import Array, Model
from epimodels.model.time_units import DAY
from epimodels.reporting.csv_export import Table
from epimodels.reporting.units import Units

# All tuned. Control hardly pays if it saves this share of the cost of none. As shares of its range, a
# schedule is unused below the second, and at its bound above the third.
_HARDLY_PAYS, _UNUSED, _AT_BOUND = 0.01, 1e-6, 0.999


def best_name(result: OptimalControl) -> str:
    return _("Optimal control") if result.converged else _("Best found (not converged)")


def strategies(result: OptimalControl) -> dict[str, Strategy]:
    return {
        _("No control"): result.no_control,
        _("Full control"): result.full_control,
        best_name(result): result.best,
    }


def symbols(result: OptimalControl, names: Sequence[str] | None = None) -> list[str]:
    problem = result.problem
    return [problem.model.quantity(name).short for name in (problem.names if names is None else names)]


def headline(result: OptimalControl, units: Units) -> str:
    best, none, full = result.best, result.no_control, result.full_control
    problem = result.problem
    if not result.converged:
        return _(
            "No optimal schedule was found. The best one tried costs {cost:.4g}, against "
            "{none:.4g} with no control.",
            cost=best.cost,
            none=none.cost,
        )
    if not problem.has_choice:
        return _(
            "There is nothing to choose: {values}. Move the bound.", values=problem.settings(problem.low)
        )
    if none.cost - best.cost <= _HARDLY_PAYS * abs(none.cost - none.burden.get(FIXED, 0)):
        return _(
            "With these weights, controlling {name} hardly pays: it lowers the cost by less than 1%.",
            name=symbols(result),
        )
    infections = units.rounded(best.infections), units.rounded(none.infections)
    if not 0 < best.effort <= full.effort * (1 + TOLERANCE) or infections[0] == infections[1]:
        return _(
            "The optimal schedule costs {cost:.4g}, against {none:.4g} with no control and "
            "{full:.4g} with full control.",
            cost=best.cost,
            none=none.cost,
            full=full.cost,
        )
    values = {
        "best": infections[0],
        "none": infections[1],
        "moment": best.moment(problem.days),
        "effort": best.effort / full.effort,
    }
    if units.people:
        return _(
            "The optimal schedule leads to about {best} infections by {moment}, against {none} with no "
            "control, for {effort:.2%} of the effort of full control.",
            **values,
        )
    return _(
        "The optimal schedule leads to infections equal to {best} of the population by {moment}, "
        "against {none} with no control, for {effort:.2%} of the effort of full control.",
        **values,
    )


def schedule_sentence(result: OptimalControl) -> str:
    """When each control is strongest and when it has eased. Empty if none moves."""
    each = zip(symbols(result), result.controls.values(), result.problem.ends, strict=True)
    return " ".join(text for name, values, ends in each for text in _course(result.best, name, values, *ends))


def _course(best: Strategy, name: str, control: Array, weakest: float, strongest: float) -> Iterator[str]:
    times, strength = best.times, np.abs(control - weakest)
    if not strength.max() > _UNUSED * abs(strongest - weakest):
        return
    at_bound = strength >= _AT_BOUND * abs(strongest - weakest)
    top = int(at_bound.argmax() if at_bound.any() else strength.argmax())
    left = np.flatnonzero(~at_bound[top:])
    until = times[top + left[0] - 1] if len(left) else times[-1]
    if at_bound.any() and best.rounded(until) > best.rounded(times[top]):
        yield _(
            "{name} is held at its bound, {value:.6g}, from {start} to {end}.",
            name=name,
            value=strongest,
            start=best.moment(times[top]),
            end=best.moment(until),
        )
    else:
        yield _(
            "{name} is strongest near {moment}, at {value}.",
            name=name,
            moment=best.moment(times[top]),
            value=control[top],
        )
    strong = strength > strength.max() / 2
    if (spells := np.count_nonzero(np.diff(strong, prepend=False) & strong)) > 1:
        yield _("It is strong in {count} separate spells.", count=spells)
    if not strong[-1]:
        eased = best.moment(times[np.flatnonzero(strong)[-1] + 1])
        yield _("From {moment} it is more than halfway back to no control.", moment=eased)


def reading_note(result: OptimalControl) -> str:
    quantity = result.problem.model.quantity
    names = [
        name
        for name, values in result.controls.items()
        if quantity(name).role in ("coverage", "protection") and np.ptp(values)
    ]
    if not names:
        return ""
    return _(
        "Here {name} may fall as freely as it rises, but a vaccination cannot be taken back. "
        "Read the schedule as the protection worth having on each day, not as a plan of doses.",
        name=symbols(result, names),
    )


def convergence_sentence(result: OptimalControl) -> str:
    if result.converged:
        return _(
            "Converged: on a grid twice as fine as the search used, the optimality condition holds "
            "to {gap:.1g} of the cost (the limit is {limit}). "
            "The condition is necessary, not sufficient; the search keeps the best of several starts.",
            gap=result.gap,
            limit=TOLERANCE,
        )
    return _(
        "Not converged: the schedule failed the check on a finer grid. "
        "The optimality condition is missed by {gap:.2g} of the cost (the limit is {limit}).",
        gap=result.gap,
        limit=TOLERANCE,
    )


def part_name(model: Model, name: str, brief: bool) -> str:
    """Of a term of the cost, which may hold several compartments, or a named expression."""
    if name not in model.curve_names:
        return _("Fixed cost") if name == FIXED else name
    return model.quantity(name).short if brief else model.quantity(name).title


def _outcome_header(model: Model) -> list[str]:
    unit = model.time_unit
    return [
        _("Total cost"),
        _("Cost of illness"),
        _("Cost of effort"),
        _("Peak infected"),
        _("Day of peak") if unit == DAY else _("Time of peak ({units})", units=unit.units),
        _("New infections"),
    ]


def _outcomes(strategy: Strategy, units: Units) -> list[str]:
    costs = strategy.cost, sum(strategy.burden.values()), strategy.effort
    peak = strategy.peak
    day = _("still rising") if peak.still_rising else format_number(strategy.rounded(peak.day), 6)
    return [
        *(format_number(cost, 5) for cost in costs),
        units.amount(peak.value, 3),
        day,
        units.amount(strategy.infections, 3),
    ]


def strategy_table(result: OptimalControl, units: Units) -> Table:
    rows = [[name, *_outcomes(strategy, units)] for name, strategy in strategies(result).items()]
    return [_("Strategy"), *_outcome_header(result.problem.model)], rows


def bound_name(result: OptimalControl) -> str:
    name = ", ".join(
        f"{symbol} {'≥' if limit < weakest else '≤'} {format_number(limit, 6)}"
        for symbol, (weakest, limit) in zip(symbols(result), result.problem.ends, strict=True)
    )
    return name if result.converged else _("{bound} (not converged)", bound=name)


def bounds_table(results: Sequence[OptimalControl], units: Units) -> Table:
    rows = [
        [bound_name(r), *_outcomes(r.best, units), format_number(r.full_control.cost, 5)] for r in results
    ]
    return [_("Bound"), *_outcome_header(results[0].problem.model), _("Cost at full control")], rows


def schedule_rows(result: OptimalControl, units: Units) -> Iterator[list[object]]:
    """The inputs on lines that start with #, then the schedule and what follows from it."""
    problem, model, best = result.problem, result.problem.model, result.best
    yield ["# model", translate(model.declaration.name)]
    yield from ([f"# {name}", value] for name, value in model.values.items() if name not in problem.names)
    yield ["# control", *problem.names]
    yield ["# rest", *problem.weakest[:, 0].tolist()]
    yield ["# bound", *problem.strongest[:, 0].tolist()]
    if problem.cost is None:
        yield from ([f"# weight of {name}", weight] for name, weight in problem.weights)
        yield ["# weight of effort", *(control.effort for control in problem.controls)]
    else:
        yield ["# running cost", " ".join(problem.cost.split())]
    yield ["# cost", result.cost]
    yield ["# converged", "yes" if result.converged else "no"]
    yield ["# units", "people" if units.people else "shares"]
    yield [model.time_unit.name, *problem.names, *model.compartment_names]
    yield from np.column_stack([best.times, *best.controls.values(), best.states * units.factor]).tolist()


def scenario_name(result: OptimalControl) -> str:
    if result.converged:
        return _("Optimal schedule, {bound}", bound=bound_name(result))[:60]
    return _("Best schedule found, not converged")
