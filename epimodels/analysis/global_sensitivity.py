"""Which inputs matter when all of them are uncertain at once: PRCC and Sobol indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from epimodels.analysis.ranges import check_range
from epimodels.analysis.reproduction import r0_many
from epimodels.export import Frame, Record, frame, record
from epimodels.intervals import TAILS
from epimodels.language import InputError, message, significant
from epimodels.model import Array, Model
from epimodels.progress import Progress, part_of
from epimodels.simulation.ensemble import allowed, check_members, simulate_ensemble

Outcome: TypeAlias = Literal["r0", "peak", "infections"]
Ranges: TypeAlias = Mapping[str, tuple[float, float]]

OUTCOMES: tuple[Outcome, ...] = ("r0", "peak", "infections")
# Half of a normal 95% interval, in standard deviations.
_Z_95 = 1.96
# The rest are tuned.
MOST_INPUTS = 12
_LEAST_SAMPLES, MOST_SAMPLES = 64, 8192
_BOOTSTRAP_RESAMPLES = 60
# An outcome is constant if its range is below this share of it. Values that agree to these digits tie.
_CONSTANT_RTOL, _RANKED_DIGITS = 1e-7, 12
# The other inputs fix the outcome's ranks if they leave less than this share of them unexplained.
_UNEXPLAINED_RTOL = 1e-9
# The usual range: this share either side of a value, or from a value of 0 to the slider's top over this.
_USUAL_SPREAD, _SLIDER_DIVISOR = 0.25, 10
# The share of the work that the runs take.
_RUNS_PROGRESS = 0.9


@dataclass(frozen=True, eq=False)
class Influence:
    """Of each input on one outcome. `spread` is the outcome's 2.5%, 50% and 97.5% points.

    `first` is the share of the variance that an input explains alone, and `total` adds its
    interactions. Each error is half of a 95% interval. An outcome that does not vary has NaN throughout.
    """

    prcc: Array
    prcc_error: Array
    first: Array
    first_error: Array
    total: Array
    total_error: Array
    spread: tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class GlobalSensitivity:
    """`influence` lacks an outcome that is infinite or undefined somewhere in the ranges."""

    names: tuple[str, ...]
    influence: Mapping[Outcome, Influence]
    share_above_one: float
    runs: int

    def to_dict(self) -> Record:
        """The fields as plain data. Each list of indices is in the order of `names`."""
        return record(**vars(self))

    def to_frame(self) -> Frame:
        """A row for each `outcome` and `quantity`, with the PRCC, the Sobol indices and their errors."""
        indices = ("prcc", "prcc_error", "first", "first_error", "total", "total_error")
        rows = list(product(self.influence, self.names))
        columns = {
            "outcome": [outcome for outcome, _name in rows],
            "quantity": [name for _outcome, name in rows],
            **{
                index: np.ravel([getattr(one, index) for one in self.influence.values()]) for index in indices
            },
        }
        return frame(columns, index=["outcome", "quantity"])


def prcc(inputs: Array, output: Array) -> Array:
    """Partial rank correlation of each row of `inputs` with `output`, given the other rows."""
    # SciPy's statistics take half a second to import, which every other analysis is spared.
    from scipy.stats import rankdata

    ranks = rankdata(np.vstack([inputs, output]), axis=1).T
    ranks -= ranks.mean(axis=0)
    correlations = []
    for index in range(len(inputs)):
        pair, others = ranks[:, [index, -1]], np.delete(ranks[:, :-1], index, axis=1)
        own, outcome = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        unexplained = np.linalg.norm(outcome)
        if unexplained > _UNEXPLAINED_RTOL * np.linalg.norm(ranks[:, -1]):
            correlations.append(own @ outcome / np.linalg.norm(own) / unexplained)
        else:
            correlations.append(0.0)
    return np.array(correlations)


def sobol_design(low: Array, high: Array, samples: int, seed: int) -> Array:
    """Saltelli's points, as (inputs, inputs + 2, samples): A, B, then A with each input taken from B."""
    from scipy.stats import qmc

    count = len(low)
    a, b = qmc.Sobol(2 * count, rng=seed).random(samples).T.reshape(2, count, 1, samples)
    unit = np.concatenate([a, b, np.where(np.eye(count, dtype=bool)[:, :, None], b, a)], axis=1)
    return np.asarray(low[:, None, None] + unit * (high - low)[:, None, None])


def sobol(values: Array) -> Array:
    """First-order and total indices, (2, inputs), from an outcome at the design's points."""
    from scipy.stats import sobol_indices

    # The copy is needed because SciPy centres its arguments in place. It cannot take a single input.
    values = values[:, None].copy()
    mixed = np.concatenate([values[2:], values[:1]])
    found = sobol_indices(func={"f_A": values[0], "f_B": values[1], "f_AB": mixed}, n=values.shape[-1])
    return np.array([found.first_order[:-1], found.total_order[:-1]])


