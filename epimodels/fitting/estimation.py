"""Finding the best point, and with it the noise, the smoothness and whether transmission changes."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.fitting.guesses import constant_starts, tracking_start
from epimodels.fitting.losses import LOSSES, estimate_dispersion
from epimodels.fitting.observing import streams_of
from epimodels.fitting.optimisers import (
    POPULATION_METHODS,
    Progress,
    levenberg_marquardt,
    part_of,
    sum_of_squares,
    with_slopes,
)
from epimodels.fitting.options import FitOptions
from epimodels.fitting.problem import Problem
from epimodels.fitting.result import Search
from epimodels.fitting.stepping import STEPS
from epimodels.fitting.unknowns import default_free, unknowns_of
from epimodels.language import InputError, message
from epimodels.model import Array, Model

# What is believed of the weekly change in log transmission before the data are seen, and how many weeks
# of data that belief is worth.
USUAL_DRIFT, DRIFT_WEEKS = 0.35, 6.0
# Weekly transmission must beat constant transmission by this much AIC.
CLEAR_GAIN = 2.0
FEWEST_PERIODS = 3
# A search has converged if its loss is this close to the least known.
CLOSE_ENOUGH = 0.01
LARGEST_POPULATION = 1e11


@dataclass(frozen=True, eq=False)
class Optimum:
    """A search's best point, with the means there and the slopes of their logarithms."""

    problem: Problem
    search: Search
    means: Array
    slopes: Array

    @classmethod
    def of(cls, problem: Problem, search: Search) -> "Optimum":
        logs, slopes = with_slopes(
            lambda points: np.log(problem.means(points)), search.best[:, None], problem.unknowns.box
        )
        return cls(problem, search, np.exp(logs[0]), slopes[0])

    @property
    def point(self) -> Array:
        return self.search.best

    @cached_property
    def vagueness(self) -> Array:
        """The precision of knowing only the bounds. It keeps what the data cannot fix finite."""
        box = self.problem.unknowns.box
        return np.asarray(1 / np.maximum(box.high - box.low, 4.0) ** 2)

    @cached_property
    def weighted(self) -> Array:
        return np.asarray(self.problem.weights(self.means)[:, None] * self.slopes)

    @cached_property
    def inverse(self) -> Array:
        penalty = self.problem.penalty
        curvature = self.slopes.T @ self.weighted + penalty.T @ penalty + np.diag(self.vagueness)
        scale = np.outer(*[np.diag(curvature) ** -0.5] * 2)
        return np.asarray(np.linalg.inv(curvature * scale + 1e-14 * np.eye(len(scale))) * scale)

    @cached_property
    def leverage(self) -> Array:
        """How much of a parameter each report uses up."""
        own = np.einsum("ru,ru->r", self.weighted @ self.inverse, self.slopes)
        for stream, part in zip(self.problem.streams, self.problem.parts, strict=True):
            own[part] += 0 if stream.weekday is None else 6 / len(stream.data.counts)
        return np.asarray(np.clip(own, 0.0, 0.99))

    @cached_property
    def dispersions(self) -> tuple[float, ...]:
        counts, leverage = self.problem.counts, self.leverage
        return tuple(estimate_dispersion(counts[p], self.means[p], leverage[p]) for p in self.problem.parts)

    def aic(self, loss: str) -> float:
        counts, parts = self.problem.counts, self.problem.parts
        likelihood = sum(
            LOSSES[loss].log_likelihood(counts[part], self.means[part], k)
            for part, k in zip(parts, self.dispersions, strict=True)
        )
        return 2 * (float(self.leverage.sum()) + (loss != "poisson") * len(parts) - likelihood)


def _units(problem: Problem, means: Array, leverage: Array) -> tuple[float, ...]:
    """Scales that put any loss on the footing of a deviance, so that the penalty means the same for each."""
    if problem.loss == "negbin":
        return problem.units
    squares = (
        replace(problem, units=(1.0,) * len(problem.units)).misfits(problem.counts[:, None], means[:, None])
        ** 2
    )
    share, least = {"poisson": (1.0, 1.0), "sse": (1.0, 0.1), "mape": (0.5, 1e-3)}[problem.loss]
    return tuple(max(share * float(squares[p].sum() / (1 - leverage[p]).sum()), least) for p in problem.parts)


