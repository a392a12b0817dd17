"""Parameters that change during a run.

Where interventions overlap on one parameter, those that set it come first, and the latest to start
wins. Those that scale it then multiply the result. A share never passes 1.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from epimodels.language import InputError, message, significant, unknown_name
from epimodels.model import Array, Model, limits
from epimodels.model.model import check_value, requirements_met
from epimodels.model.system import Tallies
from epimodels.simulation.solver import INSTANT, solve_timeline
from epimodels.simulation.timeline import Path, Segment, Transfers

MAX_POINTS = 2_000
MAX_FACTOR = 1e6
_MAX_CORNERS = 100
# As shares of a schedule's range: how closely it is kept, and what counts as a sharp turn. Tuned.
_KEPT_WITHIN, _SHARP_TURN = 2e-4, 0.02


@dataclass(frozen=True)
class Change:
    """An intervention on one parameter.

    Args:
        parameter: Its name. In a model with groups, "nu" is all groups' and "nu[old]" is one's.
        action: "set" gives it the `value`; "scale" multiplies it by the `value`.
        value: In the parameter's unit, or a factor.
        start: The day on which the change begins.
        ramp: The days over which it builds up evenly.
        end: The first day without it. By default it never ends.

    Example:
        >>> from epimodels.scenario import Change
        >>> Change("beta", "scale", 0.7, start=10, ramp=7, end=40).breaks
        (10, 17, 40)
    """

    parameter: str
    action: Literal["set", "scale"]
    value: float
    start: float = 0.0
    ramp: float = 0.0
    end: float | None = None

    def __post_init__(self) -> None:
        if self.action not in ("set", "scale"):
            raise InputError(unknown_name(str(self.action), ("set", "scale")))
        if not all(0 <= day <= limits.MAX_DAYS for day in (self.start, self.ramp)):
            raise InputError(
                message(
                    "An intervention's start and ramp must be from 0 to {most} days.", most=limits.MAX_DAYS
                )
            )
        if self.end is not None and not self.start < self.end <= limits.MAX_DAYS:
            raise InputError(
                message(
                    "An intervention must end after it starts, and by day {most}. Move its end.",
                    most=limits.MAX_DAYS,
                )
            )
        if self.action == "scale" and not 0 <= self.value <= MAX_FACTOR:
            raise InputError(
                message(
                    "A factor must be from 0 to {most}. For 30% less, use {example}.",
                    most=MAX_FACTOR,
                    example=0.7,
                )
            )

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.start, self.start + self.ramp, math.inf if self.end is None else self.end

    def delayed(self, days: float) -> "Change":
        return replace(self, start=self.start + days, end=None if self.end is None else self.end + days)

    def varies(self, day: float) -> bool:
        return day < self.start + self.ramp

    def apply(self, before: Array, day: float) -> Array:
        reached = min(max((day - self.start) / self.ramp, 0.0), 1.0) if self.ramp else 1.0
        target = before * self.value if self.action == "scale" else self.value
        return (1 - reached) * before + reached * target


@dataclass(frozen=True)
class Schedule:
    """Set a parameter to `values` at `times`, in straight lines between them."""

    parameter: str
    times: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if not (
            2 <= len(self.times) == len(self.values) <= MAX_POINTS
            and 0 <= self.times[0] < self.times[-1] <= limits.MAX_DAYS
            and all(earlier < later for earlier, later in pairwise(self.times))
        ):
            raise InputError(
                message("A schedule needs 2 to {most} ascending days, each with one value.", most=MAX_POINTS)
            )

    @classmethod
    def through(cls, parameter: str, times: Iterable[float], values: Iterable[float]) -> "Schedule":
        """With only the points needed to stay within 0.02% of the values' range."""
        days, levels = np.array(list(times), dtype=float), np.array(list(values), dtype=float)
        if len(days) == len(levels) > 2:
            kept = _corners(days, levels, _KEPT_WITHIN, MAX_POINTS)
            days, levels = days[kept], levels[kept]
        return cls(
            parameter, tuple(round(day, 6) for day in days.tolist()), tuple(significant(v, 6) for v in levels)
        )

    @property
    def start(self) -> float:
        return self.times[0]

    @property
    def end(self) -> float:
        return self.times[-1]

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        return np.array(self.times), np.array(self.values)

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        """The sharp turns. The solver's own step control follows the gentle ones."""
        return tuple(self.times[index] for index in _corners(*self._points, _SHARP_TURN, _MAX_CORNERS))

    def delayed(self, days: float) -> "Schedule":
        return replace(self, times=tuple(time + days for time in self.times))

    def varies(self, day: float) -> bool:
        return True

    def apply(self, before: Array, day: float) -> Array:
        return np.full_like(before, np.interp(day, *self._points))


