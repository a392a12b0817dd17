"""Plausible values around the optimum.

Where the data pin every unknown, the curvature of the loss gives them. Where they may not, the loss is a
bent ridge that no ellipse describes, so the model is refitted to simulated data, each time with a faint
pull to a random point within the bounds.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats
from scipy.stats import qmc

from epimodels.fitting.estimation import Optimum
from epimodels.fitting.losses import LOSSES, deviance_residuals, noisy
from epimodels.fitting.optimisers import descend, with_slopes
from epimodels.fitting.problem import Problem
from epimodels.fitting.result import Estimate
from epimodels.fitting.unknowns import Values
from epimodels.model import Array

DRAWS, REFITS = 1000, 200
TAILS = (0.025, 0.975)
# The standard deviation, in the optimiser's coordinates, beyond which an unknown is only loosely known.
LOOSE = 0.35
# Days times runs in one step of the refits, which bounds their memory.
_REFIT_BUDGET = 800_000


@dataclass(frozen=True, eq=False)
class Spread:
    """Member 0 is the optimum itself, and the rest are draws.

    `states` is (periods + 1, compartments, members): the middle of each period, then the last day.
    `reach` is half of each unknown's interval by curvature, and `variance` is that of each log mean.
    """

    points: Array
    values: Values
    states: Array
    covariance: Array
    reach: Array
    variance: Array
    inflation: float
    refitted: bool


def interval(members: Array) -> Estimate:
    """From an optimum followed by its draws."""
    value, draws = float(members[0]), members[1:][np.isfinite(members[1:])]
    if not (draws.size and np.isfinite(value)):
        return Estimate(value, np.nan, np.nan)
    lower, upper = np.quantile(draws, TAILS)
    return Estimate(value, min(float(lower), value), max(float(upper), value))


def _inflation(optimum: Optimum) -> float:
    """Reports that err together are worth fewer independent ones. This is the ratio, where it is clear."""
    part = optimum.problem.parts[0]
    errors = deviance_residuals(optimum.problem.counts[part], optimum.means[part], optimum.dispersions[0])
    correlation = float(errors[1:] @ errors[:-1] / max(errors @ errors, 0.5 * len(errors)))
    if correlation < 2.3 / np.sqrt(len(errors)):
        return 1.0
    return (1 + min(correlation, 0.95)) / (1 - min(correlation, 0.95))


def _covariance(optimum: Optimum, inflation: float) -> Array:
    """A sandwich estimate, so that it holds for any loss when the counts are negative binomial."""
    problem = optimum.problem
    noise = 1 / optimum.means
    for part, k in zip(problem.parts, optimum.dispersions, strict=True):
        noise[part] += 1 / k
    noise *= inflation * LOSSES[problem.loss].inefficiency
    sources = np.vstack(
        [np.sqrt(noise)[:, None] * optimum.weighted, problem.penalty, np.diag(np.sqrt(optimum.vagueness))]
    )
    root = sources @ optimum.inverse
    return np.asarray(root.T @ root)


def _outputs(problem: Problem, points: Array) -> Array:
    """Means, then the states that `Spread` keeps, as rows."""
    values, edges = problem.unknowns.values(points), problem.unknowns.edges
    run = problem.run(values)
    days = [*((begin + end) // 2 for begin, end in pairwise(edges)), edges[-1]]
    states = np.maximum(run[days, : len(values.start)], 0.0)
    return np.vstack([problem.expected(run, values), states.reshape(-1, points.shape[1])])


def _by_curvature(optimum: Optimum, covariance: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Points and states. Log states follow to first order, since a long run would magnify the rest."""
    problem, point = optimum.problem, optimum.point[:, None]
    box, reports = problem.unknowns.box, len(optimum.means)
    # Evenly spread and mirrored draws leave little of chance in their quantiles.
    shares = qmc.LatinHypercube(len(point), scramble=False, rng=random).random(DRAWS // 2).T
    normal = stats.norm.ppf(shares / 2) * random.choice([-1, 1], shares.shape)
    half = (
        np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance)) + 1e-300 * np.eye(len(point)))
        @ normal
    )
    shifts = np.column_stack([np.zeros(len(point)), np.stack([half, -half], axis=2).reshape(len(point), -1)])
    logs, slopes = with_slopes(
        lambda points: np.log(_outputs(problem, points)[reports:] + 1e-300), point, box
    )
    shape = (len(problem.unknowns.edges), -1, DRAWS + 1)
    states = np.exp(logs[0][:, None] + np.clip(slopes[0] @ shifts, -10, 10)).reshape(shape)
    states[states < 1e-290] = 0.0
    totals = states.sum(axis=1, keepdims=True)
    return box.clip(point + shifts), states * totals[:, :, :1] / totals


def _by_refitting(optimum: Optimum, inflation: float, random: np.random.Generator) -> Array:
    problem, point = optimum.problem, optimum.point[:, None]
    box, days = problem.unknowns.box, problem.unknowns.edges[-1]
    together = int(np.clip(_REFIT_BUDGET / (days * problem.steps * (len(point) + 1) + 1), 4, REFITS))
    together = together if problem.steps else 12
    means = np.repeat(optimum.means[:, None], together, axis=1)
    counts = np.vstack(
        [
            inflation * noisy(means[part] / inflation, k / inflation, random)
            for part, k in zip(problem.parts, optimum.dispersions, strict=True)
        ]
    )
    anchors, bends = box.sample(together, random), random.standard_normal((len(problem.penalty), together))
    pull = np.sqrt(12 * optimum.vagueness)[:, None]

    def residuals(points: Array, which: Array) -> Array:
        misfits = problem.misfits(counts[:, which], problem.means(points)) / np.sqrt(inflation)
        return np.vstack(
            [misfits, problem.penalty @ points - bends[:, which], pull * (points - anchors[:, which])]
        )

    found = descend(
        residuals, np.repeat(point, together, axis=1), box, tolerance=1e-4, steps=40, caution=0.01
    )
    return np.column_stack([point, found.points[:, np.arange(REFITS) % together]])


def on_bounds(optimum: Optimum) -> Array:
    box = optimum.problem.unknowns.box
    return np.asarray(np.minimum(optimum.point - box.low, box.high - optimum.point) < 1e-3)


def spread_of(optimum: Optimum, random: np.random.Generator) -> Spread:
    problem, unknowns = optimum.problem, optimum.problem.unknowns
    inflation, reports = _inflation(optimum), len(optimum.means)
    # The noise is itself estimated, which matters in a short series.
    quantile = stats.t.ppf(TAILS[1], max(reports - optimum.leverage.sum(), 2.0))
    covariance = _covariance(optimum, inflation) * (quantile / stats.norm.ppf(TAILS[1])) ** 2
    deviations = np.sqrt(np.diag(covariance))
    usual = {unknowns.seed, *unknowns.transmission[:1]}
    doubtful = (deviations > LOOSE / 3) | on_bounds(optimum)
    refitted = any(doubt and name not in usual for name, doubt in zip(unknowns.names, doubtful, strict=False))
    if refitted:
        points = _by_refitting(optimum, inflation, random)
        outputs = _outputs(problem, points)
        variance = np.log(outputs[:reports]).var(axis=1)
        states = outputs[reports:].reshape(len(unknowns.edges), -1, points.shape[1])
    else:
        points, states = _by_curvature(optimum, covariance, random)
        variance = np.einsum("ru,ru->r", optimum.slopes @ covariance, optimum.slopes)
    reach = stats.norm.ppf(TAILS[1]) * deviations
    return Spread(points, unknowns.values(points), states, covariance, reach, variance, inflation, refitted)