def _influence(inputs: Array, latin: Array, design: Array, seed: int) -> Influence:
    """From an outcome's values on the Latin hypercube `inputs`, and on the Sobol design."""
    low, middle, high = np.quantile(latin, [TAILS[0], 0.5, TAILS[1]]).tolist()
    if np.ptp(latin) <= _CONSTANT_RTOL * np.abs(latin).max():
        none = np.full(len(inputs), np.nan)
        return Influence(none, none, none, none, none, none, (low, middle, high))
    # Rounding must not rank the members that an input leaves alike.
    latin = np.round(latin / np.abs(latin).max(), _RANKED_DIGITS)
    picks = np.random.default_rng(seed).integers(len(latin), size=(_BOOTSTRAP_RESAMPLES, len(latin)))
    rank_error = _Z_95 * np.std([prcc(inputs[:, pick], latin[pick]) for pick in picks], axis=0)
    first, total = sobol(design)
    first_error, total_error = _Z_95 * np.std([sobol(design[:, pick]) for pick in picks], axis=0)
    return Influence(
        prcc(inputs, latin), rank_error, first, first_error, total, total_error, (low, middle, high)
    )


def _check(model: Model, ranges: Ranges, samples: int) -> None:
    if not 1 <= len(ranges) <= MOST_INPUTS:
        raise InputError(message("Choose from 1 to {most} quantities to vary.", most=MOST_INPUTS))
    powers_of_two = [2**power for power in range(MOST_SAMPLES.bit_length())]
    if samples not in powers_of_two or samples < _LEAST_SAMPLES:
        raise InputError(
            message("The sample size must be a power of 2 from 64 to {most}.", most=MOST_SAMPLES)
        )
    for name, (low, high) in ranges.items():
        check_range(model, name, low, high)
    try:
        check_members(model, _corners(ranges))
    except InputError as error:
        text = message("The ranges reach values that cannot be used. {problem}", problem=error.text)
        raise InputError(text) from None


def _corners(ranges: Ranges) -> dict[str, Array]:
    grids = np.meshgrid(*ranges.values())
    return {name: grid.ravel() for name, grid in zip(ranges, grids, strict=True)}


def usual_range(model: Model, name: str) -> tuple[float, float]:
    """A quarter either side of the value in use, or the first tenth of the slider from a value of 0."""
    value, (least, most) = model.values[name], model.quantity(name).bounds
    around = sorted(((1 - _USUAL_SPREAD) * value, (1 + _USUAL_SPREAD) * value))
    low, high = around if value else (0.0, model.span(name)[1] / _SLIDER_DIVISOR)
    return max(significant(low, 3), least), min(significant(high, 3), most)


def usual_ranges(model: Model, candidates: Sequence[str], count: int = 5) -> dict[str, tuple[float, float]]:
    """The first few candidates that can all vary over their usual ranges together."""
    ranges: dict[str, tuple[float, float]] = {}
    for name in candidates:
        wider = ranges | {name: usual_range(model, name)}
        if len(wider) <= count and allowed(model, _corners(wider)).all():
            ranges = wider
    return ranges


def global_sensitivity(
    model: Model,
    ranges: Ranges,
    days: int = 365,
    *,
    samples: int = 512,
    seed: int = 0,
    progress: Progress = None,
) -> GlobalSensitivity:
    """PRCC and Sobol indices of R0, the peak and total infections, for quantities that vary together.

    Args:
        model: The model, with the values of whatever does not vary.
        ranges: The lowest and highest value of 1 to 12 parameters or starting values, by name and in their
            own units. Each is uniform over its range, and independent of the others.
        days: The horizon of each run, in the model's time unit.
        samples: The sample size, a power of 2 from 64 to 8192. It takes samples × (quantities + 3) runs.
        seed: A whole number that fixes the random sample.
        progress: Called with the share of the work done, from 0 to 1.

    Example:
        >>> from epimodels import load_model
        >>> from epimodels.analysis.global_sensitivity import global_sensitivity
        >>> ranges = {"beta": (0.2, 0.5), "sigma": (0.1, 0.5)}
        >>> result = global_sensitivity(load_model("seir"), ranges, days=30, samples=64)
        >>> result.influence["r0"].total.round(1).tolist()  # R0 = β/γ, whatever σ is
        [1.0, 0.0]
    """
    from scipy.stats import qmc

    _check(model, ranges, samples)
    low, high = np.array(list(ranges.values()), dtype=float).T
    latin = qmc.scale(qmc.LatinHypercube(len(ranges), rng=seed).random(samples), low, high).T
    points = np.concatenate([latin[:, None], sobol_design(low, high, samples, seed)], axis=1)
    changes = {name: values.ravel() for name, values in zip(ranges, points, strict=True)}
    ensemble = simulate_ensemble(model, changes, days, progress=part_of(progress, 0, _RUNS_PROGRESS))
    # (outcomes, blocks, samples). The first block is the Latin hypercube, and the rest the Sobol design.
    by_run = [r0_many(model, changes), ensemble.peak, ensemble.infections]
    outcomes = np.reshape(by_run, (len(OUTCOMES), -1, samples))
    influence = {
        outcome: _influence(latin, values[0], values[1:], seed)
        for outcome, values in zip(OUTCOMES, outcomes, strict=True)
        if np.isfinite(values).all()
    }
    share_above_one = float(np.mean(outcomes[OUTCOMES.index("r0"), 0] > 1))
    return GlobalSensitivity(tuple(ranges), influence, share_above_one, runs=points[0].size)