Intervention: TypeAlias = Change | Schedule


def _corners(times: Array, values: Array, tolerance: float, most: int) -> list[int]:
    """The points through which straight lines stay within `tolerance` of the values' range."""
    kept = [0, len(times) - 1]
    while True:
        errors = np.abs(values - np.interp(times, times[kept], values[kept]))
        worst = int(errors.argmax())
        if not errors[worst] > tolerance * np.ptp(values) + 1e-300 or worst in kept:
            return kept
        if len(kept) == most:
            raise InputError(
                message("The schedule turns sharply more than {most} times. Give a smoother one.", most=most)
            )
        kept = sorted([*kept, worst])


def check_interventions(model: Model, interventions: Iterable[Intervention]) -> None:
    for intervention in interventions:
        if intervention.parameter not in model.adjustable_names:
            raise InputError(unknown_name(intervention.parameter, model.adjustable_names))
        quantity = model.quantity(intervention.parameter)
        if isinstance(intervention, Schedule):
            for value in intervention.values:
                check_value(quantity, value)
        elif intervention.action == "set":
            check_value(quantity, intervention.value)


def break_days(interventions: Iterable[Intervention], first: float, last: float) -> list[float]:
    """`first`, each day on which something changes, and `last`."""
    days = [first]
    for day in sorted({day for intervention in interventions for day in intervention.breaks}):
        if days[-1] + INSTANT < day < last - INSTANT:
            days.append(day)
    return [*days, last]


def _in_force(interventions: Iterable[Intervention], day: float) -> list[Intervention]:
    active = [i for i in interventions if i.start <= day and (i.end is None or day < i.end)]
    return sorted(active, key=lambda i: (isinstance(i, Change) and i.action == "scale", i.start))


def _path(base: Array, steps: Sequence[Intervention], bounds: tuple[float, float]) -> Path:
    def value(day: float) -> Array:
        level = base
        for intervention in steps:
            level = intervention.apply(level, day)
        return np.asarray(np.minimum(np.maximum(level, bounds[0]), bounds[1]))

    return value


def _segment(
    model: Model,
    interventions: Iterable[Intervention],
    base: Array,
    begin: float,
    end: float,
    *,
    capped: bool = True,
) -> Segment:
    """For a stretch in which no intervention starts, ends or finishes its ramp."""
    middle, values, paths = (begin + end) / 2, base.copy(), {}
    active = _in_force(interventions, middle)
    members = model.declaration.members
    for name in sorted({name for intervention in active for name in members(intervention.parameter)}):
        row, steps = model.parameter_names.index(name), [i for i in active if name in members(i.parameter)]
        path = _path(base[row], steps, model.quantity(name).bounds if capped else (-math.inf, math.inf))
        values[row] = path(middle)
        if any(intervention.varies(middle) for intervention in steps):
            paths[row] = path
    return Segment(begin, end, values, paths)


def parameters_on(
    model: Model, interventions: Sequence[Intervention], days: Iterable[float], *, capped: bool = True
) -> Array:
    """(parameters, days): the values in force."""
    base, times = model.parameters, np.array(list(days))
    table = [
        _segment(model, interventions, base, day, day, capped=capped).parameters for day in times.tolist()
    ]
    return model.system.parameters_at(np.array(table).T, times)


def _check_requirements(model: Model, start: Array, parameters: Array, day: float) -> None:
    if not model.declaration.requirements:
        return
    met = requirements_met(model.declaration, start, parameters)
    for requirement, holds in zip(model.declaration.requirements, met, strict=True):
        if not holds.all():
            raise InputError(
                message(
                    "This model requires {requirement}, which fails by day {day}. "
                    "Soften the intervention or the ranges, or change the other side too.",
                    requirement=requirement.text,
                    day=day,
                )
            )


def solve_with(
    model: Model,
    interventions: Sequence[Intervention],
    times: Array | Sequence[float],
    *,
    start: Array | None = None,
    parameters: Array | None = None,
    tallies: Tallies = (),
    transfers: Transfers | None = None,
) -> Array:
    """As `solve`, or as `solve_many` where `start` and `parameters` have a column for each member."""
    check_interventions(model, interventions)
    times = np.asarray(times, dtype=float)
    start = model.start if start is None else start
    base = model.parameters if parameters is None else parameters
    spans = pairwise(sorted({*break_days(interventions, times[0], times[-1]), *(transfers or ())}))
    timeline = [_segment(model, interventions, base, begin, end) for begin, end in spans]
    for segment in timeline:
        for day in (segment.begin, segment.end):
            _check_requirements(model, start, segment.on(day), day)
    return solve_timeline(model, times, start, timeline, tallies=tallies, transfers=transfers)
