"""What is to be minimised, and the values that the control may take."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from epimodels.language import InputError, message, significant, unknown_name
from epimodels.model import Array, Model, limits
from epimodels.model.limits import MAX_COMPARTMENTS
from epimodels.model.model import check_value, requirements_met
from epimodels.model.population import starting_total
from epimodels.simulation.trajectory import check_days

MAX_WEIGHT = limits.MAX_VALUE
# The rest are tuned.
MIN_EFFORT = 1e-15
_MOST_NAMES_LISTED = 30
# Requirements are tested on a grid, and an edge between two of its points is bisected. The edge is then
# rounded to these digits or, if that breaks a requirement, moved inside by this share of the grid's step.
_GRID, _BISECTIONS = 1025, 40
_EDGE_DIGITS, _EDGE_MARGIN = 9, 1e-6
# A rate below zero by less than this share of its usual size is only rounding.
_NEGATIVE_RTOL = 1e-9


@dataclass(frozen=True)
class Problem:
    """Minimise ½ ∫ (Σ weight · share² + effort · (control − rest)²) dt, from rest to bound."""

    model: Model
    parameter: str
    rest: float
    bound: float
    weights: tuple[tuple[str, float], ...]
    effort: float
    days: int

    def __post_init__(self) -> None:
        model = self.model
        if not model.parameter_names:
            raise InputError(message("This model has no parameter to control. Declare one."))
        check_size(model)
        if self.parameter in model.curve_names:
            raise InputError(
                message(
                    "{name} is a compartment. Control a parameter: {known:or}.",
                    name=self.parameter,
                    known=model.parameter_names[:_MOST_NAMES_LISTED],
                )
            )
        if len(members := model.declaration.members(self.parameter)) > 1:
            raise InputError(
                message(
                    "{name} has a value for each group. Control one of them: {known:or}.",
                    name=self.parameter,
                    known=members[:_MOST_NAMES_LISTED],
                )
            )
        if self.parameter not in model.parameter_names:
            raise InputError(unknown_name(self.parameter, model.parameter_names))
        for value in (self.rest, self.bound):
            check_value(model.quantity(self.parameter), value)
        check_days(self.days)
        for name, weight in self.weights:
            if name not in model.curve_names:
                raise InputError(unknown_name(name, model.curve_names))
            if not _within(weight, 0):
                raise InputError(
                    message(
                        "The weight of {name} must be a number from 0 to {most}.", name=name, most=MAX_WEIGHT
                    )
                )
        if not any(weight for _name, weight in self.weights):
            raise InputError(
                message(
                    "Nothing is worth controlling while every weight is 0. Give {names:or} a weight above 0.",
                    names=model.declaration.template.infected,
                )
            )
        if not _within(self.effort, MIN_EFFORT):
            raise InputError(
                message(
                    "The weight of effort must be a number from {least} to {most}. "
                    "For a control that is almost free, give a small one.",
                    least=MIN_EFFORT,
                    most=MAX_WEIGHT,
                )
            )

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The weakest and the strongest control: rest and bound, less what the requirements forbid."""
        return allowed_range(self.model, self.parameter, self.rest, self.bound)

    @property
    def low(self) -> float:
        return min(self.ends)

    @property
    def high(self) -> float:
        return max(self.ends)

    @property
    def base(self) -> Model:
        """The model with no control."""
        return self.model.with_values({self.parameter: self.ends[0]})

    @cached_property
    def charged(self) -> Array:
        """(weights, compartments): what each weight counts. With groups, a total is several."""
        members = self.model.declaration.members
        return np.array(
            [np.isin(self.model.compartment_names, members(name)) for name, _weight in self.weights], float
        )

    @cached_property
    def prices(self) -> Array:
        """The weights, for the model's own units."""
        return np.asarray(
            np.divide([weight for _name, weight in self.weights], starting_total(self.model) ** 2)
        )

    @cached_property
    def price_matrix(self) -> Array:
        """Q, where illness costs ½ xᵀ Q x a day."""
        return np.asarray(self.charged.T * self.prices @ self.charged)


def check_size(model: Model) -> None:
    """The costates' work and memory grow with the square of the compartments, or faster."""
    if len(model.start) > MAX_COMPARTMENTS:
        raise InputError(
            message(
                "Optimal control takes up to {most} compartments in all groups together, and this model has "
                "{count}. Merge some groups.",
                most=MAX_COMPARTMENTS,
                count=len(model.start),
            )
        )


def _within(value: object, least: float) -> bool:
    return isinstance(value, Real) and least <= value <= MAX_WEIGHT  # type: ignore[operator]


def reversed_flows(usual_rates: Array, rates: Array) -> Array:
    """Which rates have turned negative, as when a share that was not declared as one passes 1."""
    return np.asarray((usual_rates > 0) & (rates < -_NEGATIVE_RTOL * usual_rates))


def allowed_range(model: Model, parameter: str, first: float, last: float) -> tuple[float, float]:
    """The unbroken stretch from `first` to `last` that meets the requirements, nearest the value in use."""

    def met(values: Array) -> Array:
        return requirements_met(model.declaration, *model.varied({parameter: values}))

    def edge(inside: float, outside: float) -> float:
        margin = _EDGE_MARGIN * (inside - outside)
        for _bisection in range(_BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if met(np.array([middle])).all() else (inside, middle)
        # Prefer 0.16 to 0.16000000000019, and keep clear of a strict limit.
        tidy = significant(inside, _EDGE_DIGITS)
        return tidy if met(np.array([tidy])).all() else inside + margin

    if not model.declaration.requirements:
        return float(first), float(last)
    now = np.clip(model.values[parameter], min(first, last), max(first, last))
    values = np.unique(np.append(np.linspace(first, last, _GRID), now))[:: 1 if last >= first else -1]
    table = met(values)
    fine = table.all(axis=0)
    if not fine.any():
        raise InputError(
            message(
                "This model requires {requirements}, which no value of {name} from {first} to {last} meets. "
                "Choose a range that includes {now}.",
                requirements=[
                    r.text
                    for r, row in zip(model.declaration.requirements, table, strict=True)
                    if not row.all()
                ],
                name=parameter,
                first=first,
                last=last,
                now=model.values[parameter],
            )
        )
    anchor = np.argmin(np.where(fine, np.abs(values - now), np.inf))
    broken = np.flatnonzero(~fine)
    before, after = broken[broken < anchor], broken[broken > anchor]
    return (
        float(edge(values[before[-1] + 1], values[before[-1]]) if len(before) else first),
        float(edge(values[after[0] - 1], values[after[0]]) if len(after) else last),
    )
