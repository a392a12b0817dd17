"""One run of a model, and its peak."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from epimodels.export import Frame, Record, frame, read_only, record
from epimodels.language import InputError, message, unknown_name
from epimodels.language.messages import out_of_range
from epimodels.model import Array, Model, limits
from epimodels.model.population import cases_in
from epimodels.model.time_units import DAY, TimeUnit
from epimodels.simulation.peaks import Peak, solved_crests
from epimodels.simulation.solver import solve

# A chart's times, all tuned. The step is the shortest of these, in days, that needs no more than so many.
_CHART_STEPS, _CHART_POINTS = (0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10), 500
_MOST_ROWS, _WIDER_STEPS = 1_000_000, (0.01, 0.05, 0.25, 1.0)
# A longer run gets this many even steps.
_LONG_RUN_POINTS, _POINTS_A_PERIOD = 4000, 50
# The first few steps are replaced by so many geometric ones, from this share of a step.
_EARLY_STEPS, _EARLY_POINTS, _EARLIEST = 4, 32, 1e-4


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`states` is (times, compartments), in the model's own units. Index it by a compartment's name.

    In a model with groups, "S" is the total, and "S[young]" one group's.
    """

    model: Model
    times: Array
    states: Array

    def __getitem__(self, compartment: str) -> Array:
        names = self.model.compartment_names
        members = self.model.declaration.members(compartment)
        if members[0] not in names:
            raise InputError(unknown_name(compartment, self.model.curve_names))
        return np.asarray(self.states[:, [names.index(member) for member in members]].sum(axis=1))

    @property
    def infected(self) -> Array:
        return np.asarray(self.states[:, cases_in(self.model.system)].sum(axis=1))

    def to_frame(self) -> Frame:
        """A column for each compartment, by day or by the model's own time unit."""
        return frame(self._compartments()).set_index(self.times).rename_axis(self.model.time_unit.name)

    def to_dict(self) -> Record:
        return record(times=self.times, compartments=self._compartments())

    def _compartments(self) -> dict[str, Array]:
        return {name: self[name] for name in self.model.curve_names}


@dataclass(frozen=True, eq=False)
class Run(Trajectory):
    """A trajectory with constant parameters. `infections` is a running total."""

    infections: Array

    @property
    def new_infections(self) -> Array:
        """Infections per unit of time over the interval that ends at each time; 0 at the start."""
        return np.concatenate([[0.0], np.maximum(np.diff(self.infections), 0.0) / np.diff(self.times)])

    @cached_property
    def flow_totals(self) -> Array:
        """(times, flows): the running total of every flow in the model's file. Solved on first use."""
        declaration = self.model.declaration
        totals = np.zeros((len(self.times), len(declaration.typed_flows)))
        for flow, total in zip(declaration.flows, self._part_totals.T, strict=True):
            for position, sign in flow.origins:
                totals[:, position] += sign * total
        return totals

    @cached_property
    def _part_totals(self) -> Array:
        flows = len(self.model.declaration.flows)
        return solve(self.model, self.times, tallies=tuple((index,) for index in range(flows)))[:, -flows:]

    def total(self, role: str) -> Array:
        """The running total of the flows with a role, such as "disease-death", or of a named flow."""
        declaration = self.model.declaration
        names = [flow.name for flow in declaration.typed_flows]
        if role and role in names:
            return self.flow_totals[:, names.index(role)]
        flows = declaration.flows_with(role)
        if not flows:
            raise InputError(
                message("No flow of this model has the role “{role}”. Give one that role.", role=role)
            )
        return np.asarray(self._part_totals[:, flows].sum(axis=1))

    def to_dict(self) -> Record:
        return super().to_dict() | record(infections=self.infections)


def check_days(days: object, unit: TimeUnit = DAY) -> None:
    if not (isinstance(days, Real) and 1 <= days <= limits.MAX_DAYS and days % 1 == 0):  # type: ignore[operator]
        raise InputError(
            message(
                "The horizon must be a whole number of {units} from 1 to {most}.",
                units=unit.units,
                most=limits.MAX_DAYS,
            )
        )


def run_at(model: Model, times: Array) -> Run:
    solution = read_only(solve(model, times, tallies=(model.system.case_flows,)))
    return Run(model, times, solution[:, :-1], solution[:, -1])


def output_times(days: int, unit: TimeUnit, step: float | None = None) -> Array:
    """From 0 to the horizon, which is always a row. The usual step widens where it would give too many."""
    check_days(days, unit)
    if step is None:
        step = next(s for s in (unit.step, *_WIDER_STEPS) if days / s <= limits.MAX_DAYS)
    if not (isinstance(step, Real) and days / _MOST_ROWS <= step <= days):
        raise InputError(out_of_range(message("The step"), step, days / _MOST_ROWS, days))
    return np.append(np.round(np.arange(math.ceil(days / step - 1e-9)) * float(step), 12), days)


def simulate(model: Model, days: int = 365, *, step: float | None = None) -> Run:
    """Solve the model's equations. All times are in the model's time unit, which is a day unless it says so.

    Args:
        model: From `load_model`.
        days: The horizon. The run starts at 0.
        step: The time between rows. By default 1 day, 0.25 week, 0.1 month or 0.005 year.

    Example:
        >>> import epimodels
        >>> model = epimodels.load_model("seir")
        >>> run = epimodels.simulate(model, days=100)
        >>> list(run.to_frame().columns), len(run["I"])
        (['S', 'E', 'I', 'R'], 101)
    """
    return run_at(model, output_times(days, model.time_unit, step))


def chart_times(horizon: float, model: Model) -> Array:
    """Even steps, and finer ones at the start, where a stiff run can rise and fall within an hour."""
    unit = model.time_unit
    days = horizon * unit.days
    step = next((s for s in _CHART_STEPS if days / s <= _CHART_POINTS), days / _LONG_RUN_POINTS)
    step /= unit.days
    if model.period:
        step = max(min(step, model.period / _POINTS_A_PERIOD), horizon / _LONG_RUN_POINTS)
    even = np.append(np.arange(_EARLY_STEPS * step, horizon - step / 2, step), horizon)
    early = np.geomspace(step * _EARLIEST, _EARLY_STEPS * step, _EARLY_POINTS, endpoint=False)
    return np.concatenate([[0.0], early, even])


def epidemic_peak(run: Run, compartments: Sequence[str] | None = None) -> Peak:
    """The highest total of these compartments (by default the infected), found between the run's times."""
    model = run.model
    members = [member for name in compartments or () for member in model.declaration.members(name)]
    chosen = np.isin(model.compartment_names, members) if members else cases_in(model.system)
    values = np.asarray(sum(run[name] for name in compartments)) if compartments else run.infected
    in_force = model.system.parameters_at(model.parameters[:, None], run.times)
    slopes = model.system.derivative(())(run.states.T, in_force)[chosen].sum(axis=0)
    turns = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    if not turns.size:
        return Peak.of(run.times, values)
    # Samples can understate a sharp crest, so the first is examined as well as the two highest.
    near = np.union1d(turns[:1], turns[np.argsort(np.maximum(values[turns], values[turns + 1]))[-2:]])
    states, parameters = (np.repeat(one[..., None], len(near), -1) for one in (run.states, model.parameters))
    heights, days = solved_crests(model, chosen, run.times, states, parameters, near)
    best = [heights.argmax()]
    return Peak.of(run.times, values, (heights[best], days[best]))
