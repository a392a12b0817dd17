"""What is to be minimised, and the values that the controls may take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from numbers import Real

import numpy as np

from epimodels.control.cost import RunningCost, quadratic_cost, typed_cost
from epimodels.language import InputError, Message, message, significant, unknown_name
from epimodels.model import Array, Model, limits
from epimodels.model.limits import MAX_COMPARTMENTS
from epimodels.model.model import check_value, requirements_met
from epimodels.simulation.trajectory import check_days

TWO_COSTS = message("The cost is given both as a formula and by weights. Keep one of the two.")
MAX_WEIGHT = limits.MAX_VALUE
# The rest are tuned.
MIN_EFFORT = 1e-15
# Minimising H visits the 3ⁿ faces of the controls' box.
MAX_CONTROLS = 6
_MOST_NAMES_LISTED = 30
# Requirements are tested on a grid, and an edge between two of its points is bisected. The edge is then
# rounded to these digits or, if that breaks a requirement, moved inside by this share of the grid's step.
_GRID, _BISECTIONS = 1025, 40
_EDGE_DIGITS, _EDGE_MARGIN = 9, 1e-6
# A rate below zero by less than this share of its usual size is only rounding.
_NEGATIVE_RTOL = 1e-9


@dataclass(frozen=True)
class Control:
    """A parameter that may go from `rest`, which is no control, to `bound`. `effort` goes with weights."""

    name: str
    rest: float
    bound: float
    effort: float = 1.0


@dataclass(frozen=True)
class Problem:
    """Minimise ∫ L dt over `days`, in the model's time unit. The controls that are `held` stay at rest.

    L is the formula `cost` or, with none, ½ (Σ weight · share² + Σ effort · (control − rest)²).
    """

    model: Model
    controls: tuple[Control, ...]
    days: int
    weights: tuple[tuple[str, float], ...] = ()
    cost: str | None = None
    held: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not controllable(self.model):
            raise InputError(message("This model has no parameter to control. Declare one."))
        check_size(self.model)
        if not 0 < len(self.controls) <= MAX_CONTROLS:
            raise InputError(message("Choose from 1 to {most} controls.", most=MAX_CONTROLS))
        for control in self.controls:
            _check_control(self.model, control)
        check_distinct(self.names)
        check_days(self.days, self.model.time_unit)
        if self.cost is None:
            self._check_weights()
        elif self.weights or any(control.effort != 1 for control in self.controls):
            raise InputError(TWO_COSTS)
        else:
            typed_cost(self.model.declaration, self.cost, self.names)
        if len(self.controls) > 1:
            self._check_corners()

    def _check_weights(self) -> None:
        check_distinct([name for name, _weight in self.weights])
        for name, weight in self.weights:
            if name not in self.model.curve_names:
                raise InputError(unknown_name(name, self.model.curve_names))
            if not _within(weight, 0):
                raise InputError(
                    message(
                        "The weight of {name} must be a number from 0 to {most}.", name=name, most=MAX_WEIGHT
                    )
                )
        if not any(weight for _name, weight in self.weights):
            raise InputError(
                message(
                    "Nothing is worth controlling while every weight is 0. "
                    "Give {names:or} a weight above 0, or give the cost as a formula.",
                    names=self.model.declaration.template.infected,
                )
            )
        if not all(_within(control.effort, MIN_EFFORT) for control in self.controls):
            raise InputError(
                message(
                    "The weight of effort must be a number from {least} to {most}. "
                    "For a control that is almost free, give a small one.",
                    least=MIN_EFFORT,
                    most=MAX_WEIGHT,
                )
            )

    def _check_corners(self) -> None:
        """Each range is narrowed by itself, which cannot keep to a requirement such as u1 + u2 ≤ 1."""
        corners, declaration = np.array(list(product(*self.ends))).T, self.model.declaration
        if not declaration.requirements:
            return
        met = requirements_met(declaration, *self.model.varied(dict(zip(self.names, corners, strict=True))))
        for requirement, corner in np.argwhere(~met)[:1]:
            raise InputError(
                message(
                    "This model requires {requirement}, which fails with {values}. Narrow the ranges.",
                    requirement=declaration.requirements[requirement].text,
                    values=self.settings(corners[:, corner]),
                )
            )

    def settings(self, values: Array) -> list[Message]:
        """Such as "u1 = 0.6", for each control."""
        pairs = zip(self.names, values.ravel().tolist(), strict=True)
        return [message("{name} = {value:.6g}", name=name, value=value) for name, value in pairs]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(control.name for control in self.controls)

    @cached_property
    def running_cost(self) -> RunningCost:
        if self.cost is not None:
            return typed_cost(self.model.declaration, self.cost, self.names)
        efforts, rests = {c.name: c.effort for c in self.controls}, {c.name: c.rest for c in self.controls}
        return quadratic_cost(self.model, dict(self.weights), efforts, rests)

    @cached_property
    def ends(self) -> tuple[tuple[float, float], ...]:
        """Each control's weakest and strongest value: rest and bound, less what the requirements forbid."""
        ranges = {c.name: allowed_range(self.model, c.name, c.rest, c.bound) for c in self.controls}
        return tuple((first, first if name in self.held else last) for name, (first, last) in ranges.items())

    # These four are columns, with a row for each control.
    @cached_property
    def weakest(self) -> Array:
        return np.array(self.ends)[:, :1]

    @cached_property
    def strongest(self) -> Array:
        return np.array(self.ends)[:, 1:]

    @cached_property
    def low(self) -> Array:
        return np.asarray(np.minimum(self.weakest, self.strongest))

    @cached_property
    def high(self) -> Array:
        return np.asarray(np.maximum(self.weakest, self.strongest))

    @property
    def has_choice(self) -> bool:
        return bool((self.low < self.high).any())

    @property
    def base(self) -> Model:
        """The model with no control. No starting value follows a control."""
        rests = dict(zip(self.names, self.weakest[:, 0].tolist(), strict=True))
        return self.model.with_values({**self.model.values, **rests})

    def alone(self, name: str) -> "Problem":
        return replace(self, held=tuple(other for other in self.names if other != name))

    def with_bound(self, bound: float) -> "Problem":
        """For the first control."""
        return replace(self, controls=(replace(self.controls[0], bound=bound), *self.controls[1:]))


def controllable(model: Model) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in model.declaration.parameters if parameter.role != "time")


def check_distinct(names: Sequence[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(message("{name} is given more than once. Give it once.", name=name))


def _check_control(model: Model, control: Control) -> None:
    name, known = control.name, controllable(model)
    if name in model.curve_names:
        raise InputError(
            message(
                "{name} is a compartment. Control a parameter: {known:or}.",
                name=name,
                known=known[:_MOST_NAMES_LISTED],
            )
        )
    if len(members := model.declaration.members(name)) > 1:
        raise InputError(
            message(
                "{name} has a value for each group. Control one of them: {known:or}.",
                name=name,
                known=members[:_MOST_NAMES_LISTED],
            )
        )
    if name in (*model.declaration.template.lets, *model.parameter_names) and name not in known:
        raise InputError(
            message(
                "{name} is worked out by the model, and cannot be set. Control a parameter: {known:or}.",
                name=name,
                known=known[:_MOST_NAMES_LISTED],
            )
        )
    if name not in known:
        raise InputError(unknown_name(name, known))
    for value in (control.rest, control.bound):
        check_value(model.quantity(name), value)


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
