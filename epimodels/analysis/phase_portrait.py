"""Runs from several starts, for a phase portrait."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from epimodels.analysis.equilibria import Equilibrium
from epimodels.analysis.summary import analyse
from epimodels.language import InputError, message, significant
from epimodels.model import Array, Model
from epimodels.model.population import subpopulations
from epimodels.simulation.solver import solve, solve_many
from epimodels.simulation.trajectory import check_days

# After three time constants, e⁻³ or 5% of the distance to a stable state is left.
_TIME_CONSTANTS = 3
# The rest are tuned.
_MOST_DAYS = 3650
# Axes are logarithmic if an endemic state has this many times fewer susceptible than the start.
_LOG_AXES_RATIO = 100
# Even times, and geometric ones from the first day given, for a run that rises and falls within an hour.
_EVEN_TIMES, _EARLY_TIMES, _FIRST_DAY = 900, 400, 1e-5
# Starts, as shares of each axis. An axis that stays empty reaches to everyone over this divisor.
_INFECTED_STARTS, _UNINFECTED_STARTS = (0.02, 1.0), (0.3, 0.55, 0.8, 1.0)
_EMPTY_AXIS_DIVISOR = 10
# Starts beside an endemic state, as multiples of it.
_INFECTED_NUDGES, _UNINFECTED_NUDGE = (0.5, 1.5), 0.999


@dataclass(frozen=True, eq=False)
class Portrait:
    """`x` and `y` are (times, runs). The first run is from the model's own start."""

    times: Array
    x: Array
    y: Array
    equilibria: tuple[Equilibrium, ...]


def settling_days(equilibria: tuple[Equilibrium, ...], least: int) -> int:
    """Long enough to see the runs come near a stable state, but 3,650 units of time at most."""
    stable = [e for e in equilibria if e.verdict == "stable" and e.deciding]
    if_none_stable = _MOST_DAYS if any(e.kind == "endemic" for e in equilibria) else 0
    days = max((-_TIME_CONSTANTS / e.deciding[0].real for e in stable), default=if_none_stable)
    return max(least, int(significant(min(days, _MOST_DAYS), 3)))


def usual_plane(model: Model) -> tuple[str, str, bool]:
    """The susceptible against the infectious, and whether the endemic state needs log axes to be seen."""
    system, compartments = model.system, model.declaration.compartments
    infectious = system.infected * (1 + np.array([c.role == "infectious" for c in compartments]))
    y = int(np.argmax(infectious))
    x = int(np.argmax(np.where(np.arange(len(compartments)) == y, -1, system.susceptible)))
    endemic = [e.point for e in analyse(model).equilibria if e.kind == "endemic"]
    log_axes = any(point[x] < model.start[x] / _LOG_AXES_RATIO for point in endemic)
    return compartments[x].name, compartments[y].name, log_axes


def _shifted_start(model: Model, start: Array, chosen: list[int], values: Array) -> Array:
    """With two compartments changed. The immune, or else the healthy, keep up each population's total."""
    system, state = model.system, start.copy()
    state[chosen] = values
    for members in subpopulations(system):
        affected = np.isin(system.pools[members], system.pools[chosen]).any()
        changed = members & np.isin(np.arange(len(start)), chosen)
        others = members & ~changed & ~system.infected
        others = others & ~system.susceptible if (others & ~system.susceptible).any() else others
        room = start[changed | others].sum()
        if not (affected and room > 0 and system.susceptible[members].any()):
            continue
        if state[changed].sum() > room or not others.any():
            state[changed] *= room / (state[changed].sum() or 1.0)
        weights = start[others] if start[others].any() else np.ones(others.sum())
        state[others] = max(room - state[changed].sum(), 0.0) * weights / (weights.sum() or 1.0)
    return state


def phase_portrait(model: Model, x: str, y: str, days: int = 365) -> Portrait:
    check_days(days, model.time_unit)
    names = model.compartment_names
    if x == y or not {x, y} <= set(names):
        raise InputError(message("Choose two different compartments from {names}.", names=names))
    chosen, equilibria = [names.index(x), names.index(y)], analyse(model).equilibria
    times = np.union1d(np.linspace(0, days, _EVEN_TIMES), np.geomspace(_FIRST_DAY, days, _EARLY_TIMES))
    own = solve(model, times)
    reach = np.max([own.max(axis=0), *(e.point for e in equilibria)], axis=0)[chosen]
    reach = np.where(reach > 0, reach, model.start.sum() / _EMPTY_AXIS_DIVISOR)
    shares = [_INFECTED_STARTS if model.system.infected[index] else _UNINFECTED_STARTS for index in chosen]
    starts = [_shifted_start(model, model.start, chosen, reach * pair) for pair in product(*shares)]
    # Runs from either side of each endemic state show how it draws them in, or sends them off.
    for point, factor in product((e.point for e in equilibria if e.kind == "endemic"), _INFECTED_NUDGES):
        nudge = np.where(model.system.infected[chosen], factor, _UNINFECTED_NUDGE)
        starts.append(_shifted_start(model, point, chosen, point[chosen] * nudge))
    others = solve_many(model, times, np.unique(starts, axis=0).T, model.parameters[:, None])
    runs = np.concatenate([own[:, :, None], others], axis=2)
    return Portrait(times, runs[:, chosen[0]].copy(), runs[:, chosen[1]].copy(), equilibria)
