"""Parameters that change with time, in the one form that every integrator takes.

A timeline is a sequence of segments that meet end to end. A parameter may jump from one segment to the
next, and within one it may follow a path. Interventions, a fit's weekly transmission and a control
schedule are all given to the solvers in this way.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from epimodels.model import Array
from epimodels.model.codegen import as_scalars
from epimodels.model.grouped_system import Vectorised
from epimodels.model.system import System, Tallies

# A parameter's value on a day: a number, or one for each member.
Path: TypeAlias = Callable[[float], Any]
# From a state, as rows, and the day to the rows of its derivative.
Slope: TypeAlias = Callable[[Array, Any], list[Any]]


@dataclass(frozen=True, eq=False)
class Segment:
    """From day `begin` to day `end`. `parameters` is (parameters,), or (parameters, members).

    Continuous `paths` replace the parameters at their positions. No solver step crosses one of the
    `corners`: the days on which a path turns sharply.
    """

    begin: float
    end: float
    parameters: Array
    paths: Mapping[int, Path] = field(default_factory=dict)
    corners: Array | None = None

    def on(self, day: float) -> Array:
        """The parameters in force."""
        values = self.parameters.copy()
        for row, path in self.paths.items():
            values[row] = path(day)
        return values

    def of(self, members: Array) -> "Segment":
        """For some of the members."""

        def narrowed(path: Path) -> Path:
            return lambda day: np.broadcast_to(path(day), self.parameters.shape[1:])[members]

        paths = {row: narrowed(path) for row, path in self.paths.items()}
        return replace(self, parameters=self.parameters[:, members], paths=paths)

    def moving(self, system: System) -> Mapping[int, Path]:
        """The `paths`, and the clock of a model whose rates use time."""
        if system.clock is None:
            return self.paths
        start = self.parameters[system.clock]
        return {**self.paths, system.clock: lambda day: start + day}

    def slope(self, system: System, tallies: Tallies) -> Slope:
        """The model's derivative, followed by the tallies' rates."""
        moving = self.moving(system)
        compiled = system.derivative(tallies, tuple(moving))
        size, paths = len(system.x), list(moving.values())
        if self.parameters.ndim > 1:
            on_arrays = compiled.on_arrays(as_scalars(self.parameters))
            if not paths:
                return lambda state, day: on_arrays(as_scalars(state))
            return lambda state, day: on_arrays([*state[:size], *(path(day) for path in paths)])

        # One run is several times quicker on Python's floats than on NumPy's.
        on_floats = compiled.on_floats(self.parameters.tolist())
        if not paths and isinstance(compiled, Vectorised):
            return lambda state, day: on_floats(state)
        if not paths:
            return lambda state, day: on_floats(state.tolist())

        def one_run(state: Array, day: float) -> list[float]:
            point = state.tolist()[:size]
            for path in paths:
                point.append(float(path(day)))
            return on_floats(point)

        return one_run


Timeline: TypeAlias = Sequence[Segment]
# By day, the people who move at its start: from which compartment, to which, and what share of them.
Transfers: TypeAlias = Mapping[float, Sequence[tuple[int, int, float]]]
