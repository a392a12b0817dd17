"""The peak of a curve. `values` is (times, members) throughout, and `times` is that or (times,).

`ui/static/engine.js` has a port of `find_peak` for the browser's preview.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from epimodels.model import Array, Model
from epimodels.simulation.solver import solve_many

# A curve that levels off has its largest sample wherever rounding puts it. So an end that comes within
# this share of the highest value is the peak. The last value carries the solver's error; the first does not.
LEVEL_AT_START, LEVEL_AT_END = 1e-9, 1e-7
# Each zoom narrows the search 32 times.
_ZOOMS, _ZOOM_POINTS = 2, 65

# Each member's value, and its day.
Crests: TypeAlias = tuple[Array, Array]


@dataclass(frozen=True)
class Peak:
    """The highest value and its day. A curve that is `still_rising` is highest on its last day."""

    value: float
    day: float
    still_rising: bool

    @classmethod
    def of(cls, times: Array, values: Array, crest: Crests | None = None) -> "Peak":
        """For a single curve."""
        value, day = (float(column[0]) for column in find_peak(times, values[:, None], crest))
        return cls(value, day, still_rising=bool(day == times[-1] > times[0]))


def find_peak(times: Array, values: Array, crests: Crests | None = None) -> Crests:
    """The highest sample, or the crest found between samples, or a level end."""
    value, day = values.max(axis=0), times[values.argmax(axis=0)]
    if crests:
        # A sample beside a crest can pass it by the solver's error.
        value, day = np.where(crests[0] >= value * (1 - LEVEL_AT_END), crests, (value, day))
    ends = [values[0] >= value * (1 - LEVEL_AT_START), values[-1] >= value * (1 - LEVEL_AT_END)]
    return np.select(ends, [values[0], values[-1]], value), np.select(ends, [times[0], times[-1]], day)


def _around(times: Array, rows: Array) -> tuple[Array, Array]:
    """Each member's row with the one before and after, and their times: both (3, members)."""
    rows = np.clip(rows + np.array([[-1], [0], [1]]), 0, len(times) - 1)
    return rows, times[rows] if times.ndim == 1 else np.take_along_axis(times, rows, axis=0)


def interpolated_crests(times: Array, values: Array, smooth: Array | None = None) -> Crests:
    """The vertex of the parabola through the highest sample and its neighbours.

    `smooth` marks the times at which the curve has no corner. At a corner the sample itself stands.
    """
    rows, t = _around(times, values.argmax(axis=0))
    y = np.take_along_axis(values, rows, axis=0)
    with np.errstate(all="ignore"):
        rise, fall = np.diff(y, axis=0) / np.diff(t, axis=0)
        bend = (fall - rise) / (t[2] - t[0])
        day = (t[0] + t[1] - rise / bend) / 2
        value = y[0] + (day - t[0]) * (rise + bend * (day - t[1]))
    between = (bend < 0) & (True if smooth is None else smooth[rows[1]])
    return np.where(between, value, y[1]), np.where(between, day, t[1])


def solved_crests(
    model: Model, chosen: Array, times: Array, states: Array, parameters: Array, near: Array
) -> Crests:
    """The crests of the `chosen` compartments' total, by solving again around each member's row `near`.

    `states` is (times, compartments, members). Unlike interpolation, this finds a crest that is sharper
    than the samples.
    """
    members, steps = np.arange(states.shape[2]), np.linspace(0, 1, _ZOOM_POINTS)
    for _zoom in range(_ZOOMS):
        rows, (begin, _middle, end) = _around(times, near)
        then = model.system.parameters_at(parameters, begin)
        states = solve_many(model, steps, states[rows[0], :, members].T, then, pace=end - begin)
        times, values = begin + np.outer(steps, end - begin), states[:, chosen].sum(axis=1)
        near = values.argmax(axis=0)
    return interpolated_crests(times, values)
