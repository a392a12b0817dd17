"""The best schedule beside no control, full control and each control alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from epimodels.control.cost_effectiveness import Ranked, rank
from epimodels.control.problem import Problem
from epimodels.export import Frame, Record, record
from epimodels.language import Finding, InputError, Message, message
from epimodels.model import Array
from epimodels.simulation.interventions import Schedule
from epimodels.simulation.peaks import Peak
from epimodels.simulation.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Strategy(Trajectory):
    """A schedule and what follows from it, at each step of the time unit and wherever it changes faster.

    `controls` holds each control's values, which are straight between `times`. `peak` (of all infected) and
    the total of `infections` are in the model's own units. The cost is `burden` plus `effort`.
    """

    controls: Mapping[str, Array]
    burden: Mapping[str, float]
    effort: float
    peak: Peak
    infections: float

    @property
    def control(self) -> Array:
        """The first control."""
        return next(iter(self.controls.values()))

    @property
    def cost(self) -> float:
        return sum(self.burden.values()) + self.effort

    def rounded(self, time: float) -> float:
        """To a whole day, or to a few days of a longer unit."""
        return round(float(time), int(math.log10(self.model.time_unit.days) + 0.25))

    def moment(self, time: float) -> Message:
        return self.model.time_unit.moment(self.rounded(time))

    def to_dict(self) -> Record:
        """The cost and the outcomes, as `epimodels control --json` prints them for each strategy."""
        return record(
            cost=self.cost,
            burden=self.burden,
            effort=self.effort,
            peak=self.peak.value,
            peak_day=self.peak.day,
            infections=self.infections,
        )

    def to_frame(self) -> Frame:
        """A row for each of the `times`: each control under its parameter's name, then the compartments."""
        table = super().to_frame()
        for place, (name, values) in enumerate(self.controls.items()):
            table.insert(place, name, values)
        return table


@dataclass(frozen=True, eq=False)
class OptimalControl:
    """`best` is optimal only if `converged`. `gap` is ∫ (H − min H) dt as a share of its cost.

    With several controls, `alone` holds the result for each while the others rest.
    """

    problem: Problem
    best: Strategy
    no_control: Strategy
    full_control: Strategy
    converged: bool
    gap: float
    warnings: tuple[Finding, ...]
    alone: Mapping[str, "OptimalControl"]

    @property
    def cost(self) -> float:
        return self.best.cost

    @property
    def times(self) -> Array:
        return self.best.times

    @property
    def control(self) -> Array:
        return self.best.control

    @property
    def controls(self) -> Mapping[str, Array]:
        return self.best.controls

    @property
    def strategies(self) -> tuple[Ranked, ...]:
        """No control, each control alone and all together, from the fewest infections averted to the most."""
        found: dict[tuple[str, ...], tuple[Strategy, bool]] = {(): (self.no_control, True)}
        results = {(name,): result for name, result in self.alone.items()} | {self.problem.names: self}
        rows = found | {names: (result.best, result.converged) for names, result in results.items()}
        before = self.no_control.infections
        return rank(
            [
                Ranked(names, converged, s.cost, s.effort, s.infections, before - s.infections)
                for names, (s, converged) in rows.items()
            ]
        )

    def schedules(self) -> tuple[Schedule, ...]:
        """The best schedule of each control as an intervention for a scenario, which counts days."""
        days = self.times * self.problem.model.time_unit.days
        return tuple(Schedule.through(name, days, values) for name, values in self.controls.items())

    def schedule(self) -> Schedule:
        """The same where there is one control."""
        if len(self.controls) > 1:
            raise InputError(
                message("There are several controls. Use schedules(), which gives one for each.")
            )
        return self.schedules()[0]

    def to_dict(self) -> Record:
        """What `epimodels control --json` prints for one bound."""
        return record(
            converged=self.converged,
            gap=self.gap,
            bound=self.problem.ends[0][1],
            **self.best.to_dict(),
            no_control=self.no_control,
            full_control=self.full_control,
            warnings=self.warnings,
            times=self.times,
            control=self.control,
            controls=self.controls,
            strategies=self.strategies,
        )

    def to_frame(self) -> Frame:
        """The best strategy by time: each control under its parameter's name, then the compartments."""
        return self.best.to_frame()