def _retuned(optimum: Optimum) -> Problem:
    problem, drift = optimum.problem, optimum.problem.drift
    if problem.unknowns.weekly:
        # Fellner and Schall's update, which climbs the marginal likelihood.
        penalty = problem.penalty
        seen = len(penalty) - np.trace(penalty @ optimum.inverse @ penalty.T)
        squares = np.sum((drift * penalty @ optimum.point) ** 2)
        drift = min(float(np.sqrt((squares + DRIFT_WEEKS * USUAL_DRIFT**2) / (seen + DRIFT_WEEKS))), 1.0)
    units = _units(problem, optimum.means, optimum.leverage)
    return replace(problem, dispersions=optimum.dispersions, units=units, drift=drift)


def _minimise(problem: Problem, starts: Array, progress: Progress) -> Optimum:
    """Alternate between the unknowns and the noise, then search once more from every start."""
    box = problem.unknowns.box
    for steps in STEPS:
        problem = replace(problem, steps=steps)
        if np.isfinite(losses := sum_of_squares(problem.residuals(starts))).any():
            break
    else:
        raise InputError(
            message(
                "The model cannot be run near these data. Check its rates, the bounds and the population."
            )
        )
    # Relative errors lead to the data from far away, where squared errors and MAPE have flat ground.
    rough = replace(problem, loss="negbin", units=(1.0,) * len(problem.units))
    point = levenberg_marquardt(rough.residuals, starts, box, tolerance=1e-3, steps=40).best
    problem = problem.accurate_at(point)
    if not np.isfinite(means := problem.means(point[:, None])[:, 0]).all():
        point = starts[:, np.argmin(losses)]
        means = problem.means(point[:, None])[:, 0]
    problem = replace(problem, units=_units(problem, means, np.zeros(len(means))))
    for round_ in range(5):
        progress((round_ + 1) / 7)
        search = levenberg_marquardt(problem.residuals, point[:, None], box, tolerance=1e-4, caution=1e-2)
        old, problem, point = problem, _retuned(Optimum.of(problem, search)), search.best
        before, after = (np.array([*p.weights(means), p.drift**2]) + 1e-300 for p in (old, problem))
        if np.abs(np.log(after / before)).max() < 0.05:
            break
    tolerance = 1e-7 if problem.unknowns.weekly or problem.loss == "mape" else 1e-11
    search = levenberg_marquardt(problem.residuals, starts, box, tolerance=1e-4, steps=40)
    ends = np.column_stack([point, search.best])
    point = ends[:, np.argmin(sum_of_squares(problem.residuals(ends)))]
    problem = problem.accurate_at(point)
    polish = levenberg_marquardt(problem.residuals, point[:, None], box, tolerance=tolerance, caution=1e-3)
    losses = np.concatenate([np.maximum(search.losses, polish.loss), np.minimum(polish.losses, search.loss)])
    losses[-1] = polish.loss
    runs = np.concatenate([search.runs, search.runs[-1] + polish.runs])
    return Optimum.of(problem, replace(polish, losses=losses, runs=runs))


def check_population(population: object) -> None:
    if not (isinstance(population, Real) and 1 <= float(population) <= LARGEST_POPULATION):
        raise InputError(
            message("The population must be a number from 1 to {most}.", most=LARGEST_POPULATION)
        )


def pose(series: CaseSeries, model: Model, population: float, options: FitOptions) -> Problem:
    check_population(population)
    streams = streams_of(series, model, population, options)
    unknowns = unknowns_of(model, population, streams, series.spacing, options)
    people = float(population) if model.declaration.units == "shares" else 1.0
    return Problem(
        unknowns, streams, people, options.loss, (15.0,) * len(streams), (1.0,) * len(streams), USUAL_DRIFT
    )


