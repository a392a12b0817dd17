"""One quantity at several values, and R0 over two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epimodels.analysis.equilibria import Equilibrium, find_equilibria
from epimodels.analysis.ranges import Axis, axis
from epimodels.analysis.reproduction import r0, r0_many
from epimodels.language import InputError, message, significant
from epimodels.model import Array, Model
from epimodels.progress import Progress, report
from epimodels.simulation import Peak, Run, epidemic_peak
from epimodels.simulation.ensemble import allowed, solve_in_chunks
from epimodels.simulation.trajectory import chart_times, check_days

# All are tuned.
MOST_VALUES = 12
_ROUND_VALUES = 4
# A map's points along each axis, and the bands in which it is worked out so as to report progress.
_MAP_SIZE, _MAP_BANDS = 61, 4


@dataclass(frozen=True, eq=False)
class SweepPoint:
    value: float
    r0: float
    equilibria: tuple[Equilibrium, ...]
    run: Run
    peak: Peak


@dataclass(frozen=True, eq=False)
class R0Map:
    """`r0` is (y, x), and NaN where it is undefined or the model does not allow the pair."""

    x: Array
    y: Array
    r0: Array


def usual_values(model: Model, name: str, span: tuple[float, float]) -> tuple[float, ...]:
    """The value in use, among a few round ones from across the span."""
    inner = axis(model, name, span).values(_ROUND_VALUES + 2)[1:-1]
    spread = np.array([significant(value, 2) for value in inner])
    return tuple(sorted({model.values[name], *spread[allowed(model, {name: spread})].tolist()}))


def sweep(
    model: Model,
    name: str,
    values: Sequence[float],
    days: int = 365,
    *,
    progress: Progress = None,
) -> tuple[SweepPoint, ...]:
    check_days(days, model.time_unit)
    if not 1 <= len(values) <= MOST_VALUES:
        raise InputError(message("Give from 1 to {most} values.", most=MOST_VALUES))
    models, times = [model.with_values({name: value}) for value in values], chart_times(days, model)
    chunks = solve_in_chunks(model, {name: np.array(values, dtype=float)}, times)
    solutions = np.concatenate([solution for _part, solution in chunks], axis=2)
    points = []
    for index, member in enumerate(models):
        run = Run(member, times, solutions[:, :-1, index], solutions[:, -1, index])
        points.append(SweepPoint(values[index], r0(member), find_equilibria(member), run, epidemic_peak(run)))
        report(progress, len(points) / len(models))
    return tuple(points)


def r0_map(model: Model, x: Axis, y: Axis, size: int = _MAP_SIZE, *, progress: Progress = None) -> R0Map:
    if x.name == y.name:
        raise InputError(message("Choose two different parameters."))
    across, up, bands = x.values(size), y.values(size), []
    for rows in np.array_split(up, _MAP_BANDS):
        changes = {x.name: np.tile(across, len(rows)), y.name: np.repeat(rows, size)}
        bands.append(np.where(allowed(model, changes), r0_many(model, changes), np.nan))
        report(progress, len(bands) / _MAP_BANDS)
    return R0Map(across, up, np.concatenate(bands).reshape(size, size))