def _may_vary(problem: Problem, options: FitOptions) -> bool:
    unknowns = problem.unknowns
    if options.transmission == "weekly":
        if not unknowns.transmission:
            raise InputError(message("Weekly transmission needs the transmission rate among the estimates."))
        if len(unknowns.edges) < 3:
            raise InputError(
                message("Weekly transmission needs at least two weeks of data. Keep it constant.")
            )
        return True
    # Changing transmission can mimic any other quantity, so a wish to estimate one rules it out.
    plain = {*default_free(unknowns.model, options.alongside), *unknowns.model.declaration.infected}
    return (
        options.transmission == "auto"
        and bool(unknowns.transmission)
        and len(unknowns.edges) > FEWEST_PERIODS
        and set(unknowns.asked) <= plain
    )


def least_squares(problem: Problem, options: FitOptions, progress: Progress) -> tuple[Optimum, Array]:
    """The optimum by Levenberg–Marquardt, and the first guess that led to it."""
    may_vary = _may_vary(problem, options)
    random = np.random.default_rng(options.seed)
    # Steps that suit the model's own pace, before the data have had a say.
    problem = replace(problem, steps=_steps_for(problem))
    starts = constant_starts(problem, random)
    if options.transmission != "weekly":
        constant = _minimise(problem, starts, part_of(progress, 0, 0.4 if may_vary else 1))
        if not may_vary:
            return constant, starts[:, np.argmin(sum_of_squares(constant.problem.residuals(starts)))]
    varying = replace(problem, unknowns=replace(problem.unknowns, weekly=True))
    tracked = [tracking_start(varying, starts[:, 0])]
    if options.transmission != "weekly" and len(varying.unknowns.edges) < 30:
        level = constant.point[problem.unknowns.lead]
        tracked.append(np.append(constant.point, np.full(len(varying.unknowns.edges) - 2, level)))
    weekly = _minimise(varying, np.column_stack(tracked), part_of(progress, 0.4, 1))
    if options.transmission == "weekly" or weekly.aic("negbin") + CLEAR_GAIN < constant.aic("negbin"):
        return weekly, tracked[0]
    return constant, starts[:, np.argmin(sum_of_squares(constant.problem.residuals(starts)))]


def _steps_for(problem: Problem) -> int:
    unknowns = problem.unknowns
    values = unknowns.values(np.array([[unknown.coordinate(unknown.guess)] for unknown in unknowns.free]))
    healthy = np.where(unknowns.model.system.infected[:, None], 1e-9 * unknowns.total, values.start)
    jacobian = np.nan_to_num(unknowns.model.system.jacobian(healthy, values.parameters)[:, :, 0])
    fastest = np.abs(np.linalg.eigvals(jacobian)).max()
    return next((steps for steps in STEPS if steps * 1.5 >= fastest), STEPS[-1])


def population_optimum(reference: Optimum, guess: Array, options: FitOptions, progress: Progress) -> Optimum:
    """The same loss by another optimiser, which starts around the first guess and never sees the optimum."""
    problem = reference.problem
    unknowns = problem.unknowns
    reach = np.full(len(guess), 2.0)
    if unknowns.weekly:
        reach[:] = 0.5
        reach[unknowns.path] = 0.15
    nursery = unknowns.box.around(guess, reach)
    search = POPULATION_METHODS[options.method](
        problem.residuals, nursery, unknowns.box, options.generations, options.seed, progress
    )
    if not np.isfinite(search.loss):
        raise InputError(message("The search found no values that can be run. Use Levenberg–Marquardt."))
    converged = search.loss <= reference.search.loss * (1 + CLOSE_ENOUGH) + 1e-2
    return Optimum.of(problem, replace(search, converged=converged))


def estimate(problem: Problem, options: FitOptions, progress: Progress) -> Optimum:
    if options.method == "lm":
        return least_squares(problem, options, progress)[0]
    reference, guess = least_squares(problem, options, part_of(progress, 0, 0.2))
    return population_optimum(reference, guess, options, part_of(progress, 0.2, 1))
